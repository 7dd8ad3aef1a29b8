//! The smallest change to a vector potential on a mesh's vertices that lets no flux through it.

use glam::DVec3;
use ndarray::Array1;
use sprs::{CsMat, TriMat};

use crate::geometry::Mesh;
use crate::linalg::Cholesky;

/// Added to the diagonal of `A Aᵀ` to make it definite. The matrix itself is singular: a closed
/// surface's constraints sum to zero, and flat regions add more dependent rows.
const SHIFT: f64 = 1e-11;

/// Rounds of iterative refinement, which remove the error that [`SHIFT`] causes.
const REFINEMENTS: usize = 3;

/// The constraints `A y = 0`, a unit row for each triangle, and the factors of `A Aᵀ`.
pub(super) struct Constraints {
    rows: CsMat<f64>,
    factors: Cholesky,
}

impl Constraints {
    pub fn new(mesh: &Mesh) -> Self {
        let rows = constraint_matrix(mesh);
        let shift = CsMat::<f64>::eye(mesh.triangles.len()).map(|one| one * SHIFT);
        let normal_matrix = &(&rows * &rows.transpose_view()) + &shift;
        let centre = |triangle: &[u32; 3]| {
            triangle.iter().map(|&vertex| mesh.vertices[vertex as usize]).sum::<DVec3>() / 3.0
        };
        let centres: Vec<_> = mesh.triangles.iter().map(centre).collect();
        Self { factors: Cholesky::new(&normal_matrix, &centres), rows }
    }

    /// Projects the vertices' potentials on the constraints: `y ← y - Aᵀ (A Aᵀ)⁻¹ A y`.
    pub fn enforce(&self, potentials: &mut [DVec3]) {
        let mut y: Array1<f64> = potentials.iter().flat_map(DVec3::to_array).collect();
        for _ in 0..REFINEMENTS {
            let mut flux = &self.rows * &y;
            self.factors.solve(flux.as_slice_mut().expect("a new vector is contiguous"));
            y -= &(&self.rows.transpose_view() * &flux);
        }
        for (vertex, potential) in potentials.iter_mut().enumerate() {
            *potential = DVec3::new(y[3 * vertex], y[3 * vertex + 1], y[3 * vertex + 2]);
        }
    }
}

/// The matrix `A`. A row gives the flux through one triangle, scaled so that the row has length 1.
fn constraint_matrix(mesh: &Mesh) -> CsMat<f64> {
    let mut entries = TriMat::new((mesh.triangles.len(), 3 * mesh.vertices.len()));
    for (row, triangle) in mesh.triangles.iter().enumerate() {
        // The flux is the circulation `½ Σ ψᵢ · eᵢ`, where `eᵢ` is the edge opposite vertex `i`.
        let corner = |n: usize| mesh.vertices[triangle[n % 3] as usize];
        let opposite_edges = [0, 1, 2].map(|n| corner(n + 1) - corner(n + 2));
        let norm = opposite_edges.iter().map(|edge| edge.length_squared()).sum::<f64>().sqrt();
        for (&vertex, edge) in triangle.iter().zip(opposite_edges) {
            for axis in 0..3 {
                let column = 3 * vertex as usize + axis;
                entries.add_triplet(row, column, edge[axis] / norm.max(1e-300));
            }
        }
    }
    entries.to_csr()
}
