//! Random scenes that are written in two ways which mean the same physics, and must agree.

mod outcome;
mod scenes;
mod suite;
mod twins;
