//! Undoes drift in the liquid's volume, after Kugelstadt et al. (2019).
//!
//! Particles are shifted by `-∇q`, where `-Δq = GAIN (ρ - 1)` and `q = 0` in the air. Velocities are
//! left alone, so this adds no kinetic energy.

use super::{Extreme, LevelSet, phi_at_nodes};
use crate::fluid::{FreeSurface, Projection};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Flags, Lanes, Mask, Real, advance, axes, vectorize};
use crate::grid::{Faces, Scratch, Site};
use crate::particles::{Particles, Sampler, State, batches, cross_sides, load};

/// The share of the error that one step removes, and the most of it that counts.
const GAIN: f32 = 0.5;
const LARGEST_ERROR: f32 = 0.5;

/// The longest shift along an axis, and the nearest that one may end to a solid, in cells.
const LONGEST_SHIFT: f32 = 0.25;
const CLEARANCE: f32 = 0.01;

/// Shifts the particles that are not spray. `projection` has the matrix of `surface`.
pub(crate) fn correct_volume<const D: usize>(
    particles: &mut Particles<D>,
    level_set: &mut LevelSet,
    surface: FreeSurface,
    projection: &mut Projection<D>,
    sampler: &Sampler<D>,
    scratch: &mut Scratch,
) {
    let (solids, grid) = (sampler.solids(), sampler.grid());
    let density = level_set.density_with_full_solids();
    let [error, node_phi] = scratch.fields();
    phi_at_nodes(grid, Extreme::Max, surface.phi, node_phi);
    for_chunks!(grid, grid.cells, [out = error], |at| {
        let mut greatest = at.load(node_phi);
        for corner in 1..1 << D {
            greatest = greatest.max(at.above(node_phi, grid.corner(corner)));
        }
        // Beside the air a cell is short of particles for good reason, so only an excess counts.
        let excess = (at.load(density) - 1.0).clamp(-LARGEST_ERROR, LARGEST_ERROR);
        at.write(out, Lanes::select(greatest.lt(0.0), excess, excess.at_least(0.0)) * GAIN);
    });
    let potential: &[f32] = projection.approximate(error, node_phi);

    let (shift, _) = scratch.faces_and_field();
    for (axis, shift) in shift.iter_mut().enumerate() {
        for_chunks!(grid, grid.extent(Site::Face(axis)), [out = shift], |at| {
            let descent = at.below(potential, grid.stride(axis)) - at.load(potential);
            let shift = descent * at.load(&solids.open[axis]);
            at.write(out, shift.clamp(-LONGEST_SHIFT, LONGEST_SHIFT));
        });
    }
    grid.mirror_faces(shift);
    shift_particles(particles, shift, sampler);
}

fn shift_particles<const D: usize>(
    particles: &mut Particles<D>,
    shift: &Faces<D>,
    sampler: &Sampler<D>,
) {
    let grid = sampler.grid();
    particles.blocks(|mut block, []| {
        vectorize!(|simd| for (simd, start, states) in batches(simd, block.state) {
            let x = load(simd, &block.position, start);
            let moved = advance(x, grid.interpolate(shift, x), x[0].splat(1.0));
            let moved = cross_sides(grid, moved).position;
            let mut free = Flags::matching(simd, states, State::Moving);
            if sampler.near_solid(moved).any() {
                free = free & sampler.distance(moved, x[0].zero()).value.gt(CLEARANCE);
            }
            let x: [_; D] = axes!(|axis| Lanes::select(free, moved[axis], x[axis]));
            for axis in 0..D {
                x[axis].store_some(&mut block.position[axis][start..]);
            }
        });
    });
}
