//! Parallel loops over the grid. They allocate nothing, and split the work in the same places for
//! any number of threads, so that sums come out the same to the last bit.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::waiting::help_until;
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

/// [`rayon::join`], whose machinery is then compiled once and not for each caller. The thread that ends
/// first [stays awake](super::waiting) for the other.
pub(crate) fn join<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    fn both(a: &mut (dyn FnMut() + Send), b: &mut (dyn FnMut() + Send)) {
        let (is_taken, is_done) = (AtomicBool::new(false), AtomicBool::new(false));
        let ours = || {
            a();
            if is_taken.load(Relaxed) {
                help_until(&|| is_done.load(Relaxed));
            }
        };
        let theirs = || {
            is_taken.store(true, Relaxed);
            let outcome = catch_unwind(AssertUnwindSafe(b));
            is_done.store(true, Relaxed);
            outcome.unwrap_or_else(|panic| resume_unwind(panic));
        };
        rayon::join(ours, theirs);
    }
    let (mut a, mut b, mut first, mut second) = (Some(a), Some(b), None, None);
    both(&mut || first = a.take().map(|a| a()), &mut || second = b.take().map(|b| b()));
    first.zip(second).expect("both have run")
}

/// Calls `body(number, chunk)` in parallel for each `size` items of a slice. This and
/// [`over_range`] stand in for rayon's iterators, each use of which takes a second to compile.
pub(crate) fn each_chunk<T: Send>(
    items: &mut [T],
    size: usize,
    body: &(dyn Fn(usize, &mut [T]) + Sync),
) {
    let count = items.len().div_ceil(size);
    if count > 1 {
        let (lower, upper) = items.split_at_mut(count / 2 * size);
        let later = |number, chunk: &mut [T]| body(count / 2 + number, chunk);
        join(|| each_chunk(lower, size, body), || each_chunk(upper, size, &later));
    } else if count == 1 {
        body(0, items);
    }
}

/// Combines, in order, what `body` gives in parallel for pieces of a range of at most `size`.
pub(crate) fn over_range<T: Total>(
    range: Range<usize>,
    size: usize,
    body: &(dyn Fn(Range<usize>) -> T + Sync),
) -> T {
    if range.len() <= size {
        return body(range);
    }
    let middle = range.start.midpoint(range.end);
    let (lower, upper) = join(
        || over_range(range.start..middle, size, body),
        || over_range(middle..range.end, size, body),
    );
    lower.merge(upper)
}

/// `items.iter().map(value).collect()`, in parallel pieces of at most `size`.
pub(crate) fn map_all<T: Sync, U: Send>(
    items: &[T],
    size: usize,
    value: impl Fn(&T) -> U + Sync,
) -> Vec<U> {
    over_range(0..items.len(), size, &|range| items[range].iter().map(&value).collect())
}

/// Cuts each slice in two.
pub(crate) fn split_all<T, const N: usize>(
    mut slices: [&mut [T]; N],
    at: usize,
) -> ([&mut [T]; N], [&mut [T]; N]) {
    let lower = std::array::from_fn(|n| slices[n].split_off_mut(..at).expect("the cut is inside"));
    (lower, slices)
}

/// Some slabs of a box of samples: one task's share.
#[derive(Clone, Copy)]
pub(crate) struct Part<'a, const D: usize> {
    pub(super) grid: &'a Grid<D>,
    pub(super) extent: [usize; D],
    /// The first, and the one after the last.
    pub slabs: [usize; 2],
}

/// A line of samples along x.
#[derive(Clone, Copy)]
pub(crate) struct Row<const D: usize> {
    /// The first sample; its x is 0.
    #[deprecated(note = "use point()")]
    pub point: [usize; D],
    /// The first sample's index in a field, and in its part's outputs.
    #[deprecated(note = "use index()")]
    pub index: usize,
    pub(super) local: usize,
    #[deprecated(note = "use len()")]
    pub len: usize,
    pub(super) reach: Reach,
}

/// What any vector that starts on a sample of a grid may read, in a field of at least `len` entries:
/// up to `diagonal` entries to either side, which is one step along every axis.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub len: usize,
    pub diagonal: usize,
}

impl Reach {
    #[inline(always)]
    pub fn of<const D: usize>(grid: &Grid<D>) -> Self {
        Self { len: grid.len(), diagonal: grid.index([0; D]) - grid.readable()[0] }
    }
}

impl<const D: usize> Part<'_, D> {
    #[inline(always)]
    pub fn rows(self) -> impl Iterator<Item = Row<D>> {
        let mut point = [0; D];
        point[D - 1] = self.slabs[0];
        let (first, strides) = (self.grid.index(point), self.grid.strides);
        let (mut local, reach) = (0, Reach::of(self.grid));
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let row = (point[D - 1] < self.slabs[1]).then_some(Row {
                    point,
                    index: first + local,
                    local,
                    len: self.extent[0],
                    reach,
                });
                (point[1], local) = (point[1] + 1, local + strides[1]);
                if D == 3 && point[1] == self.extent[1] {
                    (point[1], point[D - 1]) = (0, point[D - 1] + 1);
                    local = (point[D - 1] - self.slabs[0]) * strides[D - 1];
                }
                row
            },
        )
    }

    fn divide<const N: usize, T: Total>(
        self,
        outputs: [&mut [f32]; N],
        body: &(dyn Fn(Self, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        let ([start, end], stride) = (self.slabs, self.grid.slab_stride());
        if end - start <= 1 || (end - start) * stride <= 2 * GRAIN {
            return body(self, outputs);
        }
        let middle = start.midpoint(end);
        let (lower, upper) = split_all(outputs, (middle - start) * stride);
        let (lower, upper) = join(
            || Self { slabs: [start, middle], ..self }.divide(lower, body),
            || Self { slabs: [middle, end], ..self }.divide(upper, body),
        );
        lower.merge(upper)
    }
}

impl<const D: usize> Grid<D> {
    /// Calls `body` for the parts of a box of samples, with that part of each output.
    pub fn parts<const N: usize, T: Total>(
        &self,
        extent: [usize; D],
        outputs: [&mut Field; N],
        body: &(dyn Fn(Part<D>, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        assert!((0..D).all(|axis| extent[axis] <= self.cells[axis] + 1));
        let first = self.index([0; D]);
        Part { grid: self, extent, slabs: [0, extent[D - 1]] }
            .divide(outputs.map(|field| &mut field[first..]), body)
    }

    /// Calls `body` for each row of a box of samples, with that row of each output.
    pub fn rows<const N: usize, T: Total>(
        &self,
        extent: [usize; D],
        outputs: [&mut Field; N],
        body: &(dyn Fn(Row<D>, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        self.parts(extent, outputs, &|part, mut outputs| {
            part.rows().fold(T::default(), |total, row| {
                total.merge(body(
                    row,
                    outputs.each_mut().map(|out| &mut out[row.local..][..row.len]),
                ))
            })
        })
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
        join(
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
        self.rows(extent, [field], &|row, [out]| {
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
        self.rows(extent, [], &|row, []| {
            row.samples().fold(T::default(), |sum, (point, index)| sum.merge(value(point, index)))
        })
    }

    /// The values that `pick(point, index)` finds in a box of samples, in the order of the layout.
    pub fn collect<T: Send>(
        &self,
        extent: [usize; D],
        pick: impl Fn([usize; D], usize) -> Option<T> + Sync,
    ) -> Vec<T> {
        self.collect_rows(extent, &|row| {
            row.samples().filter_map(|(point, index)| pick(point, index)).collect()
        })
    }

    pub(super) fn collect_rows<T: Send>(
        &self,
        extent: [usize; D],
        pick: &(dyn Fn(Row<D>) -> Vec<T> + Sync),
    ) -> Vec<T> {
        // The rows are joined at the end, so that each value is copied only once.
        let rows: Vec<Vec<T>> = self.rows(extent, [], &|row, []| {
            let found = pick(row);
            if found.is_empty() { Vec::new() } else { vec![found] }
        });
        let mut all = Vec::with_capacity(rows.iter().map(Vec::len).sum());
        rows.into_iter().for_each(|row| all.extend(row));
        all
    }
}

impl<const D: usize> Row<D> {
    /// The row's first sample, whose x is 0.
    #[inline(always)]
    pub fn point(self) -> [usize; D] {
        self.point
    }

    /// The index of the row's first sample.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.index
    }

    /// The number of samples in the row.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.len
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
