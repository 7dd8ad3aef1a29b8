//! The program as people use it: through the binary, on small scenes.
#![cfg(unix)]

mod commands;
mod estimates;
mod failures;
mod folders;
mod inputs;
mod instruction_sets;
mod meshes;
mod released;
mod resuming;
mod support;
mod systems;
mod tracing;
