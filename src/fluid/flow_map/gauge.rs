//! Takes the gradient out of the difference between the mapped velocity and the guide.
//!
//! The two differ by `∇χ`, which is as large as the velocity itself. Patching one into the other would
//! turn that into vorticity along the seam, and an open side would take `χ` for a pressure. So the
//! difference is first projected on the faces that have both, as if all others were walls.

use crate::grid::chunk::{for_chunks, sum_chunks};
use crate::grid::simd::Real;
use crate::grid::{Faces, Field, Grid, Scratch, Site};
use crate::linalg::{Guess, Poisson, Tolerance};

/// The share of its divergence that the difference may keep. The step's own projection takes the rest.
const TOLERANCE: f64 = 1e-3;

pub(super) struct Gauge<const D: usize> {
    grid: Grid<D>,
    poisson: Poisson<D>,
    potential: Field,
}

impl<const D: usize> Gauge<D> {
    pub fn new(grid: Grid<D>) -> Self {
        Self { grid, poisson: Poisson::new(grid), potential: grid.field() }
    }

    /// `weights` is the open share of the faces that have a `difference`, and 0 on the others.
    pub fn remove_gradient(
        &mut self,
        weights: &mut Faces<D>,
        difference: &mut Faces<D>,
        scratch: &mut Scratch,
    ) {
        let (grid, [inflow, a, b, c]) = (&self.grid, scratch.fields());
        inflow.clear();
        self.poisson.assemble(weights, inflow);
        let square = sum_chunks!(grid, grid.cells, [out = inflow], |at| {
            let mut net = at.splat(0.0);
            for axis in 0..D {
                let (faces, weights, stride) =
                    (&difference[axis], &weights[axis], grid.strides[axis]);
                net = net + at.load(faces) * at.load(weights)
                    - at.above(faces, stride) * at.above(weights, stride);
            }
            at.write(out, net);
            net * net
        });
        let size: f64 = difference
            .iter()
            .map(|faces| sum_chunks!(grid, grid.cells, [], |at| at.load(faces) * at.load(faces)))
            .sum();
        let rounding = f64::from(f32::EPSILON) * size.sqrt();
        let tolerance = Tolerance { target: rounding.max(TOLERANCE * square.sqrt()), rounding };
        self.poisson.solve(&mut self.potential, Guess::Zero, inflow, tolerance, [a, b, c]);
        for (axis, faces) in difference.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                let gradient =
                    at.load(&self.potential) - at.below(&self.potential, grid.strides[axis]);
                at.write(out, at.read(out) - gradient.keep(at.load(&weights[axis]).gt(0.0)));
            });
        }
    }
}
