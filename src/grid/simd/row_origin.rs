//! The index arithmetic that all cursors have in common.

use crate::grid::Grid;

/// An index into a grid's fields, with the strides that lead to the rows around that index.
#[derive(Clone, Copy)]
pub(crate) struct RowOrigin {
    index: usize,
    y_stride: usize,
    /// 0 in 2D.
    z_stride: usize,
}

impl RowOrigin {
    #[inline(always)]
    pub(super) fn new<const D: usize>(grid: &Grid<D>, index: usize) -> Self {
        let z_stride = if D == 3 { grid.slab_stride() } else { 0 };
        Self { index, y_stride: grid.stride(1), z_stride }
    }

    /// The index with the same x in a nearby row. `row` is as in [`Cursor::taps`](super::Cursor::taps).
    #[inline(always)]
    pub(super) fn in_row(self, row: [usize; 2]) -> usize {
        let [y, z] = row;
        assert!(y < 4 && z < 4);
        self.index + y * self.y_stride + z * self.z_stride - self.y_stride - self.z_stride
    }
}
