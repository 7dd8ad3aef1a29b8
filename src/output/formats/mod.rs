//! The file formats that frames are written in.
//!
//! Each format implements [`FrameWriter`], and has a line in `selection.rs`.

mod binary;
pub(super) mod npz;
pub(super) mod ply;
mod png;
mod selection;
#[cfg(test)]
mod tests;
mod usd;
pub(super) mod vdb;
pub(super) mod vtk;
mod writer;

pub(super) use selection::writers;
pub(crate) use selection::{disk_estimate, particle_writers};
pub(crate) use writer::FrameWriter;
