//! Parallel loops over the rows, slabs and single samples of a grid.

use std::ops::Range;

use super::rows::{Row, Samples};
use super::{Total, join, split_all};
use crate::grid::{Field, GHOSTS, Grid};

impl<const D: usize> Grid<D> {
    /// Calls `body` for each stretch of some samples, with its row, its range of x, and that whole
    /// row of each output.
    pub fn stretches<const N: usize, T: Total>(
        &self,
        samples: impl Samples<D>,
        outputs: [&mut Field; N],
        body: &(dyn Fn(Row<D>, Range<usize>, [&mut [f32]; N]) -> T + Sync),
    ) -> T {
        self.parts(&samples, outputs, &|part, mut outputs| {
            let mut total = T::default();
            for (row, columns) in samples.stretches(part) {
                let row_outputs =
                    outputs.each_mut().map(|output| &mut output[row.output_index()..][..row.len()]);
                total = total.merge(body(row, columns, row_outputs));
            }
            total
        })
    }

    /// Calls `body(slab, first, outputs)` for each slab of nodes. `body` may add to that slab and to
    /// the two beside it. Entry 0 of each output is the field's entry at index `first`.
    ///
    /// For any number of threads, the three slabs that reach an entry visit it in the same order.
    pub fn scatter<const N: usize>(
        &self,
        mut outputs: [&mut Field; N],
        body: impl Fn(usize, usize, &mut [&mut [f32]; N]) + Sync,
    ) {
        // The first pass takes slabs 0, 1, 4, 5 and so on, and the second pass takes 2, 3, 6, 7.
        // Each pair writes to four slabs, which no other pair of the same pass touches.
        let end_slab = self.cells()[D - 1] + 1;
        for first_slab in [0, 2] {
            let mut corner = [-(GHOSTS as isize); D];
            corner[D - 1] = first_slab as isize - 1;
            let first = self.ghost_index(corner);
            let slices = outputs.each_mut().map(|field| &mut field[first..]);
            self.scatter_pass(first_slab..end_slab, first, slices, &body);
        }
    }

    /// Calls the `body` of [`Self::scatter`] for the first two of every four `slabs`.
    fn scatter_pass<const N: usize>(
        &self,
        slabs: Range<usize>,
        first: usize,
        mut outputs: [&mut [f32]; N],
        body: &(impl Fn(usize, usize, &mut [&mut [f32]; N]) + Sync),
    ) {
        if slabs.len() <= 4 {
            for slab in slabs.take(2) {
                body(slab, first, &mut outputs);
            }
            return;
        }
        let lower_slabs = (slabs.len() / 2).next_multiple_of(4);
        let middle = slabs.start + lower_slabs;
        let lower_entries = lower_slabs * self.slab_stride();
        let (lower, upper) = split_all(outputs, lower_entries);
        join(
            || self.scatter_pass(slabs.start..middle, first, lower, body),
            || self.scatter_pass(middle..slabs.end, first + lower_entries, upper, body),
        );
    }

    /// Replaces each sample by `value(point, index, old value)`. This loop is not vectorised.
    pub fn update(
        &self,
        samples: impl Samples<D>,
        field: &mut Field,
        value: impl Fn([usize; D], usize, f32) -> f32 + Sync,
    ) {
        self.stretches(samples, [field], &|row, columns, [out]| {
            for (point, index) in row.samples(columns) {
                out[point[0]] = value(point, index, out[point[0]]);
            }
        });
    }

    /// Merges `value(point, index)` over some samples. This loop is not vectorised.
    pub fn total<T: Total>(
        &self,
        samples: impl Samples<D>,
        value: impl Fn([usize; D], usize) -> T + Sync,
    ) -> T {
        self.stretches(samples, [], &|row, columns, []| {
            let mut total = T::default();
            for (point, index) in row.samples(columns) {
                total = total.merge(value(point, index));
            }
            total
        })
    }

    /// The values that `pick(point, index)` finds among some samples, in the order of the layout.
    pub fn collect<T: Send>(
        &self,
        samples: impl Samples<D>,
        pick: impl Fn([usize; D], usize) -> Option<T> + Sync,
    ) -> Vec<T> {
        self.collect_stretches(samples, &|row, columns| {
            row.samples(columns).filter_map(|(point, index)| pick(point, index)).collect()
        })
    }

    /// The values that `pick` finds in each stretch of some samples, in the order of the layout.
    pub(in crate::grid) fn collect_stretches<T: Send>(
        &self,
        samples: impl Samples<D>,
        pick: &(dyn Fn(Row<D>, Range<usize>) -> Vec<T> + Sync),
    ) -> Vec<T> {
        // The stretches are joined at the end, so that each value is copied only once.
        let lists: Vec<Vec<T>> = self.stretches(samples, [], &|row, columns, []| {
            let found = pick(row, columns);
            if found.is_empty() { Vec::new() } else { vec![found] }
        });
        let mut all = Vec::with_capacity(lists.iter().map(Vec::len).sum());
        for list in lists {
            all.extend(list);
        }
        all
    }
}
