//! Lets the particles move the surface where the level set cannot follow the liquid.
//!
//! Particles are spread to the cell centres with multilinear weights. A centre that lies `d` cells
//! above a flat surface then has `ρ = (1 - d)² / 2` of the full density, so a density implies a
//! distance. But a count of particles is noisy, and a solid may hide anything from none to all of its
//! part of the weight. So the density is only known to lie in a range, and that bounds the level set.
//!
//! Where the level set has a kink, the grid does not resolve the liquid: a sheet, a drop or a closing
//! gap. There the allowance for noise is dropped, and the particles alone place the surface. This is
//! the *activity* of Sato et al. (2018), without a memory.

use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Flags, Lanes, Mask, Real, Simd};
use crate::grid::{Field, Grid, Site};
use crate::solids::Solids;

/// The second difference of the level set at which the particles start to take over. It is the
/// curvature of a ball with a radius of 1.5 cells. They have taken over at twice this value.
const MAX_RESOLVED_CURVATURE: f32 = 2.0 / 3.0;

/// Particles keep out of a solid's exact shape, whose corners the grid rounds off. So beside a solid
/// the density may be up to this many times what the particles and the grid's solid add up to.
const SOLID_MARGIN: f32 = 2.0;

/// No particle has any weight in the cells that are farther than this from a surface.
const PARTICLE_REACH: f32 = 1.5;

/// Deep in the liquid, a cell is a bubble only if its density is below this.
const MAX_BUBBLE_DENSITY: f32 = 0.1;

/// The density on cells, where 1 is full.
#[derive(Clone, Copy)]
pub(super) struct ParticleDensity<'a> {
    /// With ghosts.
    pub particles: &'a Field,
    /// What the solids would add if they were full of particles.
    pub solids: &'a Field,
    /// See `LevelSet::density_noise`.
    pub noise: f32,
}

/// Sets `bounded` to the nearest value to `phi` that the particles allow. `phi` must have its ghosts.
pub(super) fn bound_by_particles<const D: usize>(
    solids: &Solids<D>,
    density: ParticleDensity,
    phi: &Field,
    bounded: &mut Field,
) {
    let grid = solids.grid();
    for_chunks!(grid, phi.active(grid.cells()), [out = bounded], |at| {
        let advected = at.load(phi);
        let least = at.load(density.particles);
        let mut most = least;
        if solids.any() {
            let hidden = at.load(density.solids);
            most = Lanes::select(hidden.gt(0.0), (most + hidden) * SOLID_MARGIN, most);
        }
        let is_empty_air = advected.gt(PARTICLE_REACH) & !least.gt(0.0);
        let is_full_liquid = advected.lt(-PARTICLE_REACH) & most.gt(MAX_BUBBLE_DENSITY);
        let is_settled = is_empty_air | is_full_liquid;
        if !(at.mask() & !is_settled).any() {
            at.write(out, advected);
            continue;
        }

        // Far from the old surface, particles make a new one as soon as they fill half a cell.
        let mut densest = least;
        for stride in grid.strides() {
            let lower = at.below(density.particles, stride);
            densest = densest.max(lower.max(at.above(density.particles, stride)));
        }
        let is_new = advected.abs().gt(PARTICLE_REACH) & densest.gt(0.5);
        let activity = curvature(at, solids, phi) * MAX_RESOLVED_CURVATURE.recip() - 1.0;
        let resolved = activity.clamp(0.0, 1.0).complement();
        let allowance = (resolved * density.noise).keep(!is_new);

        let least = least - allowance;
        let most = most + allowance;
        let mut phi = Lanes::select(least.gt(0.0), advected.min(distance(least)), advected);
        phi = Lanes::select(most.lt(1.0), phi.max(distance(most)), phi);
        at.write(out, Lanes::select(is_settled, advected, phi));
    });
}

/// The signed distance from a flat surface at which a cell has a density.
#[inline(always)]
fn distance<R: Real>(density: R) -> R {
    let minority = density.min(density.complement()).at_least(0.0);
    let magnitude = (minority * 2.0).sqrt().complement();
    R::select(density.gt(0.5), -magnitude, magnitude)
}

/// The largest second difference of `phi`, along the axes on which a cell has both its neighbours.
#[inline(always)]
fn curvature<S: Simd, const D: usize>(
    at: Chunk<S, D>,
    solids: &Solids<D>,
    phi: &Field,
) -> Lanes<S> {
    let grid = solids.grid();
    let mut largest = at.splat(0.0);
    for axis in 0..D {
        let open = &solids.open()[axis];
        let stride = grid.stride(axis);
        let has_both =
            at.load(open).min(at.above(open, stride)).gt(0.0) & !is_at_side(at, grid, axis);
        let second = at.below(phi, stride) + at.above(phi, stride) - at.load(phi) * 2.0;
        largest = largest.max(second.abs().keep(has_both));
    }
    largest
}

/// Flags the first and the last cells along an axis that is not periodic.
#[inline(always)]
fn is_at_side<S: Simd, const D: usize>(at: Chunk<S, D>, grid: &Grid<D>, axis: usize) -> Flags<S> {
    let position = at.position(Site::Cell)[axis];
    if grid.periodic(axis) {
        return position.no_lanes();
    }
    position.lt(1.0) | position.gt(grid.length(axis) - 1.0)
}
