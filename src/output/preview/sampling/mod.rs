//! Samples a frame's arrays at points and along rays.

pub(super) mod field;
pub(super) mod ray;
