//! A part of the grid of any shape, to which vectorised loops can be confined.

use std::mem::swap;
use std::ops::Range;

use super::chunk::Chunk;
use super::each_chunk;
use super::rows::{Part, Row, Samples};
use crate::grid::simd::{Lanes, Real, Simd};
use crate::grid::{Grid, Site};

/// The cells whose rows one task scans.
const CELLS_PER_TASK: usize = 1 << 15;

/// A scan tests this many cells at once.
const SCAN_BLOCK: usize = 16;

/// One range of x for each row of cells. It also stands for the faces and nodes of those cells.
pub(crate) struct RowSpans<const D: usize> {
    grid: Grid<D>,
    /// In the order of the layout. An empty span is `0..0`.
    spans: Vec<Range<u32>>,
    /// Working space of [`Self::grow`].
    previous: Vec<Range<u32>>,
}

/// The samples of a box that lie within some [`RowSpans`], rounded out to whole chunks.
#[derive(Clone, Copy)]
pub(crate) struct SpannedSamples<'a, const D: usize> {
    spans: &'a RowSpans<D>,
    extent: [usize; D],
}

impl<const D: usize> RowSpans<D> {
    /// No cells.
    pub fn new(grid: &Grid<D>) -> Self {
        let rows = grid.cells()[1..].iter().product();
        Self { grid: *grid, spans: vec![0..0; rows], previous: vec![0..0; rows] }
    }

    pub fn clear(&mut self) {
        self.spans.fill(0..0);
    }

    pub fn is_empty(&self) -> bool {
        self.spans.iter().all(Range::is_empty)
    }

    /// Adds the cells in which a field is not zero. Only the cells of `searched` are looked at, if
    /// that is given.
    pub fn add_nonzero(&mut self, field: &[f32], searched: Option<&Self>) {
        let grid = self.grid;
        let len = grid.cells()[0];
        let rows_per_task = CELLS_PER_TASK.div_ceil(len);
        each_chunk(&mut self.spans, rows_per_task, &|task, spans| {
            for (row, span) in (task * rows_per_task..).zip(spans) {
                let columns = searched.map_or(0..len as u32, |other| other.spans[row].clone());
                if columns.is_empty() {
                    continue;
                }
                let first_cell = grid.index(first_point(&grid, row)) + columns.start as usize;
                let found = nonzero_span(&field[first_cell..][..columns.len()]);
                *span = hull(span, &(columns.start + found.start..columns.start + found.end));
            }
        });
    }

    /// Adds the cells of another set.
    pub fn add(&mut self, other: &Self) {
        for (span, other_span) in self.spans.iter_mut().zip(&other.spans) {
            *span = hull(span, other_span);
        }
    }

    /// Adds all cells that are within `margin` of the present ones along every axis.
    pub fn grow(&mut self, margin: usize) {
        let len = self.grid.cells()[0] as u32;
        for span in self.spans.iter_mut().filter(|span| span.start < span.end) {
            let end = span.end + margin as u32;
            let wraps = self.grid.periodic(0) && (span.start < margin as u32 || end > len);
            *span =
                if wraps { 0..len } else { span.start.saturating_sub(margin as u32)..end.min(len) };
        }
        for axis in 1..D {
            self.grow_across_rows(axis, margin);
        }
    }

    fn grow_across_rows(&mut self, axis: usize, margin: usize) {
        let count = self.grid.cells()[axis];
        let stride = if axis == 1 { 1 } else { self.grid.cells()[1] };
        swap(&mut self.spans, &mut self.previous);
        self.spans.fill(0..0);
        for (row, span) in self.previous.iter().enumerate() {
            if span.is_empty() {
                continue;
            }
            let coordinate = row / stride % count;
            let line_start = row - coordinate * stride;
            // On a periodic axis the coordinates run past the side, and are wrapped.
            let reached = if self.grid.periodic(axis) {
                let margin = margin.min(count);
                coordinate + count - margin..coordinate + count + margin + 1
            } else {
                coordinate.saturating_sub(margin)..(coordinate + margin + 1).min(count)
            };
            for other in reached {
                let wrapped = if other < count { other } else { other % count };
                let target = &mut self.spans[line_start + wrapped * stride];
                *target = hull(target, span);
            }
        }
    }

    /// The samples of the box `extent` that belong to these cells.
    pub fn within(&self, extent: [usize; D]) -> SpannedSamples<'_, D> {
        SpannedSamples { spans: self, extent }
    }

    /// `value`, with zeros in the lanes that a loop visits only to fill its chunk. Those lanes depend
    /// on the processor, so a result must not.
    #[inline(always)]
    pub fn trim<S: Simd>(&self, at: Chunk<S, D>, value: Lanes<S>) -> Lanes<S> {
        let span = self.span_at(at.point);
        let x = at.position(Site::Cell)[0];
        value.keep(x.gt(span.start as f32) & x.lt(span.end as f32))
    }

    /// The span of a sample's row. A row of faces or nodes on an upper side goes with the last row
    /// of cells.
    #[inline(always)]
    fn span_at(&self, point: [usize; D]) -> &Range<u32> {
        let cells = self.grid.cells();
        let mut row = 0;
        for axis in (1..D).rev() {
            row = row * cells[axis] + point[axis].min(cells[axis] - 1);
        }
        &self.spans[row]
    }

    /// The indices of each row's cells, for the rows that have any.
    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        let rows = self.spans.iter().enumerate().filter(|(_, span)| span.start < span.end);
        rows.map(|(row, span)| {
            let first_cell = self.grid.index(first_point(&self.grid, row));
            first_cell + span.start as usize..first_cell + span.end as usize
        })
    }
}

impl<const D: usize> Samples<D> for SpannedSamples<'_, D> {
    #[inline(always)]
    fn extent(&self) -> [usize; D] {
        self.extent
    }

    #[inline(always)]
    fn stretches(&self, part: Part<D>) -> impl Iterator<Item = (Row<D>, Range<usize>)> {
        part.rows().map(
            #[inline(always)]
            |row| {
                let span = self.spans.span_at(row.point());
                (
                    row,
                    if span.is_empty() { 0..0 } else { span.start as usize..span.end as usize + 1 },
                )
            },
        )
    }
}

/// The first cell of a row, given the row's number in the order of the layout.
fn first_point<const D: usize>(grid: &Grid<D>, mut row: usize) -> [usize; D] {
    let mut point = [0; D];
    for axis in 1..D {
        point[axis] = row % grid.cells()[axis];
        row /= grid.cells()[axis];
    }
    point
}

/// The shortest range that holds two others.
fn hull(a: &Range<u32>, b: &Range<u32>) -> Range<u32> {
    if b.is_empty() {
        a.clone()
    } else if a.is_empty() {
        b.clone()
    } else {
        a.start.min(b.start)..a.end.max(b.end)
    }
}

/// The shortest range that holds all values which are not zero.
fn nonzero_span(values: &[f32]) -> Range<u32> {
    // Without an early exit, the test of a block is vectorised.
    let has_nonzero = |block: &[f32]| block.iter().fold(false, |any, &value| any | (value != 0.0));
    let Some(first_block) = values.chunks(SCAN_BLOCK).position(has_nonzero) else { return 0..0 };
    let last_block = values.chunks(SCAN_BLOCK).rposition(has_nonzero).unwrap_or(first_block);
    let mut start = first_block * SCAN_BLOCK;
    let mut end = ((last_block + 1) * SCAN_BLOCK).min(values.len());
    while values[start] == 0.0 {
        start += 1;
    }
    while values[end - 1] == 0.0 {
        end -= 1;
    }
    start as u32..end as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::{Side, offsets};

    #[test]
    fn grown_spans_hold_every_cell_near_a_marked_one_and_leave_most_others_out() {
        let mut random = fastrand::Rng::with_seed(5);
        for side in [Side::Wall, Side::Periodic].into_iter().cycle().take(20) {
            let grid = Grid::new([37, 14, 11], [[side; 2]; 3]);
            let marked = grid.cells().map(|count| random.usize(..count));
            let mut field = grid.field();
            field[grid.index(marked)] = -1.0;
            let mut spans = RowSpans::new(&grid);
            spans.add_nonzero(&field, None);
            spans.grow(1);

            let held: Vec<_> = spans.runs().flatten().collect();
            let near = offsets::<3>(1).filter_map(|step| grid.shifted(Site::Cell, marked, step));
            for cell in near {
                assert!(held.contains(&grid.index(cell)), "{marked:?} {cell:?}");
            }
            assert!(spans.runs().count() <= 9);
        }
    }
}
