//! Evens out the density of the particles, after Kugelstadt et al. (2019).
//!
//! Particles are shifted by `-∇q`, where `-Δq = GAIN (ρ - 1)` and `q = 0` in the air. Velocities are
//! left alone, so this adds no kinetic energy.

use crate::fluid::Projection;
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Flags, Lanes, Mask, Real, Simd, advance, axes, dot, vectorize};
use crate::grid::{Faces, Field, Grid, Scratch, Site};
use crate::liquid::surface::LevelSet;
use crate::particles::{Particles, Sampler, State, batches, cross_sides, load};
use crate::solids::Solids;

/// Only motion makes the density drift. So the particles are shifted whenever the fastest liquid has
/// crossed this many cells, and a liquid at rest is left alone.
pub(crate) const SPACING_INTERVAL: f64 = 3.0;

/// The fraction of the error in density that one shift removes.
const GAIN: f32 = 0.5;

/// The error in density is clamped to this magnitude.
const MAX_ERROR: f32 = 0.5;

/// The longest shift along an axis, in cells.
const MAX_SHIFT: f32 = 0.25;

/// A particle stays where it is if its shift would end this near to a solid, in cells.
const MIN_CLEARANCE: f32 = 0.01;

/// The shift on faces, in cells. `projection` must have been assembled.
pub(crate) fn shift_to_even_spacing<'a, const D: usize>(
    solids: &Solids<D>,
    level_set: &LevelSet<D>,
    projection: &mut Projection<D>,
    scratch: &'a mut Scratch,
) -> &'a mut Faces<D> {
    let [right_side, spare] = scratch.fields();
    compute_right_side(solids.grid(), level_set, right_side);
    let potential = projection.approximate(right_side, spare);
    let (shift, _) = scratch.faces_and_field();
    compute_shift(solids, potential, shift);
    shift
}

/// Sets `right_side` to `GAIN (ρ - 1)`.
fn compute_right_side<const D: usize>(
    grid: &Grid<D>,
    level_set: &LevelSet<D>,
    right_side: &mut Field,
) {
    for_chunks!(grid, level_set.phi().active(grid.cells()), [out = right_side], |at| {
        let density = at.load(level_set.density()) + at.load(level_set.solid_density());
        let error = (density - 1.0).clamp(-MAX_ERROR, MAX_ERROR);
        // A cell near the air is rightly short of particles, so there only an excess counts. Noise
        // would then push particles out of the surface, so the excess must stand out of the noise.
        let is_deep = max_around(at, grid, level_set.phi()).lt(0.0);
        at.write(
            out,
            Lanes::select(is_deep, error, (error - level_set.density_noise()).at_least(0.0)) * GAIN,
        );
    });
}

/// The maximum of a field over a cell and the `3^D - 1` cells round it.
#[inline(always)]
fn max_around<S: Simd, const D: usize>(at: Chunk<S, D>, grid: &Grid<D>, field: &[f32]) -> Lanes<S> {
    let mut max = at.load(field);
    // Every neighbour is reached by going up to one corner of a cell, and back from another.
    for ahead in 0..1 << D {
        for back in (0..1 << D).filter(|back| ahead & back == 0) {
            max = max.max(at.beside(field, grid.corner(ahead), grid.corner(back)));
        }
    }
    max
}

/// Sets `shift` and its ghosts to `-∇q`, scaled by each face's open fraction.
fn compute_shift<const D: usize>(solids: &Solids<D>, potential: &Field, shift: &mut Faces<D>) {
    let grid = solids.grid();
    for (axis, component) in shift.iter_mut().enumerate() {
        for_chunks!(
            grid,
            potential.active(grid.extent(Site::Face(axis))),
            [out = component],
            |at| {
                let descent = at.below(potential, grid.stride(axis)) - at.load(potential);
                let shift = descent * at.load(&solids.open()[axis]);
                at.write(out, shift.clamp(-MAX_SHIFT, MAX_SHIFT));
            }
        );
    }
    grid.mirror_faces(shift);
}

/// Shifts the particles that are not spray. Returns the sum of the distances, in cells.
pub(crate) fn shift_particles<const D: usize>(
    particles: &mut Particles<D>,
    shift: &Faces<D>,
    sampler: &Sampler<D>,
) -> f64 {
    let grid = sampler.grid();
    particles.blocks(|mut block, []| {
        let mut total = 0.0;
        vectorize!(|simd| for (simd, start, states) in batches(simd, block.state) {
            let x = load(simd, &block.position, start);
            let offset = grid.interpolate(shift, x);
            let shifted = cross_sides(grid, advance(x, offset, x[0].splat(1.0))).position;
            let mut may_shift = Flags::matching(simd, states, State::Moving);
            if sampler.near_solid(shifted).any() {
                let clearance = sampler.distance(shifted, x[0].zero()).value;
                may_shift = may_shift & clearance.gt(MIN_CLEARANCE);
            }
            let new: [_; D] = axes!(|axis| Lanes::select(may_shift, shifted[axis], x[axis]));
            for axis in 0..D {
                new[axis].store_some(&mut block.position[axis][start..]);
            }
            total += f64::from(dot(offset, offset).sqrt().keep(may_shift).sum());
        });
        total
    })
}
