//! Where the grid stands in the scene.

use glam::DVec3;

/// A box of cubic cells in scene coordinates. A 2D lattice lies in the plane z = 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lattice {
    /// 2 or 3.
    pub dimension: usize,
    /// Cells along each axis; 1 along z in 2D.
    pub cells: [usize; 3],
    /// The lowest corner, in metres.
    pub origin: DVec3,
    /// A cell's side, in metres.
    pub cell_size: f64,
}

impl Lattice {
    /// Nodes (cell corners) along each axis; 1 along z in 2D.
    pub fn nodes(&self) -> [usize; 3] {
        std::array::from_fn(|axis| self.cells[axis] + usize::from(axis < self.dimension))
    }

    /// The lengths of the box's sides, in metres; 0 along z in 2D.
    pub fn size(&self) -> DVec3 {
        DVec3::from_array(self.nodes().map(|nodes| (nodes - 1) as f64)) * self.cell_size
    }

    /// A cell's volume in m³, or its area in m² in 2D.
    pub fn cell_volume(&self) -> f64 {
        self.cell_size.powi(self.dimension as i32)
    }

    /// The scene position of a point given in cells from the origin.
    pub fn to_scene(self, point: DVec3) -> DVec3 {
        self.origin + point * self.cell_size
    }

    /// The inverse of [`Self::to_scene`].
    pub fn to_cells(self, position: DVec3) -> DVec3 {
        (position - self.origin) / self.cell_size
    }
}

/// A point of the plane z = 0, or of space.
pub(crate) fn to_dvec3<const D: usize>(x: [f64; D]) -> DVec3 {
    DVec3::from_array([0, 1, 2].map(|axis| x.get(axis).copied().unwrap_or(0.0)))
}

/// The first `D` coordinates.
pub(crate) fn from_dvec3<const D: usize>(x: DVec3) -> [f64; D] {
    std::array::from_fn(|axis| x[axis])
}

/// The length of a vector.
pub(crate) fn length(vector: &[f32]) -> f32 {
    vector.iter().map(|part| part * part).sum::<f32>().sqrt()
}
