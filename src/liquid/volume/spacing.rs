//! Evens out the density of the particles, after Kugelstadt et al. (2019).
//!
//! Particles are shifted by `-∇q`, where `-Δq = GAIN (ρ - ρ_φ)` and `q = 0` in the air. Here `ρ` is
//! their density, and `ρ_φ` is what it would be if they filled the level set evenly. Velocities are
//! left alone, so this adds no kinetic energy.

use crate::fluid::Projection;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Flags, Lanes, Mask, Real, advance, axes, vectorize};
use crate::grid::{Faces, Field, Grid, Scratch, Site};
use crate::liquid::surface::{LevelSet, density_under_surface};
use crate::particles::{Particles, Sampler, State, batches, cross_sides, load};
use crate::solids::Solids;

/// The fraction of the error in density that one step removes.
const GAIN: f32 = 0.5;

/// The error in density is clamped to this magnitude.
const MAX_ERROR: f32 = 0.5;

/// The longest shift along an axis, in cells.
const MAX_SHIFT: f32 = 0.25;

/// A particle stays where it is if its shift would end this near to a solid, in cells.
const MIN_CLEARANCE: f32 = 0.01;

/// The shift on faces, in cells. `projection` must have been assembled.
///
/// Only motion makes the density drift. So no shift is longer than `travel`, the cells that the
/// fastest liquid has crossed in the step, and a liquid at rest is left alone.
pub(crate) fn shift_to_even_spacing<'a, const D: usize>(
    solids: &Solids<D>,
    level_set: &LevelSet<D>,
    projection: &mut Projection<D>,
    travel: f32,
    scratch: &'a mut Scratch,
) -> &'a mut Faces<D> {
    let [right_side, spare] = scratch.fields();
    compute_right_side(solids.grid(), level_set, right_side);
    let potential = projection.approximate(right_side, spare);
    let (shift, _) = scratch.faces_and_field();
    compute_shift(solids, potential, travel.min(MAX_SHIFT), shift);
    shift
}

/// Sets `right_side` to `GAIN (ρ - ρ_φ)`.
fn compute_right_side<const D: usize>(
    grid: &Grid<D>,
    level_set: &LevelSet<D>,
    right_side: &mut Field,
) {
    for_chunks!(grid, grid.cells(), [out = right_side], |at| {
        let fluid_fraction = at.load(level_set.solid_density()).complement();
        let expected = density_under_surface(at.load(level_set.phi())) * fluid_fraction;
        let error = at.load(level_set.density()) - expected;
        at.write(out, error.clamp(-MAX_ERROR, MAX_ERROR) * GAIN);
    });
}

/// Sets `shift` and its ghosts to `-∇q`, scaled by each face's open fraction.
fn compute_shift<const D: usize>(
    solids: &Solids<D>,
    potential: &[f32],
    limit: f32,
    shift: &mut Faces<D>,
) {
    let grid = solids.grid();
    for (axis, component) in shift.iter_mut().enumerate() {
        for_chunks!(grid, grid.extent(Site::Face(axis)), [out = component], |at| {
            let descent = at.below(potential, grid.stride(axis)) - at.load(potential);
            let shift = descent * at.load(&solids.open()[axis]);
            at.write(out, shift.clamp(-limit, limit));
        });
    }
    grid.mirror_faces(shift);
}

/// Shifts the particles that are not spray.
pub(crate) fn shift_particles<const D: usize>(
    particles: &mut Particles<D>,
    shift: &Faces<D>,
    sampler: &Sampler<D>,
) {
    let grid = sampler.grid();
    particles.blocks(|mut block, []| {
        vectorize!(|simd| for (simd, start, states) in batches(simd, block.state) {
            let x = load(simd, &block.position, start);
            let shifted = advance(x, grid.interpolate(shift, x), x[0].splat(1.0));
            let shifted = cross_sides(grid, shifted).position;
            let mut may_shift = Flags::matching(simd, states, State::Moving);
            if sampler.near_solid(shifted).any() {
                let clearance = sampler.distance(shifted, x[0].zero()).value;
                may_shift = may_shift & clearance.gt(MIN_CLEARANCE);
            }
            let new: [_; D] = axes!(|axis| Lanes::select(may_shift, shifted[axis], x[axis]));
            for axis in 0..D {
                new[axis].store_some(&mut block.position[axis][start..]);
            }
        });
    });
}
