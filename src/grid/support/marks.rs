//! Builds a support from stretches of rows and from boxes.

use std::ops::Range;
use std::sync::Arc;

use super::masks::{Layout, Masks, Slab, Support, spread};
use crate::grid::Grid;
use crate::grid::parallel::each_chunk;

/// A support with more than this fraction of all samples is made whole, whose loops are a little faster.
const MAX_FRACTION: f64 = 0.6;

/// Slabs that one task grows.
const SLABS_PER_TASK: usize = 16;

/// Samples that are marked, and all samples within a margin of them along every axis. The margin
/// wraps round periodic sides.
#[derive(Clone)]
pub(crate) struct Marks<const D: usize> {
    layout: Layout,
    margin: usize,
    /// They have the margin along x only.
    slabs: Vec<Slab>,
}

impl Marks<3> {
    /// No samples of an array that has x fastest, and no padding.
    pub fn in_array(shape: [usize; 3], margin: usize) -> Self {
        Self::with_layout(Layout::of_array(shape), margin)
    }
}

impl<const D: usize> Marks<D> {
    /// No samples of a grid.
    pub fn new(grid: &Grid<D>, margin: usize) -> Self {
        Self::with_layout(Layout::of_grid(grid), margin)
    }

    fn with_layout(layout: Layout, margin: usize) -> Self {
        Self { layout, margin, slabs: vec![Slab::default(); layout.counts[2]] }
    }

    /// Marks `len` samples along x, from a first one on.
    pub fn add_stretch(&mut self, first: [usize; D], len: usize) {
        let mut end = first.map(|x| x + 1);
        end[0] = first[0] + len;
        self.add_box(first, end);
    }

    /// Marks the samples from `start` up to, and not including, `end`. The box may be empty, or
    /// reach past the last samples.
    pub fn add_box(&mut self, start: [usize; D], end: [usize; D]) {
        let start = spread(start, 0);
        let end = spread(end, 1);
        let [columns, rows, slabs] =
            [0, 1, 2].map(|axis| start[axis]..end[axis].min(self.layout.counts[axis]));
        if columns.is_empty() || rows.is_empty() || slabs.is_empty() {
            return;
        }
        let mask = self.mask_around(columns);
        for slab in &mut self.slabs[slabs] {
            slab.rows_mut(rows.clone()).iter_mut().for_each(|row| *row |= mask);
        }
    }

    /// The marked samples with their margin.
    pub fn finish(self) -> Support {
        self.finish_with(&[])
    }

    /// The marked samples with their margin, and those of some other supports.
    pub fn finish_with(self, others: &[&Support]) -> Support {
        let layout = self.layout;
        let mut slabs = self.grown();
        for other in others {
            let Some(other_slabs) = other.slabs() else { return Support::WHOLE };
            for (slab, other) in slabs.iter_mut().zip(other_slabs) {
                slab.merge(other, 0, layout.counts[1]);
            }
        }
        Support::from_slabs(layout, slabs)
    }

    /// The masks that [`Support::slabs`] gave, if they fit this grid.
    pub fn restore(self, slabs: Vec<Slab>) -> Option<Support> {
        let full_row = self.mask_around(0..self.layout.counts[0]);
        let row_count = self.layout.counts[1];
        let fits = |slab: &Slab| {
            slab.first_row.checked_add(slab.masks.len()).is_some_and(|end| end <= row_count)
                && slab.masks.iter().all(|mask| mask & !full_row == 0)
        };
        let is_valid = slabs.len() == self.slabs.len() && slabs.iter().all(fits);
        is_valid.then(|| Support(Some(Arc::new(Masks::new(self.layout, slabs)))))
    }

    /// The bits of some columns and of their margin.
    fn mask_around(&self, columns: Range<usize>) -> u64 {
        let mut mask = 0;
        for shift in self.periods(0) {
            let start = (columns.start as isize + shift - self.margin as isize).max(0);
            let end = (columns.end as isize + shift + self.margin as isize)
                .min(self.layout.counts[0] as isize);
            if start < end {
                let [first_bit, last_bit] = [start, end - 1].map(|x| x >> self.layout.shift);
                mask |= (u64::MAX << first_bit) & (u64::MAX >> (63 - last_bit));
            }
        }
        mask
    }

    /// The shifts along an axis that leave a sample where it is.
    fn periods(&self, axis: usize) -> impl Iterator<Item = isize> + use<D> {
        let period = self.layout.counts[axis] as isize - 1;
        [0, -period, period].into_iter().take(if self.layout.is_periodic[axis] { 3 } else { 1 })
    }

    /// The shifts along an axis from a sample to those in its margin.
    fn offsets(&self, axis: usize) -> impl Iterator<Item = isize> {
        let margin = self.margin.min(self.layout.counts[axis] - 1) as isize;
        self.periods(axis).flat_map(move |period| period - margin..=period + margin)
    }

    /// Adds the margin across the rows, and then across the slabs.
    fn grown(&self) -> Vec<Slab> {
        let row_count = self.layout.counts[1];
        let across_rows = self.map_slabs(&|number, grown| {
            for offset in self.offsets(1) {
                grown.merge(&self.slabs[number], offset, row_count);
            }
        });
        self.map_slabs(&|number, grown| {
            let neighbours = self.offsets(2).map(|offset| number.wrapping_add_signed(offset));
            for neighbour in neighbours.filter_map(|other| across_rows.get(other)) {
                grown.merge(neighbour, 0, row_count);
            }
        })
    }

    /// Lets `fill(number, slab)` fill each of a new list of slabs.
    fn map_slabs(&self, fill: &(dyn Fn(usize, &mut Slab) + Sync)) -> Vec<Slab> {
        let mut slabs = vec![Slab::default(); self.slabs.len()];
        each_chunk(&mut slabs, SLABS_PER_TASK, &|task, slabs| {
            for (number, slab) in (task * SLABS_PER_TASK..).zip(slabs) {
                fill(number, slab);
            }
        });
        slabs
    }
}

impl Support {
    fn from_slabs(layout: Layout, slabs: Vec<Slab>) -> Self {
        let slab_count = slabs.len();
        let support = Self(Some(Arc::new(Masks::new(layout, slabs))));
        let row_len = layout.counts[0].next_multiple_of(1 << layout.shift);
        let all_samples = row_len * layout.counts[1] * slab_count;
        let samples = support.samples_in(0..slab_count).unwrap_or(all_samples);
        if samples as f64 > MAX_FRACTION * all_samples as f64 { Self::WHOLE } else { support }
    }

    /// This support of a box of samples, carried over to another box. `to_other` takes the
    /// coordinates of a corner between samples there. It is told whether that is a box's upper corner.
    pub fn mapped<const D: usize, const E: usize>(
        &self,
        extent: [usize; D],
        mut marks: Marks<E>,
        to_other: impl Fn([usize; D], bool) -> [usize; E],
    ) -> Self {
        if self.is_whole() {
            return Self::WHOLE;
        }
        let mut stretches = self.stretches(extent).peekable();
        while let Some((mut start, columns)) = stretches.next() {
            let mut end = start.map(|x| x + 1);
            // Equal stretches in consecutive rows make one box.
            while let Some((row, _)) = stretches.next_if(|(row, next_columns)| {
                *next_columns == columns && row[1] == end[1] && row[2..] == start[2..]
            }) {
                end[1] = row[1] + 1;
            }
            start[0] = columns.start;
            end[0] = columns.end;
            marks.add_box(to_other(start, false), to_other(end, true));
        }
        marks.finish()
    }
}

impl Slab {
    /// The masks of some rows, which are added if need be.
    fn rows_mut(&mut self, rows: Range<usize>) -> &mut [u64] {
        if self.masks.is_empty() {
            self.first_row = rows.start;
        }
        if rows.start < self.first_row {
            self.masks.splice(..0, std::iter::repeat_n(0, self.first_row - rows.start));
            self.first_row = rows.start;
        }
        let end = rows.end - self.first_row;
        self.masks.resize(self.masks.len().max(end), 0);
        &mut self.masks[rows.start - self.first_row..end]
    }

    /// Adds the samples of another slab, moved by `offset` rows.
    fn merge(&mut self, other: &Self, offset: isize, row_count: usize) {
        let first = other.first_row as isize + offset;
        let start = first.max(0);
        let end = (first + other.masks.len() as isize).min(row_count as isize);
        if start < end {
            let masks = self.rows_mut(start as usize..end as usize);
            for (mask, other) in masks.iter_mut().zip(&other.masks[(start - first) as usize..]) {
                *mask |= other;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::{Side, Site, offsets, points};

    #[test]
    fn a_support_holds_every_node_near_a_mark_and_leaves_most_others_out() {
        let mut random = fastrand::Rng::with_seed(5);
        for side in [Side::Wall, Side::Periodic].into_iter().cycle().take(40) {
            let grid = Grid::new([70, 14, 11], [[side; 2]; 3]);
            let marked = grid.cells().map(|count| random.usize(..count));
            let mut marks = Marks::new(&grid, 2);
            marks.add_stretch(marked, 1);
            let support = marks.finish();

            for node in offsets::<3>(2).filter_map(|step| grid.shifted(Site::Node, marked, step)) {
                assert!(support.holds(grid.index(node)), "{marked:?} {node:?}");
            }
            let nodes = grid.extent(Site::Node);
            let held = points(nodes).filter(|&node| support.holds(grid.index(node))).count();
            let listed: usize = support.stretches(nodes).map(|(_, columns)| columns.len()).sum();
            assert_eq!(held, listed);
            assert!(held <= 32 * 6 * 6);
        }
    }
}
