//! Small, plain scenes that are hard on a solver.

mod gas;
mod liquid;
mod solver;
mod surface;
