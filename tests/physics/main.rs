//! The solver against exact solutions, invariants and experiments, through the public API.
//! With `--nocapture` each test prints what it measured.

mod curl_flow;
mod equivalence;
mod faults;
mod fluid;
mod gas;
mod laws;
mod liquid;
mod robustness;
mod solids;
mod support;
