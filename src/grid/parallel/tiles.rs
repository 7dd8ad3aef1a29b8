//! A parallel loop whose tasks add to the rows round their own.

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

use super::over_range;
use crate::grid::{Field, Grid, Support};

/// The slabs of a tile. A task reaches one more slab on either side, so two tasks that run at the
/// same time need two slabs between them.
const TILE_SLABS: usize = 2;

/// The rows of a tile in 3D. The same holds for them.
const TILE_ROWS: usize = 8;

/// The outputs of [`Grid::scatter`], as the task of one row of nodes sees them.
pub(crate) struct RowOutputs<'a, const N: usize> {
    fields: &'a SharedFields<'a, N>,
    /// The indices of the first ghosts of the rows that may be written, for x = -1. There are nine
    /// in 3D, and three in 2D, which are repeated.
    row_starts: [[usize; 3]; 3],
    /// The entries from a row's x = -1 to that of the next row.
    row_len: usize,
}

/// Fields of which several tasks write different entries.
struct SharedFields<'a, const N: usize> {
    starts: [NonNull<f32>; N],
    borrow: PhantomData<&'a mut Field>,
}

// SAFETY: the entries are reached only through `RowOutputs`, of which no two that exist at the same
// time have a row in common.
unsafe impl<const N: usize> Sync for SharedFields<'_, N> {}

impl<const N: usize> RowOutputs<'_, N> {
    /// The entries of one output in a row beside the task's own, from some x to the end of its padding.
    /// The coordinates count from -1, so `[1, 1, 1]` is the first node of the task's row. In 2D the
    /// last coordinate is ignored.
    #[inline(always)]
    pub fn entries(&mut self, output: usize, [x, y, z]: [usize; 3]) -> &mut [f32] {
        let x = x.min(self.row_len);
        // SAFETY: the entries lie in a row that only this task writes, within a field of the grid.
        // The result borrows `self` mutably, so there is one such slice at a time.
        unsafe {
            let first = self.fields.starts[output].add(self.row_starts[z][y] + x);
            NonNull::slice_from_raw_parts(first, self.row_len - x).as_mut()
        }
    }
}

impl<const D: usize> Grid<D> {
    /// Calls `body(first node, outputs)` for each row of nodes that a support may have. `body` may
    /// add to that row and to those round it.
    ///
    /// For any number of threads, the rows that reach an entry visit it in the same order.
    pub fn scatter<const N: usize>(
        &self,
        support: &Support,
        outputs: [&mut Field; N],
        body: &(dyn Fn([usize; D], &mut RowOutputs<N>) + Sync),
    ) {
        let starts = outputs.map(|field| {
            assert!(field.len() >= self.len());
            NonNull::from(&mut field[..]).cast()
        });
        let fields = SharedFields { starts, borrow: PhantomData };
        let slab_count = self.cells()[D - 1] + 1;
        let row_count = if D == 3 { self.cells()[1] + 1 } else { 1 };
        let visit_tile = |slabs: Range<usize>, rows: Range<usize>| {
            for slab in slabs {
                let supported = support.rows(slab);
                for row in rows.start.max(supported.start)..rows.end.min(supported.end) {
                    let mut first = [row; D];
                    first[0] = 0;
                    first[D - 1] = slab;
                    body(first, &mut self.row_outputs(&fields, first));
                }
            }
        };

        // Each pass takes every second tile along both axes, so its tiles have no rows in common.
        for [slab_parity, row_parity] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
            let slab_tiles = Tiles { size: TILE_SLABS, parity: slab_parity, end: slab_count };
            let row_tiles = Tiles { size: TILE_ROWS, parity: row_parity, end: row_count };
            over_range(0..slab_tiles.count(), 1, &|numbers| {
                for slabs in numbers.map(|number| slab_tiles.get(number)) {
                    if support.samples_in(slabs.clone()) != Some(0) {
                        over_range(0..row_tiles.count(), 1, &|numbers| {
                            numbers.for_each(|number| {
                                visit_tile(slabs.clone(), row_tiles.get(number))
                            });
                        });
                    }
                }
            });
        }
    }

    fn row_outputs<'a, const N: usize>(
        &self,
        fields: &'a SharedFields<'a, N>,
        first_node: [usize; D],
    ) -> RowOutputs<'a, N> {
        let corner = self.ghost_index(first_node.map(|x| x as isize - 1));
        let z_stride = if D == 3 { self.slab_stride() } else { 0 };
        let row_starts =
            [0, 1, 2].map(|z| [0, 1, 2].map(|y| corner + y * self.stride(1) + z * z_stride));
        RowOutputs { fields, row_starts, row_len: self.stride(1) }
    }
}

/// Every second tile along an axis.
#[derive(Clone, Copy)]
struct Tiles {
    size: usize,
    /// Whether these are the even tiles or the odd ones.
    parity: usize,
    /// The number of samples along the axis.
    end: usize,
}

impl Tiles {
    fn count(self) -> usize {
        (self.end.div_ceil(self.size) + 1 - self.parity) / 2
    }

    fn get(self, number: usize) -> Range<usize> {
        let start = (2 * number + self.parity) * self.size;
        start..self.end.min(start + self.size)
    }
}
