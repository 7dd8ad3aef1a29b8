//! Parallel loops over the grid. They allocate nothing, and split the work in the same places for
//! any number of threads, so that sums come out the same to the last bit.

use std::ops::Range;

use fearless_simd::Simd;

use super::simd::{LANES, Lanes, Mask, Real, per_axis};
use super::{Field, Grid};

/// Entries of a field below which a loop is not worth sharing out.
const GRAIN: usize = 1 << 14;

/// What the parts of a loop return, and how two parts combine.
pub(crate) trait Total: Default + Send {
    fn merge(self, other: Self) -> Self;
}

impl Total for () {
    fn merge(self, (): ()) {}
}

impl Total for f64 {
    fn merge(self, other: f64) -> f64 {
        self + other
    }
}

impl Total for u64 {
    fn merge(self, other: u64) -> u64 {
        self + other
    }
}

impl<T: Send> Total for Vec<T> {
    fn merge(mut self, mut other: Self) -> Self {
        self.append(&mut other);
        self
    }
}

impl<A: Total, B: Total> Total for (A, B) {
    fn merge(self, other: Self) -> Self {
        (self.0.merge(other.0), self.1.merge(other.1))
    }
}

/// The largest of some numbers that are not negative.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Max(pub f32);

impl Total for Max {
    fn merge(self, other: Max) -> Max {
        Max(self.0.max(other.0))
    }
}

/// Cuts each slice in two.
pub(crate) fn split_all<T, const N: usize>(
    mut slices: [&mut [T]; N],
    at: usize,
) -> ([&mut [T]; N], [&mut [T]; N]) {
    let lower = std::array::from_fn(|n| slices[n].split_off_mut(..at).expect("the cut is inside"));
    (lower, slices)
}

/// A line of samples along x.
#[derive(Clone, Copy)]
pub(crate) struct Row<const D: usize> {
    /// The first sample; its x is 0.
    pub point: [usize; D],
    /// The first sample's index.
    pub index: usize,
    pub len: usize,
}

impl<const D: usize> Grid<D> {
    /// Calls `body` for each row of a box of samples, with that row of each output.
    /// The slices run on past `row.len`, to a whole number of vectors.
    pub fn rows<const N: usize, T: Total>(
        &self,
        extent: [usize; D],
        outputs: [&mut Field; N],
        body: impl Fn(Row<D>, [&mut [f32]; N]) -> T + Sync,
    ) -> T {
        let first = self.index([0; D]);
        self.slabs(extent, 0..extent[D - 1], outputs.map(|field| &mut field[first..]), &body)
    }

    fn slabs<const N: usize, T: Total>(
        &self,
        extent: [usize; D],
        slabs: Range<usize>,
        mut outputs: [&mut [f32]; N],
        body: &(dyn Fn(Row<D>, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        if slabs.len() > 1 && slabs.len() * self.slab_stride() > 2 * GRAIN {
            let middle = slabs.start + slabs.len() / 2;
            let (lower, upper) = split_all(outputs, slabs.len() / 2 * self.slab_stride());
            let (lower, upper) = rayon::join(
                || self.slabs(extent, slabs.start..middle, lower, body),
                || self.slabs(extent, middle..slabs.end, upper, body),
            );
            return lower.merge(upper);
        }
        let mut point = [0; D];
        point[D - 1] = slabs.start;
        let base = self.index(point);
        let mut total = T::default();
        for slab in slabs {
            for y in 0..if D == 3 { extent[1] } else { 1 } {
                point[1] = y;
                point[D - 1] = slab;
                let row = Row { point, index: self.index(point), len: extent[0] };
                let range = row.index - base..row.index - base + row.len.next_multiple_of(LANES);
                total =
                    total.merge(body(row, outputs.each_mut().map(|out| &mut out[range.clone()])));
            }
        }
        total
    }

    /// Calls `body(slab, first, outputs)` for each slab of nodes, where `outputs` are the parts of
    /// the fields from index `first` on that hold this slab and the two beside it.
    /// Whatever the threads, each entry is visited by its three slabs in the same order.
    pub fn scatter<const N: usize>(
        &self,
        mut outputs: [&mut Field; N],
        body: impl Fn(usize, usize, &mut [&mut [f32]; N]) + Sync,
    ) {
        // Pairs of slabs with a pair between them write to different places.
        for phase in [0, 2] {
            let mut corner = [-(super::GHOSTS as isize); D];
            corner[D - 1] = phase as isize - 1;
            let first = self.ghost_index(corner);
            self.pairs(
                phase..self.cells[D - 1] + 1,
                first,
                outputs.each_mut().map(|field| &mut field[first..]),
                &body,
            );
        }
    }

    fn pairs<const N: usize>(
        &self,
        slabs: Range<usize>,
        first: usize,
        mut outputs: [&mut [f32]; N],
        body: &(impl Fn(usize, usize, &mut [&mut [f32]; N]) + Sync),
    ) {
        if slabs.len() <= 4 {
            return slabs.take(2).for_each(|slab| body(slab, first, &mut outputs));
        }
        let half = (slabs.len() / 2).next_multiple_of(4);
        let (middle, cut) = (slabs.start + half, half * self.slab_stride());
        let (lower, upper) = split_all(outputs, cut);
        rayon::join(
            || self.pairs(slabs.start..middle, first, lower, body),
            || self.pairs(middle..slabs.end, first + cut, upper, body),
        );
    }

    /// Replaces each sample by `value(point, index, old value)`. For loops that are not hot.
    pub fn update(
        &self,
        extent: [usize; D],
        field: &mut Field,
        value: impl Fn([usize; D], usize, f32) -> f32 + Sync,
    ) {
        self.rows(extent, [field], |row, [out]| {
            for (x, (point, index)) in row.samples().enumerate() {
                out[x] = value(point, index, out[x]);
            }
        });
    }

    /// Combines `value(point, index)` over a box of samples. For loops that are not hot.
    pub fn total<T: Total>(
        &self,
        extent: [usize; D],
        value: impl Fn([usize; D], usize) -> T + Sync,
    ) -> T {
        self.rows(extent, [], |row, []| {
            row.samples().fold(T::default(), |sum, (point, index)| sum.merge(value(point, index)))
        })
    }

    /// The values that `pick(point, index)` finds in a box of samples, in the order of the layout.
    pub fn collect<T: Send>(
        &self,
        extent: [usize; D],
        pick: impl Fn([usize; D], usize) -> Option<T> + Sync,
    ) -> Vec<T> {
        self.rows(extent, [], |row, []| {
            row.samples().filter_map(|(point, index)| pick(point, index)).collect()
        })
    }
}

impl<const D: usize> Row<D> {
    /// Each sample's point and index.
    #[inline(always)]
    pub fn samples(self) -> impl Iterator<Item = ([usize; D], usize)> {
        (0..self.len).map(move |x| {
            let mut point = self.point;
            point[0] = x;
            (point, self.index + x)
        })
    }

    /// The row, a vector of samples at a time.
    #[inline(always)]
    pub fn chunks<S: Simd>(self, simd: S) -> impl Iterator<Item = Chunk<S, D>> {
        (0..self.len.div_ceil(LANES)).map(
            #[inline(always)]
            move |n| {
                let mut point = self.point;
                point[0] = n * LANES;
                let count = LANES.min(self.len - point[0]);
                Chunk { simd, point, index: self.index + point[0], count }
            },
        )
    }
}

/// Up to [`LANES`] consecutive samples of a row.
#[derive(Clone, Copy)]
pub(crate) struct Chunk<S: Simd, const D: usize> {
    pub simd: S,
    pub point: [usize; D],
    pub index: usize,
    count: usize,
}

impl<S: Simd, const D: usize> Chunk<S, D> {
    /// The chunk of cells that starts at `point`, if that is a cell.
    #[inline(always)]
    pub fn of_cells(simd: S, grid: &Grid<D>, point: [usize; D]) -> Option<Self> {
        let inside = (0..D).all(|axis| point[axis] < grid.cells[axis]);
        let count = LANES.min(grid.cells[0].saturating_sub(point[0]));
        inside.then_some(Chunk { simd, point, index: grid.index(point), count })
    }

    #[inline(always)]
    pub fn splat(self, value: f32) -> Lanes<S> {
        Lanes::new(self.simd, value)
    }

    #[inline(always)]
    pub fn load(self, field: &[f32]) -> Lanes<S> {
        Lanes::load(self.simd, field, self.index)
    }

    /// The samples `stride` entries further on.
    #[inline(always)]
    pub fn above(self, field: &[f32], stride: usize) -> Lanes<S> {
        Lanes::load(self.simd, field, self.index + stride)
    }

    /// The samples `stride` entries back.
    #[inline(always)]
    pub fn below(self, field: &[f32], stride: usize) -> Lanes<S> {
        Lanes::load(self.simd, field, self.index - stride)
    }

    /// This chunk of an output row.
    #[inline(always)]
    pub fn read(self, row: &[f32]) -> Lanes<S> {
        Lanes::load(self.simd, row, self.point[0])
    }

    /// Writes this chunk of an output row, and nothing past the row's end.
    #[inline(always)]
    pub fn write(self, row: &mut [f32], mut value: Lanes<S>) {
        if self.count < LANES {
            value = Lanes::select(self.mask(), value, self.read(row));
        }
        value.store(row, self.point[0]);
    }

    /// The lanes that are part of the row.
    #[inline(always)]
    pub fn mask(self) -> Mask {
        Mask::first(self.count)
    }

    /// `value`, with zeros past the row's end.
    #[inline(always)]
    pub fn trim(self, value: Lanes<S>) -> Lanes<S> {
        value.keep(self.mask())
    }

    /// The samples' positions.
    #[inline(always)]
    pub fn position(self, site: super::Site) -> [Lanes<S>; D] {
        per_axis(
            #[inline(always)]
            |axis| {
                let lanes = if axis == 0 { Lanes::counting(self.simd) } else { self.splat(0.0) };
                lanes + (self.point[axis] as f32 + site.offset(axis))
            },
        )
    }
}

/// `for_chunks!(grid, extent, [row = field, ..], |at| body)` runs `body` in parallel for each
/// [`Chunk`] `at` of a box of samples, with the widest vectors that the processor has.
/// `row` is the current row of the output `field`.
macro_rules! for_chunks {
    ($grid:expr, $extent:expr, [$($row:ident = $field:expr),*], |$at:ident| $body:expr) => {
        $grid.rows($extent, [$($field),*], |row, [$($row),*]| {
            $crate::grid::simd::vectorize!(|simd| {
                for $at in row.chunks(simd) {
                    $body
                }
            })
        })
    };
}

/// Like [`for_chunks!`], and adds up the vectors that `body` returns.
macro_rules! sum_chunks {
    ($grid:expr, $extent:expr, [$($row:ident = $field:expr),*], |$at:ident| $body:expr) => {
        $grid.rows($extent, [$($field),*], |row, [$($row),*]| {
            $crate::grid::simd::vectorize!(|simd| {
                let mut sum = $crate::grid::simd::Lanes::new(simd, 0.0);
                for $at in row.chunks(simd) {
                    sum = sum + $at.trim($body);
                }
                f64::from(sum.sum())
            })
        })
    };
}

pub(crate) use {for_chunks, sum_chunks};
