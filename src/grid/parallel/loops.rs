//! Parallel loops over the rows and single samples of a grid.

use std::ops::Range;

use super::Total;
use super::rows::{Row, Samples};
use crate::grid::{Field, Grid};

/// Takes a row, some of its columns, and the row's part of each output.
type StretchBody<'a, const D: usize, const N: usize, T> =
    dyn Fn(Row<D>, Range<usize>, [&mut [f32]; N]) -> T + Sync + 'a;

impl<const D: usize> Grid<D> {
    /// Calls `body` for each stretch of some samples, with its row, its range of x, and that whole
    /// row of each output.
    pub fn stretches<const N: usize, T: Total>(
        &self,
        samples: impl Samples<D>,
        outputs: [&mut Field; N],
        body: &StretchBody<D, N, T>,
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
