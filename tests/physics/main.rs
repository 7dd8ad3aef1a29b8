//! The solver against exact solutions, invariants and experiments, through the public API.
//! With `--nocapture` each test prints what it measured.

mod faults;
mod interpolation;
mod laws;
mod liquid;
mod motion;
mod projection;
mod ramp;
mod robustness;
mod smoke;
mod support;
mod thin;
mod tracers;
mod viscosity;
