//! The velocity beside solids, in a stream of 1 m/s on cells of 1 m.

mod comparison;
mod measurements;
mod scenes;
mod smooth;
