//! Laws of physics that seeded random scenes must keep.

mod check;
mod gas;
mod generator;
mod liquid;
mod solids;
mod sources;
mod suite;
