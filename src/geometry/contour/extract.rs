//! Meshes and outlines of the region where an array is at most 0, in index coordinates.

use glam::DVec2;
use ndarray::ArrayView3;

use super::nodes::Nodes;
use crate::geometry::Mesh;
use crate::grid::{Direction, SparseArray, Support};

/// The side of an array from which a 2D scene is seen.
const FRONT: Direction = Direction::upper(2);

/// An array, and the part of it outside which all values are positive.
pub(crate) struct Values<'a> {
    array: ArrayView3<'a, f32>,
    support: Support,
}

impl<'a> From<ArrayView3<'a, f32>> for Values<'a> {
    fn from(array: ArrayView3<'a, f32>) -> Self {
        Self { array, support: Support::WHOLE }
    }
}

/// The entries at the rim of the array's support must be positive too.
impl<'a> From<&'a SparseArray> for Values<'a> {
    fn from(array: &'a SparseArray) -> Self {
        Self { array: array.view(), support: array.support().clone() }
    }
}

/// Marching cubes. Normals point out of the region, and the surface is open only where the region
/// meets the array's border.
pub(crate) fn contour(values: ArrayView3<f32>) -> Mesh {
    with_nodes(values.into(), |nodes| nodes.mesh(nodes.surface()))
}

/// [`contour`] with flat caps on the array's border, so that the surface is closed.
pub(crate) fn contour_closed<'a>(values: impl Into<Values<'a>>) -> Mesh {
    with_nodes(values.into(), |nodes| {
        let mut triangles = nodes.surface();
        for side in Direction::all::<3>() {
            triangles.extend(nodes.cap(side));
        }
        nodes.mesh(triangles)
    })
}

/// Marching squares on an array one entry deep: segments with the region on their left.
pub(crate) fn outline(values: ArrayView3<f32>) -> Vec<[DVec2; 2]> {
    with_nodes(values.into(), |nodes| nodes.outline(FRONT))
}

/// Triangles in z = 0, facing +z, that cover the region of an array one entry deep.
pub(crate) fn fill(values: ArrayView3<f32>) -> Mesh {
    with_nodes(values.into(), |nodes| nodes.mesh(nodes.cap(FRONT)))
}

/// Calls `extract` with the values laid out x fastest, which copies them only if they are not laid
/// out so already. An empty array gives an empty result.
fn with_nodes<T: Default>(values: Values, extract: impl FnOnce(&Nodes) -> T) -> T {
    let Values { array: values, support } = values;
    if values.is_empty() {
        return T::default();
    }
    let counts: [usize; 3] = values.dim().into();
    let transposed = values.reversed_axes();
    let contiguous = transposed.as_standard_layout();
    let slice = contiguous.as_slice().expect("the standard layout is contiguous");
    extract(&Nodes::new(slice, counts, support))
}
