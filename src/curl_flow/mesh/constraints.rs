//! The smallest change to a vector potential on a mesh's vertices that lets no flux through it.

use glam::DVec3;
use ndarray::Array1;
use sprs::{CsMat, TriMat};

use crate::geometry::Mesh;
use crate::linalg::Cholesky;

/// `A Aᵀ` is singular: a closed surface's constraints sum to zero, and flat regions add more.
/// A shifted diagonal makes it definite, and a few refinements remove the shift's error.
const SHIFT: f64 = 1e-11;
const REFINEMENTS: usize = 3;

/// The constraints `A y = 0`, a unit row for each triangle, and the factors of `A Aᵀ`.
pub(super) struct Constraints {
    rows: CsMat<f64>,
    factors: Cholesky,
}

impl Constraints {
    pub fn new(mesh: &Mesh) -> Self {
        let count = mesh.triangles.len();
        let mut rows = TriMat::new((count, 3 * mesh.vertices.len()));
        for (row, triangle) in mesh.triangles.iter().enumerate() {
            // The flux is the circulation, in which each vertex meets half of the opposite edge.
            let corner = |n: usize| mesh.vertices[triangle[n % 3] as usize];
            let opposite = [0, 1, 2].map(|n| corner(n + 1) - corner(n + 2));
            let norm = opposite.iter().map(|edge| edge.length_squared()).sum::<f64>().sqrt();
            for (&vertex, edge) in triangle.iter().zip(opposite) {
                for axis in 0..3 {
                    rows.add_triplet(
                        row,
                        3 * vertex as usize + axis,
                        edge[axis] / norm.max(1e-300),
                    );
                }
            }
        }
        let rows: CsMat<f64> = rows.to_csr();
        let normal =
            &(&rows * &rows.transpose_view()) + &CsMat::<f64>::eye(count).map(|one| one * SHIFT);
        let centre = |triangle: &[u32; 3]| {
            triangle.iter().map(|&vertex| mesh.vertices[vertex as usize]).sum::<DVec3>() / 3.0
        };
        let centres: Vec<_> = mesh.triangles.iter().map(centre).collect();
        Self { factors: Cholesky::new(&normal, &centres), rows }
    }

    /// Projects the vertices' potentials on the constraints.
    pub fn enforce(&self, potentials: &mut [DVec3]) {
        let mut y: Array1<f64> = potentials.iter().flat_map(DVec3::to_array).collect();
        for _ in 0..REFINEMENTS {
            let mut flux = &self.rows * &y;
            self.factors.solve(flux.as_slice_mut().expect("a new vector is contiguous"));
            y -= &(&self.rows.transpose_view() * &flux);
        }
        for (vertex, potential) in potentials.iter_mut().enumerate() {
            *potential = DVec3::from_array([0, 1, 2].map(|axis| y[3 * vertex + axis]));
        }
    }
}
