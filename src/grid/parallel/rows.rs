//! How a box of samples is divided: into parts for tasks, and each part into rows.
//!
//! The unchecked loads of a [`Chunk`](super::chunk::Chunk) rely on every [`Part`] and [`Row`] lying
//! within its grid. Only this file can make or change them.

use std::ops::Range;

use super::{Total, join, split_all};
use crate::grid::support::Columns;
use crate::grid::{Field, Grid, Support};

/// A part that spans at most this many entries of a field is not worth splitting between tasks.
const MAX_ENTRIES_PER_TASK: usize = 1 << 15;

/// A part with fewer samples of a support than this is not worth handing to another thread.
const MIN_SHARED_SAMPLES: usize = 1 << 12;

static WHOLE: Support = Support::WHOLE;

/// The samples that a loop visits: a box, given by its extent, or a part of one.
pub(crate) trait Samples<const D: usize>: Sync {
    /// The size of the box, which starts at sample 0.
    fn extent(&self) -> [usize; D];

    /// The support that the loop's outputs get.
    fn support(&self) -> &Support {
        &WHOLE
    }

    /// The stretches that are visited in one part, each as its row and its range of x.
    #[inline(always)]
    fn stretches(&self, part: Part<D>) -> impl Iterator<Item = (Row<D>, Range<usize>)> {
        part.rows().map(
            #[inline(always)]
            |row| (row, 0..row.len()),
        )
    }
}

impl<const D: usize> Samples<D> for [usize; D] {
    #[inline(always)]
    fn extent(&self) -> [usize; D] {
        *self
    }
}

/// The samples of a box that lie in a support.
#[derive(Clone)]
pub(crate) struct Active<const D: usize> {
    support: Support,
    extent: [usize; D],
}

impl<const D: usize> Samples<D> for Active<D> {
    #[inline(always)]
    fn extent(&self) -> [usize; D] {
        self.extent
    }

    #[inline(always)]
    fn support(&self) -> &Support {
        &self.support
    }

    #[inline(always)]
    fn stretches(&self, part: Part<D>) -> impl Iterator<Item = (Row<D>, Range<usize>)> {
        part.stretches()
    }
}

impl Support {
    /// The support's samples among the first `extent` along each axis.
    pub fn active<const D: usize>(&self, extent: [usize; D]) -> Active<D> {
        Active { support: self.clone(), extent }
    }
}

impl Field {
    /// The samples of the field's support among the first `extent` along each axis.
    pub fn active<const D: usize>(&self, extent: [usize; D]) -> Active<D> {
        self.support().active(extent)
    }
}

/// The consecutive slabs of a box of samples that one task works on.
#[derive(Clone, Copy)]
pub(crate) struct Part<'a, const D: usize> {
    grid: &'a Grid<D>,
    support: &'a Support,
    /// The size of the whole box, which is at most the grid's number of nodes along each axis.
    extent: [usize; D],
    first_slab: usize,
    /// The slab after the part's last one.
    end_slab: usize,
}

/// A line of samples along x.
#[derive(Clone, Copy)]
pub(crate) struct Row<const D: usize> {
    point: [usize; D],
    index: usize,
    output_index: usize,
    len: usize,
    reach: Reach,
}

/// The limits within which a vector load near any sample of a grid stays inside a field.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    field_len: usize,
    max_offset: usize,
}

impl Reach {
    #[inline(always)]
    pub fn of<const D: usize>(grid: &Grid<D>) -> Self {
        Self { field_len: grid.len(), max_offset: grid.index([0; D]) - grid.first_ghost() }
    }

    /// The minimum number of entries that the field must have.
    #[inline(always)]
    pub fn field_len(self) -> usize {
        self.field_len
    }

    /// How many entries before or after a sample the load may start: one step along every axis.
    #[inline(always)]
    pub fn max_offset(self) -> usize {
        self.max_offset
    }
}

impl<const D: usize> Grid<D> {
    /// Calls `body` in parallel for the parts of some samples, and merges the results in order.
    /// The outputs get the samples' support. `body` gets each from the first sample of its part on.
    #[inline]
    pub fn parts<const N: usize, T: Total>(
        &self,
        samples: &impl Samples<D>,
        outputs: [&mut Field; N],
        body: &(dyn Fn(Part<D>, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        self.parts_in(samples.extent(), samples.support(), outputs, body)
    }

    /// [`Self::parts`] of a support within a box.
    pub fn parts_in<const N: usize, T: Total>(
        &self,
        extent: [usize; D],
        support: &Support,
        mut outputs: [&mut Field; N],
        body: &(dyn Fn(Part<D>, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        assert!((0..D).all(|axis| extent[axis] <= self.cells()[axis] + 1));
        for output in &mut outputs {
            output.confine(support);
        }
        let first = self.index([0; D]);
        // A box that is empty along any axis has no rows.
        let end_slab = if extent.contains(&0) { 0 } else { extent[D - 1] };
        let whole = Part { grid: self, support, extent, first_slab: 0, end_slab };
        whole.divide(outputs.map(|field| &mut field[first..]), body)
    }
}

impl<'a, const D: usize> Part<'a, D> {
    #[inline(always)]
    pub(super) fn grid(self) -> &'a Grid<D> {
        self.grid
    }

    /// The size of the whole box that this is a part of.
    #[inline(always)]
    pub(super) fn extent(self) -> [usize; D] {
        self.extent
    }

    /// The part's coordinates along the slowest axis.
    #[inline(always)]
    pub fn slabs(self) -> Range<usize> {
        self.first_slab..self.end_slab
    }

    /// All of the part's rows, in the order of the layout.
    #[inline(always)]
    pub fn rows(self) -> impl Iterator<Item = Row<D>> {
        let mut point = [0; D];
        point[D - 1] = self.first_slab;
        let first_index = self.grid.index(point);
        let strides = self.grid.strides();
        let reach = Reach::of(self.grid);
        let mut output_index = 0;
        std::iter::from_fn(
            #[inline(always)]
            move || {
                if point[D - 1] >= self.end_slab {
                    return None;
                }
                let index = first_index + output_index;
                let row = Row { point, index, output_index, len: self.extent[0], reach };
                point[1] += 1;
                output_index += strides[1];
                if D == 3 && point[1] == self.extent[1] {
                    point[1] = 0;
                    point[D - 1] += 1;
                    output_index = (point[D - 1] - self.first_slab) * strides[D - 1];
                }
                Some(row)
            },
        )
    }

    /// The stretches of the loop's support in the part, each as its row and its range of x.
    #[inline(always)]
    pub fn stretches(self) -> impl Iterator<Item = (Row<D>, Range<usize>)> {
        let first_index = self.grid.index([0; D]) + self.first_slab * self.grid.slab_stride();
        let len = self.extent[0];
        let rows_per_slab = if D == 3 { self.extent[1] } else { 1 };
        let reach = Reach::of(self.grid);
        let mut row = Row { point: [0; D], index: first_index, output_index: 0, len, reach };
        let mut next_slab = self.first_slab;
        let mut rows = 0..0;
        let mut columns = Columns::default();
        std::iter::from_fn(
            #[inline(always)]
            move || loop {
                if let Some(Range { start, end }) = columns.next() {
                    if start < len {
                        return Some((row, start..end.min(len)));
                    }
                } else if let Some(y) = rows.next() {
                    let slab = next_slab - 1;
                    columns = self.support.columns(y, slab);
                    row.point[1] = y;
                    row.point[D - 1] = slab;
                    row.output_index = y * self.grid.stride(1)
                        + (slab - self.first_slab) * self.grid.slab_stride();
                    row.index = first_index + row.output_index;
                } else if next_slab < self.end_slab {
                    rows = self.support.rows(next_slab);
                    rows.end = rows.end.min(rows_per_slab);
                    next_slab += 1;
                } else {
                    return None;
                }
            },
        )
    }

    /// Halves the part until the pieces are small, and runs `body` on each piece.
    fn divide<const N: usize, T: Total>(
        self,
        outputs: [&mut [f32]; N],
        body: &(dyn Fn(Self, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        // A support changes which pieces are run, but not where they are cut or how they are merged.
        if self.support.samples_in(self.slabs()) == Some(0) {
            return T::default();
        }
        let slab_count = self.end_slab - self.first_slab;
        let stride = self.grid.slab_stride();
        if slab_count <= 1 || slab_count * stride <= MAX_ENTRIES_PER_TASK {
            return body(self, outputs);
        }
        let middle = self.first_slab.midpoint(self.end_slab);
        let (lower_outputs, upper_outputs) =
            split_all(outputs, (middle - self.first_slab) * stride);
        let lower = || Self { end_slab: middle, ..self }.divide(lower_outputs, body);
        let upper = || Self { first_slab: middle, ..self }.divide(upper_outputs, body);
        let is_worth_sharing =
            [self.first_slab..middle, middle..self.end_slab].into_iter().all(|half| {
                self.support.samples_in(half).is_none_or(|samples| samples >= MIN_SHARED_SAMPLES)
            });
        let (lower_total, upper_total) =
            if is_worth_sharing { join(lower, upper) } else { (lower(), upper()) };
        lower_total.merge(upper_total)
    }
}

impl<const D: usize> Row<D> {
    /// The row's first sample, whose x is 0.
    #[inline(always)]
    pub fn point(self) -> [usize; D] {
        self.point
    }

    /// The index of the row's first sample in a field.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.index
    }

    /// The index of the row's first sample in the outputs of its part.
    #[inline(always)]
    pub(super) fn output_index(self) -> usize {
        self.output_index
    }

    /// The number of samples in the row.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(super) fn reach(self) -> Reach {
        self.reach
    }

    /// The point and the index of each sample in a range of x.
    #[inline(always)]
    pub fn samples(self, columns: Range<usize>) -> impl Iterator<Item = ([usize; D], usize)> {
        columns.map(move |x| {
            let mut point = self.point;
            point[0] = x;
            (point, self.index + x)
        })
    }
}
