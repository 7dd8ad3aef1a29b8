//! The liquid's level set, from the density of its particles.
//!
//! Particles are spread to the cells' centres with multilinear weights. Under a flat surface a
//! distance `d` below a centre that gives `(1 - d)² / 2` of the full density, which is inverted.

use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Field, Grid, Site};

/// A cell that liquid surrounds is a bubble only if its density is below this.
const BUBBLE: f32 = 0.1;

/// Sets the signed distance in cells, within ±1, from a density that has its ghosts.
/// Away from the surface it is exactly ±1, whatever the density's noise.
pub(super) fn level_from_density<const D: usize>(
    grid: &Grid<D>,
    density: &Field,
    level: &mut Field,
) {
    for_chunks!(grid, grid.cells, [out = level], |at| {
        let here = at.load(density);
        let (mut least, mut most) = (at.splat(1.0), at.splat(0.0));
        for stride in grid.strides {
            let (below, above) = (at.below(density, stride), at.above(density, stride));
            (least, most) = (least.min(below.min(above)), most.max(below.max(above)));
        }
        let offset = -((here.min(-here + 1.0)).at_least(0.0) * 2.0).sqrt() + 1.0;
        let distance = Lanes::select(here.above(0.5), -offset, offset);
        let distance = Lanes::select(!most.max(here).above(0.5), at.splat(1.0), distance);
        at.write(
            out,
            Lanes::select(least.above(0.5) & here.above(BUBBLE), at.splat(-1.0), distance),
        );
    });
    grid.mirror(Site::Cell, level);
}

/// Sets each node to the least level of the cells around it.
pub(super) fn least_around_nodes<const D: usize>(grid: &Grid<D>, level: &Field, nodes: &mut Field) {
    for_chunks!(grid, grid.extent(Site::Node), [out = nodes], |at| {
        let mut least = at.load(level);
        for corner in 1..1usize << D {
            least = least.min(
                at.below(level, (0..D).map(|axis| (corner >> axis & 1) * grid.strides[axis]).sum()),
            );
        }
        at.write(out, least);
    });
}
