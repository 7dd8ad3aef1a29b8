//! Smooths a field on cells without letting it through a solid.

use crate::grid::chunk::for_chunks;
use crate::grid::{Field, Site};
use crate::solids::Solids;

/// Each round is the filter `[¼, ½, ¼]` along every axis, which adds ½ to the variance. Sets the ghosts.
pub(crate) fn blur<const D: usize>(
    solids: &Solids<D>,
    rounds: usize,
    field: &mut Field,
    spare: &mut Field,
) {
    let grid = &solids.grid;
    for axis in (0..D).cycle().take(rounds * D) {
        grid.mirror_along(Site::Cell, field, axis);
        let (old, open, stride) = (&field[..], &solids.open[axis], grid.stride(axis));
        for_chunks!(grid, grid.cells, [out = spare], |at| {
            let here = at.load(old);
            let gain = at.load(open) * (at.below(old, stride) - here)
                + at.above(open, stride) * (at.above(old, stride) - here);
            at.write(out, here + gain * 0.25);
        });
        std::mem::swap(field, spare);
    }
    grid.mirror(Site::Cell, field);
}
