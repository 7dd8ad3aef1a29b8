//! Vectorised loops over the grid.

use std::ops::Range;

use super::rows::{Part, Reach, Row};
use crate::grid::simd::{Flags, LANES, Lanes, Real, Simd, axes, prefetch};
use crate::grid::{Grid, Site};

/// How many entries ahead of a chunk its fields are prefetched. The hardware prefetcher loses track
/// of a stencil's many streams.
const PREFETCH_DISTANCE: usize = 24 * LANES;

/// Up to `S::LANES` consecutive samples of a row.
///
/// A chunk *loads* from whole fields, and *reads* and *writes* the outputs of its loop, which are
/// the slices of fields that belong to one task.
///
/// Loads are unchecked. They rely only on the private fields `index` and `reach`: every constructor
/// makes `index` a sample of the grid that `reach` describes.
#[derive(Clone, Copy)]
pub(crate) struct Chunk<S: Simd, const D: usize> {
    /// The instruction set that the loop runs with.
    pub simd: S,
    /// The coordinates of the first sample.
    pub point: [usize; D],
    /// The index of the first sample in a field.
    index: usize,
    /// The index of the first sample in the loop's outputs.
    output_index: usize,
    /// The number of samples, which is less than `S::LANES` only at the end of a row.
    count: usize,
    reach: Reach,
}

impl<S: Simd, const D: usize> Chunk<S, D> {
    /// The chunk of cells that starts at `point`, or `None` if `point` is not a cell. The chunk
    /// belongs to no loop, so it can load fields but has no outputs.
    #[inline(always)]
    pub fn of_cells(simd: S, grid: &Grid<D>, point: [usize; D]) -> Option<Self> {
        let cells = grid.cells();
        let is_inside = (0..D).all(|axis| point[axis] < cells[axis]);
        let count = S::LANES.min(cells[0].saturating_sub(point[0]));
        is_inside.then_some(Chunk {
            simd,
            point,
            index: grid.index(point),
            output_index: usize::MAX,
            count,
            reach: Reach::of(grid),
        })
    }

    /// The index of the chunk's first sample.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.index
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(self, value: f32) -> Lanes<S> {
        Lanes::new(self.simd, value)
    }

    /// A field's values at the chunk's samples.
    #[inline(always)]
    pub fn load(self, field: &[f32]) -> Lanes<S> {
        self.above(field, 0)
    }

    /// Prefetches what later chunks will load from a field, `stride` entries past their own samples.
    #[inline(always)]
    pub fn prefetch(self, field: &[f32], stride: usize) {
        prefetch(field, self.index + stride + PREFETCH_DISTANCE);
    }

    /// A field's values `stride` entries after the chunk's samples.
    #[inline(always)]
    pub fn above(self, field: &[f32], stride: usize) -> Lanes<S> {
        self.prefetch(field, stride);
        self.beside(field, stride, 0)
    }

    /// A field's values `stride` entries before the chunk's samples.
    #[inline(always)]
    pub fn below(self, field: &[f32], stride: usize) -> Lanes<S> {
        self.beside(field, 0, stride)
    }

    /// A field's values at an offset of `up - down` entries from the chunk's samples, without
    /// prefetching. Neither `up` nor `down` may exceed one step along every axis.
    #[inline(always)]
    pub fn beside(self, field: &[f32], up: usize, down: usize) -> Lanes<S> {
        // These checks are the same for every chunk, so the compiler hoists them out of the loop.
        // A check of the index itself at every load would take more instructions than the arithmetic.
        assert!(field.len() >= self.reach.field_len());
        assert!(up <= self.reach.max_offset());
        assert!(down <= self.reach.max_offset());
        let start = self.index + up - down;
        // SAFETY: `index` is a sample of the grid, and the load is within that grid's `Reach`.
        let entries = unsafe { field.get_unchecked(start..start + S::LANES) };
        Lanes::load(self.simd, entries, 0)
    }

    /// An output's values at the chunk's samples.
    #[inline(always)]
    pub fn read(self, out: &[f32]) -> Lanes<S> {
        prefetch(out, self.output_index + PREFETCH_DISTANCE);
        Lanes::load(self.simd, out, self.output_index)
    }

    /// Writes this chunk of an output, and nothing past the row's end.
    #[inline(always)]
    pub fn write(self, out: &mut [f32], mut value: Lanes<S>) {
        if self.count < S::LANES {
            value = Lanes::select(self.mask(), value, self.read(out));
        }
        prefetch(out, self.output_index + PREFETCH_DISTANCE);
        value.store(out, self.output_index);
    }

    /// The lanes that are part of the row.
    #[inline(always)]
    pub fn mask(self) -> Flags<S> {
        Flags::first(self.simd, self.count)
    }

    /// `value`, with zeros past the row's end.
    #[inline(always)]
    pub fn trim(self, value: Lanes<S>) -> Lanes<S> {
        value.keep(self.mask())
    }

    /// The samples' positions.
    #[inline(always)]
    pub fn position(self, site: Site) -> [Lanes<S>; D] {
        axes!(|axis| {
            let lane_offsets = if axis == 0 { Lanes::counting(self.simd) } else { self.splat(0.0) };
            lane_offsets + (self.point[axis] as i32 as f32 + site.offset(axis))
        })
    }
}

impl<const D: usize> Part<'_, D> {
    /// The chunk that starts at one of the part's samples.
    #[inline(always)]
    pub fn chunk<S: Simd>(self, simd: S, point: [usize; D]) -> Chunk<S, D> {
        let grid = self.grid();
        let extent = self.extent();
        assert!((0..D).all(|axis| point[axis] < extent[axis]));
        let first_cell = grid.index([0; D]);
        // The stride along x is 1, which saves a multiplication over `Grid::index`.
        let mut index = first_cell + point[0];
        for axis in 1..D {
            index += point[axis] * grid.stride(axis);
        }
        let output_index = index - first_cell - self.slabs().start * grid.slab_stride();
        let count = S::LANES.min(extent[0] - point[0]);
        Chunk { simd, point, index, output_index, count, reach: Reach::of(grid) }
    }
}

impl<const D: usize> Row<D> {
    /// The row, a vector of samples at a time.
    #[inline(always)]
    pub fn chunks<S: Simd>(self, simd: S) -> impl Iterator<Item = Chunk<S, D>> {
        self.chunks_in(simd, 0..self.len())
    }

    /// Those of [`Self::chunks`] that hold some range of x.
    #[inline(always)]
    pub fn chunks_in<S: Simd>(
        self,
        simd: S,
        columns: Range<usize>,
    ) -> impl Iterator<Item = Chunk<S, D>> {
        (columns.start / S::LANES..columns.end.min(self.len()).div_ceil(S::LANES)).map(
            #[inline(always)]
            move |number| {
                let x = number * S::LANES;
                let mut point = self.point();
                point[0] = x;
                Chunk {
                    simd,
                    point,
                    index: self.index() + x,
                    output_index: self.output_index() + x,
                    count: S::LANES.min(self.len() - x),
                    reach: self.reach(),
                }
            },
        )
    }
}

/// `for_chunks!(grid, samples, [out = field, ..], |at| body)` runs `body` in parallel for each
/// [`Chunk`] `at` of some [`Samples`](super::Samples), with the widest vectors that the processor has.
/// `out` names the slice of the output `field` that `at` may read and write.
macro_rules! for_chunks {
    ($grid:expr, $extent:expr, [$($out:ident = $field:expr),*], |$at:ident| $body:expr) => {
        $crate::grid::chunk::fold_chunks!($grid, $extent, [$($out = $field),*], [], |$at| $body, ())
    };
}

/// Runs `body` as [`for_chunks!`] does, and returns the sum over all samples of the vectors that
/// `body` returns.
macro_rules! sum_chunks {
    ($grid:expr, $extent:expr, [$($out:ident = $field:expr),*], |$at:ident| $body:expr) => {
        $crate::grid::chunk::fold_chunks!(
            $grid, $extent, [$($out = $field),*], [sum], |$at| sum = sum + $at.trim($body), f64::from(sum.sum())
        )
    };
}

/// `fold_chunks!(grid, extent, [out = field, ..], [accumulator, ..], |at| body, total)` runs `body`
/// as [`for_chunks!`] does. Each task has its own accumulators: vectors that start as zero and that
/// `body` may change. At the end of a task, the expression `total` turns them into a
/// [`Total`](super::Total).
macro_rules! fold_chunks {
    ($grid:expr, $extent:expr, [$($out:ident = $field:expr),*], [$($accumulator:ident),*], |$at:ident| $body:expr, $total:expr) => {{
        let samples = $extent;
        $grid.parts(&samples, [$($field),*], &|part, [$($out),*]| {
            $crate::grid::simd::vectorize!(|simd| {
                $(let mut $accumulator = $crate::grid::simd::Lanes::new(simd, 0.0);)*
                for (row, columns) in $crate::grid::parallel::Samples::stretches(&samples, part) {
                    for $at in row.chunks_in(simd, columns) {
                        $body
                    }
                }
                $total
            })
        })
    }};
}

pub(crate) use {fold_chunks, for_chunks, sum_chunks};
