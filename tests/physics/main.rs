//! The solver against exact solutions, invariants and experiments, through the public API.
//! With `--nocapture` each test prints what it measured.

mod adaptive;
mod animation;
mod bodies;
mod drops;
mod emitters;
mod experiments;
mod faults;
mod fire;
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
mod surfaces;
mod thin;
mod tracers;
mod viscosity;
mod vortices;
