//! Says for each cell what its particles are for.
//!
//! | Zone | Its particles |
//! | --- | --- |
//! | 0 | Give the grid its velocity. |
//! | 1 | Are topped up, so that zone 0 has its full density. |
//! | 2 | Are left alone, so that liquid which moves to and fro is not seeded again and again. |
//! | 3 | Are removed. |
//!
//! Zones 1 and 2 are one cell thick.

use std::mem::swap;

use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Flags, Real, Simd};
use crate::grid::{Direction, Field, Ghost, Grid, Side, Site};
use crate::liquid::layers::relaxed_layer;
use crate::solids::Solids;

/// Zone 0 reaches this many cells under the surface.
pub(crate) const SURFACE_DEPTH: f32 = 2.0;

const LAST_ZONE: f32 = 3.0;

pub(crate) struct Zones(Field);

impl Zones {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self(grid.field())
    }

    /// Finds the zones. Zone 0 also has the `pinned` cells, and those within `side_depth` cells of a
    /// side that liquid can cross.
    pub fn find<const D: usize>(
        &mut self,
        solids: &Solids<D>,
        phi: &Field,
        pinned: impl Iterator<Item = usize>,
        side_depth: f32,
        spare: &mut Field,
    ) {
        let grid = solids.grid();
        let may_be_crossed = |side| matches!(grid.side(side), Side::Open | Side::Inflow(_));
        let sides: Vec<_> = Direction::all::<D>().filter(|&side| may_be_crossed(side)).collect();
        for_chunks!(grid, phi.active(grid.cells()), [out = &mut self.0], |at| {
            let mut is_deep = at.load(phi).lt(-SURFACE_DEPTH);
            for side in &sides {
                let position = at.position(Site::Cell)[side.axis()];
                let distance = (position - grid.side_coordinate(*side) as f32).abs();
                is_deep = is_deep & distance.gt(side_depth);
            }
            at.write(out, at.splat(LAST_ZONE).keep(is_deep));
        });
        for cell in pinned {
            self.0[cell] = 0.0;
        }
        for _ in 1..LAST_ZONE as usize {
            grid.set_ghosts(Site::Cell, &mut self.0, |_| Ghost::Constant(LAST_ZONE));
            for_chunks!(grid, phi.active(grid.cells()), [out = spare], |at| {
                at.write(out, relaxed_layer(at, solids, &self.0));
            });
            swap(&mut self.0, spare);
        }
        grid.mirror(Site::Cell, &mut self.0);
    }

    /// Whether a cell is beyond zone 0.
    #[inline]
    pub fn is_deep(&self, cell: usize) -> bool {
        self.0[cell] > 0.5
    }

    /// Flags the cells of a chunk, or those `down` entries back from it, that are beyond zone 0.
    #[inline(always)]
    pub fn are_deep<S: Simd, const D: usize>(&self, at: Chunk<S, D>, down: usize) -> Flags<S> {
        at.below(&self.0, down).gt(0.5)
    }

    /// Flags the cells of a chunk that must be full of particles where they hold liquid.
    #[inline(always)]
    pub fn are_filled<S: Simd, const D: usize>(&self, at: Chunk<S, D>) -> Flags<S> {
        at.load(&self.0).lt(1.5)
    }

    #[inline]
    pub fn may_have_particles(&self, cell: usize) -> bool {
        self.0[cell] < LAST_ZONE
    }
}
