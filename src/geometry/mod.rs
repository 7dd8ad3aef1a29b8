//! Shapes, meshes, distances and contours.

mod mesh;

pub use mesh::Mesh;
