//! Triangle meshes: their measures, their repair, and the volumes that they enclose.

mod bvh;
mod edges;
mod enclosure;
mod indexed;
mod orient;
mod shading;
pub(super) mod triangle;
mod triangulate;
mod weld;

pub(crate) use bvh::Bvh;
pub(super) use enclosure::{EmptyBall, Enclosure, INSIDE_WINDING, Interior};
pub(super) use indexed::FitTransform;
pub(crate) use indexed::{Fit, Mesh};
pub(super) use triangulate::triangulate;
pub(super) use weld::position_key;
