//! Recognises a mesh that has shrunk to next to nothing, which is how artists make things appear.
//!
//! Such a pose says nothing about the mesh's size, its winding or its thin parts.

use crate::geometry::Mesh;

/// The fraction of its largest size below which a mesh has collapsed.
const COLLAPSED_SIZE: f64 = 0.05;

/// The square root of the area. It is zero for a mesh that has shrunk to a line, too.
pub(super) fn size(mesh: &Mesh) -> f64 {
    mesh.area().sqrt()
}

pub(super) fn is_collapsed(mesh: &Mesh, largest: &Mesh) -> bool {
    size(mesh) < COLLAPSED_SIZE * size(largest)
}
