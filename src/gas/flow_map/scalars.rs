//! A scalar field through a flow map.

use super::point_map::PointMap;
use crate::fluid::advection::flush_to_zero;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Field, Grid, Scratch, Site};

/// The two maps, and a scalar `q₀` as it was at their start.
pub(super) struct ScalarPullback<'a> {
    pub forward: &'a PointMap,
    pub backward: &'a PointMap,
    /// With its ghosts.
    pub initial: &'a [f32],
    /// The fraction of the scalar that has not decayed since.
    pub decay_factor: f32,
}

impl ScalarPullback<'_> {
    /// Replaces `values` by `q₀(ψ)`, less half the error of going there and back (Kim et al. 2005).
    /// Cells whose path is not valid, or has met a source or a flame, keep the values that they have.
    pub fn apply<const D: usize>(self, grid: &Grid<D>, values: &mut Field, scratch: &mut Scratch) {
        let Self { forward, backward, initial, decay_factor } = self;
        let [estimate, error] = scratch.fields();
        for_chunks!(grid, grid.cells(), [out = estimate], |at| {
            let pulled = backward.image_corners(at, grid).value(grid, initial) * decay_factor;
            at.write(out, Lanes::select(backward.carries_smoke(at), pulled, at.load(values)));
        });
        grid.mirror(Site::Cell, estimate);
        for_chunks!(grid, grid.cells(), [out = error], |at| {
            let returned = forward.image_corners(at, grid).value(grid, estimate);
            let half_error = (returned - at.load(initial) * decay_factor) * 0.5;
            at.write(out, half_error.keep(forward.has_image(at)));
        });
        grid.mirror(Site::Cell, error);
        for_chunks!(grid, grid.cells(), [out = values], |at| {
            let corners = backward.image_corners(at, grid);
            let [min, max] = corners.range(grid, initial);
            let corrected = at.load(estimate) - corners.value(grid, error);
            let limited = flush_to_zero(corrected.max(min * decay_factor).min(max * decay_factor));
            at.write(out, Lanes::select(backward.carries_smoke(at), limited, at.read(out)));
        });
    }
}
