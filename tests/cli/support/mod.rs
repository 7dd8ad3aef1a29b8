//! What the tests of the program have in common.

pub mod gltf;
pub mod ply;
pub mod scenes;
pub mod workspace;
