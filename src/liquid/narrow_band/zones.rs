//! Says for each cell what its particles are for.
//!
//! | Zone | Its particles |
//! | --- | --- |
//! | 0 | Give the grid its velocity. |
//! | 1 | Are topped up, so that zone 0 has its full density. |
//! | 2 | Are left alone, so that liquid which moves to and fro is not seeded again and again. |
//! | 3 | Are removed. |
//!
//! Under the surface, zones 1 and 2 are one cell thick. Zone 1 also lies round the places where liquid
//! comes or goes, and is there as thick as the flow travels in a step. Only the surface has a zone 0: it
//! moves with the liquid, so no liquid without particles can stream into it and be taken for air.

use std::mem::swap;

use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Flags, Lanes, Real, Simd};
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

    /// Finds the zones. Zone 1 has all cells within `reach` cells of the `pinned` ones, and of the sides
    /// that liquid can cross.
    pub fn find<const D: usize>(
        &mut self,
        solids: &Solids<D>,
        phi: &Field,
        pinned: impl Iterator<Item = usize>,
        reach: usize,
        spare: &mut Field,
    ) {
        let grid = solids.grid();
        let cells = || phi.active(grid.cells());
        let pinned: Vec<_> = pinned.filter(|&cell| phi[cell] < 0.0).collect();
        let has_pinned = !pinned.is_empty();
        if has_pinned {
            for_chunks!(grid, cells(), [out = &mut self.0], |at| {
                at.write(out, at.splat(LAST_ZONE));
            });
            for cell in pinned {
                self.0[cell] = 1.0 - reach as f32;
            }
            self.relax(solids, phi, reach, spare);
        }

        let may_be_crossed = |side| matches!(grid.side(side), Side::Open | Side::Inflow(_));
        let sides: Vec<_> = Direction::all::<D>().filter(|&side| may_be_crossed(side)).collect();
        for_chunks!(grid, cells(), [out = &mut self.0], |at| {
            let mut zone =
                if has_pinned { at.read(out).at_least(1.0) } else { at.splat(LAST_ZONE) };
            for side in &sides {
                let position = at.position(Site::Cell)[side.axis()];
                let distance = (position - grid.side_coordinate(*side) as f32).abs();
                zone = Lanes::select(distance.lt(reach as f32), at.splat(1.0), zone);
            }
            at.write(out, zone.keep(at.load(phi).lt(-SURFACE_DEPTH)));
        });
        self.relax(solids, phi, LAST_ZONE as usize - 1, spare);
        grid.mirror(Site::Cell, &mut self.0);
    }

    /// Spreads the zones by some cells, each one zone further than the last.
    fn relax<const D: usize>(
        &mut self,
        solids: &Solids<D>,
        phi: &Field,
        cells: usize,
        spare: &mut Field,
    ) {
        let grid = solids.grid();
        for _ in 0..cells {
            grid.set_ghosts(Site::Cell, &mut self.0, |_| Ghost::Constant(LAST_ZONE));
            for_chunks!(grid, phi.active(grid.cells()), [out = spare], |at| {
                at.write(out, relaxed_layer(at, solids, &self.0));
            });
            swap(&mut self.0, spare);
        }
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
