//! Smooths a field on cells without letting it through a solid.

use crate::grid::chunk::for_chunks;
use crate::grid::{Field, Site};
use crate::solids::Solids;

/// Blurs `field` and sets its ghosts. Each round applies the filter `[¼, ½, ¼]` along every axis, which
/// adds ½ cell² to the variance. The exchange between two cells is scaled by their face's open fraction.
/// `spare` must have the field's background.
pub(crate) fn blur<const D: usize>(
    solids: &Solids<D>,
    rounds: usize,
    field: &mut Field,
    spare: &mut Field,
) {
    let grid = solids.grid();
    for _ in 0..rounds {
        for axis in 0..D {
            grid.mirror_along(Site::Cell, field, axis);
            let cells = field.active(grid.cells());
            let old = &field[..];
            let open = &solids.open()[axis];
            let stride = grid.stride(axis);
            for_chunks!(grid, cells, [out = spare], |at| {
                let here = at.load(old);
                let from_below = at.load(open) * (at.below(old, stride) - here);
                let from_above = at.above(open, stride) * (at.above(old, stride) - here);
                at.write(out, here + (from_below + from_above) * 0.25);
            });
            std::mem::swap(field, spare);
        }
    }
    grid.mirror(Site::Cell, field);
}
