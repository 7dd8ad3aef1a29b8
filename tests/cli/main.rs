//! The program as people use it: through the binary, on small scenes.

mod commands;
mod estimates;
mod exports;
mod failures;
mod folders;
mod inputs;
mod instruction_sets;
mod meshes;
mod released;
mod resuming;
mod shots;
mod support;
mod systems;
mod tracing;
