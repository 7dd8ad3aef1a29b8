//! The liquid's level set, from the density of its particles.
//!
//! Particles are spread to the cells' centres with multilinear weights. A centre that lies `d` cells
//! above a flat surface then has `ρ = (1 - d)² / 2` of the full density, so `d = 1 - √(2ρ)`. Below
//! the surface the same holds of `1 - ρ`.

use super::wall_density::WallDensity;
use crate::geometry::Solids;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Field, Grid, Site};

/// A cell that liquid surrounds is a bubble only if its density is below this.
const BUBBLE: f32 = 0.1;

pub(crate) struct LevelSet {
    /// Signed distance on cells, in cells; negative in the liquid. Away from the surface it is
    /// exactly ±1, whatever the density's noise.
    pub level: Field,
    /// The particles' density, where 1 is full.
    pub density: Field,
    pub wall_density: WallDensity,
}

impl LevelSet {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self { level: grid.field(), density: grid.field(), wall_density: WallDensity::default() }
    }

    /// Finds the surface, given the `count` of particles spread over the cells.
    pub fn rebuild<const D: usize>(&mut self, solids: &Solids<D>, count: &Field, per_cell: usize) {
        let (grid, Self { level, density, wall_density }) = (&solids.grid, self);
        for_chunks!(grid, grid.cells, [out = density], |at| {
            at.write(out, at.load(count) * (per_cell as f32).recip());
        });
        wall_density.complete(density);
        wall_density.extend_into_solids(solids, density);
        grid.mirror(Site::Cell, density);
        for_chunks!(grid, grid.cells, [out = level], |at| {
            let here = at.load(density);
            let (mut least, mut most) = (at.splat(1.0), at.splat(0.0));
            for stride in grid.strides {
                let (below, above) = (at.below(density, stride), at.above(density, stride));
                least = least.min(below.min(above));
                most = most.max(below.max(above));
            }
            let offset = 1.0 - (here.min(1.0 - here).at_least(0.0) * 2.0).sqrt();
            let distance = Lanes::select(here.above(0.5), -offset, offset);
            let distance = Lanes::select(most.max(here).above(0.5), distance, at.splat(1.0));
            let submerged = least.above(0.5) & here.above(BUBBLE);
            at.write(out, Lanes::select(submerged, at.splat(-1.0), distance));
        });
        grid.mirror(Site::Cell, level);
    }
}

/// Sets each node to the least of `sign * level` over the cells around it.
pub(crate) fn least_around_nodes<const D: usize>(
    grid: &Grid<D>,
    sign: f32,
    level: &Field,
    nodes: &mut Field,
) {
    for_chunks!(grid, grid.extent(Site::Node), [out = nodes], |at| {
        let mut least = at.load(level) * sign;
        for corner in 1..1 << D {
            least = least.min(at.below(level, grid.corner(corner)) * sign);
        }
        at.write(out, least);
    });
}
