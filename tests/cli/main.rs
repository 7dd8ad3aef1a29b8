//! The program as people use it: through the binary, on small scenes.
#![cfg(unix)]

mod commands;
mod estimates;
mod failures;
mod folders;
mod inputs;
mod released;
mod resuming;
mod scenes;
mod tracing;
mod workspace;
