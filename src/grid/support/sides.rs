//! The parts of a support that lie on the domain's sides.

use std::ops::Range;

use super::masks::{Columns, Support, spread};
use crate::grid::{Direction, Grid, Site};

impl Support {
    /// The runs of indices that stand for where the support touches a side, unless it is whole.
    /// They take in the ghosts along that side, and have the coordinate 0 across it.
    pub(in crate::grid) fn side_runs<const D: usize>(
        &self,
        side: Direction,
    ) -> Option<&[Range<usize>]> {
        let axis = if side.axis() == D - 1 { 2 } else { side.axis() };
        Some(&self.0.as_ref()?.side_runs[axis][side.end()])
    }

    /// Those of [`Grid::faces_on`] that the support has.
    pub fn faces_on<const D: usize>(&self, grid: &Grid<D>, side: Direction) -> SideSamples {
        self.samples_on(grid, Site::Face(side.axis()), side)
    }

    /// Those of [`Grid::samples_on`] that the support has.
    pub fn samples_on<const D: usize>(
        &self,
        grid: &Grid<D>,
        site: Site,
        side: Direction,
    ) -> SideSamples {
        let mut start = [0; D];
        let mut end = grid.extent(site);
        start[side.axis()] = grid.side_coordinate(side);
        end[side.axis()] = start[side.axis()] + 1;
        let start = spread(start, 0);
        SideSamples {
            support: self.clone(),
            first_index: grid.index([0; D]),
            strides: spread(grid.strides(), 0),
            start,
            end: spread(end, 1),
            next_slab: start[2],
            rows: 0..0,
            row_index: 0,
            columns: Default::default(),
            indices: 0..0,
        }
    }
}

/// The indices of a support's samples in a box, in rising order. It borrows nothing.
pub(crate) struct SideSamples {
    support: Support,
    first_index: usize,
    /// The next three are for x, the rows and the slabs.
    strides: [usize; 3],
    start: [usize; 3],
    end: [usize; 3],
    next_slab: usize,
    /// What is left of the present slab, of its present row, and of that row's present stretch.
    rows: Range<usize>,
    columns: Columns,
    indices: Range<usize>,
    /// The index at x = 0 in the present row.
    row_index: usize,
}

impl Iterator for SideSamples {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        loop {
            if let Some(index) = self.indices.next() {
                return Some(index);
            }
            if let Some(columns) = self.columns.next() {
                let columns = self.within(0, columns);
                self.indices = self.row_index + columns.start..self.row_index + columns.end;
            } else if let Some(row) = self.rows.next() {
                let slab = self.next_slab - 1;
                self.columns = self.support.columns(row, slab);
                self.row_index = self.first_index + row * self.strides[1] + slab * self.strides[2];
            } else if self.next_slab < self.end[2] {
                self.rows = self.within(1, self.support.rows(self.next_slab));
                self.next_slab += 1;
            } else {
                return None;
            }
        }
    }
}

impl SideSamples {
    #[inline]
    fn within(&self, axis: usize, range: Range<usize>) -> Range<usize> {
        range.start.max(self.start[axis])..range.end.min(self.end[axis])
    }
}
