//! Shapes, meshes, distances and contours. A 2D scene is the plane z = 0.

mod bounds;
mod bvh;
mod contour;
mod distance;
mod fractions;
mod mesh;
mod mesh_solid;
mod orient;
mod primitives;
mod read;
mod sample;
mod seams;
mod shape;
mod squares;
mod triangle;
mod triangulate;

#[cfg(test)]
mod tests;

pub use bounds::Bounds;
pub use bvh::Bvh;
pub(crate) use contour::{contour, contour_closed, fill, outline};
pub(crate) use fractions::inside_fractions;
pub use mesh::Mesh;
pub use mesh_solid::MeshSolid;
pub use read::MeshError;
pub use shape::Shape;
mod cut_cells;
pub(crate) use cut_cells::{REACH, Solids, open_length};
mod motion;
pub(crate) use motion::{Keyframe, Motion};
