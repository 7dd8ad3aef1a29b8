//! Meshes and outlines of the region where an array is at most 0, in index coordinates.

use glam::DVec2;
use ndarray::ArrayView3;

use super::nodes::Nodes;
use crate::geometry::Mesh;
use crate::grid::Direction;

/// The side of an array from which a 2D scene is seen.
const FRONT: Direction = Direction::upper(2);

/// Marching cubes. Normals point out of the region, and the surface is open only where the region
/// meets the array's border.
pub(crate) fn contour(values: ArrayView3<f32>) -> Mesh {
    with_nodes(values, |nodes| nodes.mesh(nodes.surface()))
}

/// [`contour`] with flat caps on the array's border, so that the surface is closed.
pub(crate) fn contour_closed(values: ArrayView3<f32>) -> Mesh {
    with_nodes(values, |nodes| {
        let mut triangles = nodes.surface();
        for side in Direction::all::<3>() {
            triangles.extend(nodes.cap(side));
        }
        nodes.mesh(triangles)
    })
}

/// Marching squares on an array one entry deep: segments with the region on their left.
pub(crate) fn outline(values: ArrayView3<f32>) -> Vec<[DVec2; 2]> {
    with_nodes(values, |nodes| nodes.outline(FRONT))
}

/// Triangles in z = 0, facing +z, that cover the region of an array one entry deep.
pub(crate) fn fill(values: ArrayView3<f32>) -> Mesh {
    with_nodes(values, |nodes| nodes.mesh(nodes.cap(FRONT)))
}

/// Calls `extract` with the values laid out x fastest, which copies them only if they are not laid
/// out so already. An empty array gives an empty result.
fn with_nodes<T: Default>(values: ArrayView3<f32>, extract: impl FnOnce(&Nodes) -> T) -> T {
    if values.is_empty() {
        return T::default();
    }
    let counts: [usize; 3] = values.dim().into();
    let transposed = values.reversed_axes();
    let contiguous = transposed.as_standard_layout();
    let slice = contiguous.as_slice().expect("the standard layout is contiguous");
    extract(&Nodes::new(slice, counts))
}
