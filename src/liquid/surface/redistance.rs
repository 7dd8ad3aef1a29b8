//! Keeps the level set a signed distance, without moving its surface.

use super::BAND;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Mask, Real};
use crate::grid::{Field, Site};
use crate::solids::Solids;

/// How far, in cells, a value may differ from what its neighbours imply. A level set that strays
/// farther from a distance lags behind its surface: with 0.05, a standing wave gains 1% in each period.
const SLACK: f32 = 0.01;

/// The slack within [`NEAR_SOLID`] cells of a solid, where closed faces make the estimate poor.
const SLACK_NEAR_SOLID: f32 = 0.25;

/// In cells.
const NEAR_SOLID: f32 = 2.5;

/// Where the way to the surface may lead through a solid or a side, a cell need be only this much
/// farther from the surface than its nearest neighbour. That is enough to erase the stale values
/// that motion leaves. It would tilt a surface at rest, so it shrinks with a step's travel below a cell.
const MIN_RISE: f32 = 0.05;

/// One Jacobi sweep of the eikonal equation `|∇φ| = 1`, which looks through open faces only.
///
/// The two cells on either side of the surface place it, so they keep their ratio. They are only
/// scaled down if they differ by more than a cell. `up` is the unit vector against gravity, or zero.
/// `travel` is the number of cells that the fastest liquid crosses in a step.
pub(super) fn redistance<const D: usize>(
    solids: &Solids<D>,
    up: [f32; D],
    travel: f32,
    old: &mut Field,
    new: &mut Field,
) {
    let grid = solids.grid();
    grid.mirror(Site::Cell, old);
    let cells = old.active(grid.cells());
    let old = &old[..];
    let min_rise = MIN_RISE * travel.min(1.0);
    for_chunks!(grid, cells, [out = new], |at| {
        let phi = at.load(old);
        let mut variation = at.splat(0.0);
        for stride in grid.strides() {
            let lower = (at.below(old, stride) - phi).abs();
            let upper = (at.above(old, stride) - phi).abs();
            variation = variation.max(lower.max(upper));
        }
        if !(at.mask() & (variation.gt(0.0) | phi.abs().lt(BAND))).any() {
            at.write(out, phi);
            continue;
        }

        let is_liquid = phi.lt(0.0);
        let mut upwind = [at.splat(2.0 * BAND); 3];
        let mut jump = at.splat(0.0);
        let mut is_beside_solid = phi.no_lanes();
        for axis in 0..D {
            let open = &solids.open()[axis];
            let stride = grid.stride(axis);
            if !grid.periodic(axis) {
                // A surface at rest would go on beyond a side, and be nearer there if `φ` tends to 0.
                let position = at.position(Site::Cell)[axis];
                let growth = phi * up[axis];
                let is_first = position.lt(1.0);
                let is_last = position.gt(grid.length(axis) - 1.0);
                is_beside_solid =
                    is_beside_solid | (is_first & growth.gt(0.0)) | (is_last & growth.lt(0.0));
            }
            // The offsets of the lower neighbour, and then of the upper one.
            for (ahead, back) in [(0, stride), (stride, 0)] {
                let neighbour = at.beside(old, ahead, back);
                let is_open = at.beside(open, ahead, 0).gt(0.0);
                let is_across = phi.min(neighbour).lt(0.0) & !phi.max(neighbour).lt(0.0);
                jump = jump.max((phi - neighbour).abs().keep(is_open & is_across));
                is_beside_solid = is_beside_solid | !is_open;
                let nearer = upwind[axis].min(neighbour.abs());
                upwind[axis] = Lanes::select(is_open, nearer, upwind[axis]);
            }
        }
        let mut slack = at.splat(SLACK);
        if solids.any() {
            let is_near = at.load(solids.distance()).lt(NEAR_SOLID);
            slack = Lanes::select(is_near, at.splat(SLACK_NEAR_SOLID), slack);
        }
        let estimate = solve_eikonal(upwind);
        let nearest = upwind[0].min(upwind[1]).min(upwind[2]);
        let least = Lanes::select(is_beside_solid, nearest + min_rise, estimate - slack);
        let distance = phi.abs().max(least).min(estimate + slack).clamp(0.0, BAND);
        let away_from_surface = Lanes::select(is_liquid, -distance, distance);
        let beside_surface = phi / jump.at_least(1.0);
        at.write(out, Lanes::select(jump.gt(0.0), beside_surface, away_from_surface));
    });
}

/// Solves `Σ max(d - dᵢ, 0)² = 1` for `d`, where `dᵢ` is the nearer neighbour along axis `i`.
#[inline(always)]
fn solve_eikonal<R: Real>([x, y, z]: [R; 3]) -> R {
    let lowest = x.min(y).min(z);
    // The other two neighbours, relative to the lowest.
    let middle = x.min(y).max(x.max(y).min(z)) - lowest;
    let highest = x.max(y).max(z) - lowest;

    let from_two = (middle + (-middle * middle + 2.0).at_least(0.0).sqrt()) * 0.5;
    let sum = middle + highest;
    let discriminant = sum * sum - (middle * middle + highest * highest - 1.0) * 3.0;
    let from_three = (sum + discriminant.at_least(0.0).sqrt()) * (1.0 / 3.0);

    let distance = R::select(middle.lt(1.0), from_two, x.splat(1.0));
    lowest + R::select(highest.less(distance), from_three, distance)
}
