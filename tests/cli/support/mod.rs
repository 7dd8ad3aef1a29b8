//! What the tests of the program have in common.

pub mod ply;
pub mod scenes;
pub mod workspace;
