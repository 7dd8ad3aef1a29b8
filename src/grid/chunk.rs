//! Vectorised loops over the grid.

use super::parallel::{Part, Reach, Row};
use super::simd::{Flags, LANES, Lanes, Real, Simd, per_axis, prefetch};
use super::{Grid, Site};

/// How far ahead of a chunk, in entries, its fields are fetched. The processor's own prefetcher
/// loses track of a stencil's many streams.
const AHEAD: usize = 24 * LANES;

/// Up to `S::LANES` consecutive samples of a row.
#[derive(Clone, Copy)]
pub(crate) struct Chunk<S: Simd, const D: usize> {
    pub simd: S,
    pub point: [usize; D],
    index: usize,
    local: usize,
    count: usize,
    reach: Reach,
}

impl<S: Simd, const D: usize> Chunk<S, D> {
    /// The chunk of cells that starts at `point`, if that is a cell. It cannot write.
    #[inline(always)]
    pub fn of_cells(simd: S, grid: &Grid<D>, point: [usize; D]) -> Option<Self> {
        let inside = (0..D).all(|axis| point[axis] < grid.cells[axis]);
        let count = S::LANES.min(grid.cells[0].saturating_sub(point[0]));
        inside.then_some(Chunk {
            simd,
            point,
            index: grid.index(point),
            local: usize::MAX,
            count,
            reach: Reach::of(grid),
        })
    }

    /// The index of the chunk's first sample.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.index
    }

    #[inline(always)]
    pub fn splat(self, value: f32) -> Lanes<S> {
        Lanes::new(self.simd, value)
    }

    #[inline(always)]
    pub fn load(self, field: &[f32]) -> Lanes<S> {
        self.above(field, 0)
    }

    /// Announces that later chunks will read a field `stride` entries further on.
    #[inline(always)]
    pub fn prefetch(self, field: &[f32], stride: usize) {
        prefetch(field, self.index + stride + AHEAD);
    }

    /// The samples `stride` entries further on.
    #[inline(always)]
    pub fn above(self, field: &[f32], stride: usize) -> Lanes<S> {
        self.prefetch(field, stride);
        self.beside(field, stride, 0)
    }

    /// The samples `stride` entries back.
    #[inline(always)]
    pub fn below(self, field: &[f32], stride: usize) -> Lanes<S> {
        self.beside(field, 0, stride)
    }

    /// The samples `up` entries on and then `down` entries back. Each is at most a step along every axis.
    #[inline(always)]
    pub fn beside(self, field: &[f32], up: usize, down: usize) -> Lanes<S> {
        // These checks are the same for every chunk, so the compiler makes each once. Checking the
        // index itself at every load took more instructions than the arithmetic.
        assert!(field.len() >= self.reach.len);
        assert!(up <= self.reach.diagonal);
        assert!(down <= self.reach.diagonal);
        let start = self.index + up - down;
        // SAFETY: a chunk starts on a sample of its grid, so this is within its `Reach`.
        Lanes::load(self.simd, unsafe { field.get_unchecked(start..start + S::LANES) }, 0)
    }

    /// This chunk of an output.
    #[inline(always)]
    pub fn read(self, out: &[f32]) -> Lanes<S> {
        prefetch(out, self.local + AHEAD);
        Lanes::load(self.simd, out, self.local)
    }

    /// Writes this chunk of an output, and nothing past the row's end.
    #[inline(always)]
    pub fn write(self, out: &mut [f32], mut value: Lanes<S>) {
        if self.count < S::LANES {
            value = Lanes::select(self.mask(), value, self.read(out));
        }
        prefetch(out, self.local + AHEAD);
        value.store(out, self.local);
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
        per_axis(
            #[inline(always)]
            |axis| {
                let lanes = if axis == 0 { Lanes::counting(self.simd) } else { self.splat(0.0) };
                lanes + (self.point[axis] as i32 as f32 + site.offset(axis))
            },
        )
    }
}

impl<const D: usize> Part<'_, D> {
    /// The chunk that starts at one of the part's samples.
    #[inline(always)]
    pub fn chunk<S: Simd>(self, simd: S, point: [usize; D]) -> Chunk<S, D> {
        assert!((0..D).all(|axis| point[axis] < self.extent[axis]));
        let (grid, mut index) = (self.grid, point[0] + self.grid.index([0; D]));
        (1..D).for_each(|axis| index += point[axis] * grid.strides[axis]);
        let local = index - grid.index([0; D]) - self.slabs[0] * grid.slab_stride();
        let count = S::LANES.min(self.extent[0] - point[0]);
        Chunk { simd, point, index, local, count, reach: Reach::of(grid) }
    }
}

impl<const D: usize> Row<D> {
    /// The row, a vector of samples at a time.
    #[inline(always)]
    pub fn chunks<S: Simd>(self, simd: S) -> impl Iterator<Item = Chunk<S, D>> {
        (0..self.len.div_ceil(S::LANES)).map(
            #[inline(always)]
            move |n| {
                let (mut point, x) = (self.point, n * S::LANES);
                point[0] = x;
                Chunk {
                    simd,
                    point,
                    index: self.index + x,
                    local: self.local + x,
                    count: S::LANES.min(self.len - x),
                    reach: self.reach,
                }
            },
        )
    }
}

/// `for_chunks!(grid, extent, [out = field, ..], |at| body)` runs `body` in parallel for each
/// [`Chunk`] `at` of a box of samples, with the widest vectors that the processor has.
/// `out` is what `at` may write of the output `field`.
macro_rules! for_chunks {
    ($grid:expr, $extent:expr, [$($out:ident = $field:expr),*], |$at:ident| $body:expr) => {
        $crate::grid::chunk::fold_chunks!($grid, $extent, [$($out = $field),*], [], |$at| $body, ())
    };
}

/// Like [`for_chunks!`], and adds up the vectors that `body` returns.
macro_rules! sum_chunks {
    ($grid:expr, $extent:expr, [$($out:ident = $field:expr),*], |$at:ident| $body:expr) => {
        $crate::grid::chunk::fold_chunks!(
            $grid, $extent, [$($out = $field),*], [sum], |$at| sum = sum + $at.trim($body), f64::from(sum.sum())
        )
    };
}

/// Like [`for_chunks!`], with some vectors that start as zero and that `body` may change.
/// The last argument turns them into a [`Total`](super::parallel::Total).
macro_rules! fold_chunks {
    ($grid:expr, $extent:expr, [$($out:ident = $field:expr),*], [$($vector:ident),*], |$at:ident| $body:expr, $total:expr) => {
        $grid.parts($extent, [$($field),*], &|part, [$($out),*]| {
            $crate::grid::simd::vectorize!(|simd| {
                $(let mut $vector = $crate::grid::simd::Lanes::new(simd, 0.0);)*
                for row in part.rows() {
                    for $at in row.chunks(simd) {
                        $body
                    }
                }
                $total
            })
        })
    };
}

pub(crate) use {fold_chunks, for_chunks, sum_chunks};
