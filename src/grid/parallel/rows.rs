//! How a box of samples is divided: into parts for tasks, and each part into rows.
//!
//! The unchecked loads of a [`Chunk`](super::chunk::Chunk) rely on every [`Part`] and [`Row`] lying
//! within its grid. Only this file can make or change them.

use std::ops::Range;

use super::{Total, join, split_all};
use crate::grid::{Field, Grid};

/// A part that spans at most this many entries of a field is not worth splitting between tasks.
const MAX_ENTRIES_PER_TASK: usize = 1 << 15;

/// The consecutive slabs of a box of samples that one task works on.
#[derive(Clone, Copy)]
pub(crate) struct Part<'a, const D: usize> {
    grid: &'a Grid<D>,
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
    /// Calls `body` in parallel for the parts of a box of samples, and merges the results in order.
    /// `body` gets each output from the first sample of its part on.
    pub fn parts<const N: usize, T: Total>(
        &self,
        extent: [usize; D],
        outputs: [&mut Field; N],
        body: &(dyn Fn(Part<D>, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        assert!((0..D).all(|axis| extent[axis] <= self.cells()[axis] + 1));
        let first = self.index([0; D]);
        // A box that is empty along any axis has no rows.
        let end_slab = if extent.contains(&0) { 0 } else { extent[D - 1] };
        let whole = Part { grid: self, extent, first_slab: 0, end_slab };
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

    /// The part's rows, in the order of the layout.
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

    /// Halves the part until the pieces are small, and runs `body` on each piece.
    fn divide<const N: usize, T: Total>(
        self,
        outputs: [&mut [f32]; N],
        body: &(dyn Fn(Self, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        let slab_count = self.end_slab - self.first_slab;
        let stride = self.grid.slab_stride();
        if slab_count <= 1 || slab_count * stride <= MAX_ENTRIES_PER_TASK {
            return body(self, outputs);
        }
        let middle = self.first_slab.midpoint(self.end_slab);
        let (lower_outputs, upper_outputs) =
            split_all(outputs, (middle - self.first_slab) * stride);
        let (lower_total, upper_total) = join(
            || Self { end_slab: middle, ..self }.divide(lower_outputs, body),
            || Self { first_slab: middle, ..self }.divide(upper_outputs, body),
        );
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

    /// Each sample's point and index.
    #[inline(always)]
    pub fn samples(self) -> impl Iterator<Item = ([usize; D], usize)> {
        (0..self.len).map(move |x| {
            let mut point = self.point;
            point[0] = x;
            (point, self.index + x)
        })
    }
}
