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
        let mut nodes = self.cells;
        for axis in 0..self.dimension {
            nodes[axis] += 1;
        }
        nodes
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

/// A 2D or 3D point as a vector in space. A 2D point gets z = 0.
pub(crate) fn to_dvec3<const D: usize>(x: [f64; D]) -> DVec3 {
    DVec3::from_array(std::array::from_fn(|axis| if axis < D { x[axis] } else { 0.0 }))
}

/// The first `D` coordinates of a vector.
pub(crate) fn from_dvec3<const D: usize>(x: DVec3) -> [f64; D] {
    std::array::from_fn(|axis| x[axis])
}

/// The Euclidean length of a vector.
pub(crate) fn length(vector: &[f32]) -> f32 {
    vector.iter().map(|component| component * component).sum::<f32>().sqrt()
}
