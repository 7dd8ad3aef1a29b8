//! Solids built from primitives and meshes, and their signed distances.

mod deform;
mod distance;
mod extent;
mod faces;
mod mesh_solid;
mod min_max;
mod moving;
mod primitives;
mod seams;
mod tree;

pub(super) use distance::DistanceQuery;
pub(crate) use mesh_solid::MeshSolid;
pub(crate) use moving::{MovingShape, PosedShape};
pub(crate) use tree::Shape;
