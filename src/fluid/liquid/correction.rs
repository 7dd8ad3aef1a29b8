//! Undoes drift in the liquid's volume, after Kugelstadt et al. (2019).
//!
//! Particles are shifted along the gradient of a potential whose Laplacian is their density's
//! error. Velocities are left alone, so this adds no kinetic energy.

use super::Liquid;
use crate::fluid::Projection;
use crate::geometry::Solids;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{LANES, Lanes, Mask, Real, advance, axes, vectorize};
use crate::grid::{Faces, Site};
use crate::linalg::Scratch;
use crate::particles::{Particles, Sampler, State, cross_sides, load};

/// The share of the error that one step removes, and the most of it that counts.
const GAIN: f32 = 0.5;
const LARGEST_ERROR: f32 = 0.5;

/// The longest shift along an axis, in cells.
const LONGEST_SHIFT: f32 = 0.25;

impl<const D: usize> Liquid<D> {
    /// Finds the shift. The projection must hold the matrix of this step's surface.
    pub fn plan_correction(
        &mut self,
        solids: &Solids<D>,
        projection: &mut Projection<D>,
        scratch: &mut Scratch,
    ) {
        let (grid, held) = (&solids.grid, &self.held[..]);
        self.shore.excess(&mut self.density);
        let density = &self.density[..];
        let [error, exposure, ..] = &mut *scratch;
        // Beside the air a cell is short of particles for good reason, so only an excess counts.
        for_chunks!(grid, grid.extent(Site::Node), [out = exposure], |at| {
            let mut most = at.load(held);
            for corner in 1..1usize << D {
                most = most.max(at.below(
                    held,
                    (0..D).map(|axis| (corner >> axis & 1) * grid.strides[axis]).sum(),
                ));
            }
            at.write(out, most);
        });
        for_chunks!(grid, grid.cells, [out = error], |at| {
            let mut most = at.load(exposure);
            for corner in 1..1usize << D {
                most = most.max(at.above(
                    exposure,
                    (0..D).map(|axis| (corner >> axis & 1) * grid.strides[axis]).sum(),
                ));
            }
            let excess = (at.load(density) - 1.0).clamp(-LARGEST_ERROR, LARGEST_ERROR);
            at.write(out, Lanes::select(most.below(0.0), excess, excess.at_least(0.0)) * GAIN);
        });
        let potential: &[f32] = projection.approximate(scratch);
        for (axis, shift) in self.spare.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = shift], |at| {
                let fall = at.below(potential, grid.strides[axis]) - at.load(potential);
                at.write(
                    out,
                    (fall * at.load(&solids.open[axis])).clamp(-LONGEST_SHIFT, LONGEST_SHIFT),
                );
            });
        }
        grid.mirror_faces(&mut self.spare);
    }

    /// Shifts the particles that are not spray, unless that would take them into a solid.
    pub fn correct(&self, particles: &mut Particles<D>, sampler: &Sampler<D>) {
        let (grid, shift): (_, &Faces<D>) = (sampler.grid(), &self.spare);
        particles.blocks(|mut block, []| {
            vectorize!(|simd| for (batch, states) in block.state.chunks(LANES).enumerate() {
                let x = load(simd, &block.position, batch * LANES);
                let moved = advance(x, grid.interpolate(shift, x), x[0].splat(1.0));
                let moved = cross_sides(grid, moved).position;
                let mut free = Mask::matching(states, State::Moving);
                if sampler.near_solid(moved).any() {
                    free = free & sampler.distance(moved, x[0].zero()).value.above(0.01);
                }
                let x: [_; D] = axes!(|axis| Lanes::select(free, moved[axis], x[axis]));
                for axis in 0..D {
                    x[axis].store_some(&mut block.position[axis][batch * LANES..]);
                }
            });
        });
    }
}
