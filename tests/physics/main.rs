//! The solver against exact solutions, invariants and experiments, through the public API.
//! With `--nocapture` each test prints what it measured.

mod animation;
mod bodies;
mod emitters;
mod experiments;
mod faults;
mod interpolation;
mod laws;
mod liquid;
mod motion;
mod projection;
mod ramp;
mod rivers;
mod robustness;
mod smoke;
mod support;
mod thin;
mod tracers;
mod viscosity;
mod vortices;
