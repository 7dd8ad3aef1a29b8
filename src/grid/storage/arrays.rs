//! Fields as `ndarray` arrays, without their ghosts and padding.

use std::array::from_fn;

use ndarray::{Array3, ArrayView3, ArrayViewMut3, Axis, Ix3, ShapeBuilder, StrideShape};

use super::{Field, SparseArray};
use crate::grid::{Grid, Marks, Site};

impl<const D: usize> Grid<D> {
    /// A field's samples, indexed `[i, j, k]`. In 2D the array is one sample deep.
    pub fn view<'a>(&self, site: Site, field: &'a Field) -> ArrayView3<'a, f32> {
        ArrayView3::from_shape(self.shape(site), &field[self.index([0; D])..])
            .expect("the field belongs to this grid")
    }

    /// A field's samples for writing, indexed as in [`Self::view`].
    pub fn view_mut<'a>(&self, site: Site, field: &'a mut Field) -> ArrayViewMut3<'a, f32> {
        ArrayViewMut3::from_shape(self.shape(site), &mut field[self.index([0; D])..])
            .expect("the field belongs to this grid")
    }

    /// A copy of a field's samples, stored with `i` fastest. If the field's background is 0, the
    /// array takes up memory only in the field's support.
    pub fn export(&self, site: Site, field: &Field) -> Array3<f32> {
        let mut copy = Array3::from_elem(self.view(site, field).raw_dim().f(), field.background());
        let extent = self.extent(site);
        let entries = copy.as_slice_memory_order_mut().expect("the array is contiguous");
        for (row, columns) in field.support().stretches(extent) {
            let row_number = if D == 3 { row[1] + extent[1] * row[D - 1] } else { row[1] };
            entries[row_number * extent[0]..][columns.clone()]
                .copy_from_slice(&field[self.index(row)..][columns]);
        }
        copy
    }

    /// A copy of a field's samples times a factor, with the field's support.
    pub fn export_sparse(&self, site: Site, field: &Field, factor: f32) -> SparseArray {
        let extent = self.extent(site);
        let shape = from_fn(|axis| if axis < D { extent[axis] } else { 1 });
        let in_array = |corner: [usize; D], is_upper: bool| {
            from_fn(|axis| if axis < D { corner[axis] } else { usize::from(is_upper) })
        };
        let support = field.support().mapped(extent, Marks::in_array(shape, 0), in_array);
        SparseArray::new(shape, factor * field.background(), support, &|mut plane| {
            let k = plane.k;
            plane.each_stretch(|j, columns, entries| {
                let first = self.index(from_fn(|axis| [columns.start, j, k][axis]));
                for (entry, value) in entries.iter_mut().zip(&field[first..]) {
                    *entry = factor * value;
                }
            });
        })
    }

    /// The inverse of [`Self::export`]. Ghosts are zero.
    pub fn import(&self, site: Site, samples: ArrayView3<f32>) -> Field {
        let mut field = self.field();
        self.view_mut(site, &mut field).reversed_axes().assign(&samples.t());
        field
    }

    fn shape(&self, site: Site) -> StrideShape<Ix3> {
        let mut extent = [1; 3];
        extent[..D].copy_from_slice(&self.extent(site));
        let mut strides = [1; 3];
        strides[..D].copy_from_slice(&self.strides());
        extent.strides(strides)
    }
}

/// Copies `from` into `to`, so that the first entry of `from` lands at `corner`. Entries that fall
/// outside `to` are dropped. Both arrays are stored with `i` fastest.
pub(crate) fn paste(mut to: ArrayViewMut3<f32>, mut from: ArrayView3<f32>, corner: [isize; 3]) {
    for (axis, shift) in (0..3).map(Axis).zip(corner) {
        let start = shift.max(0);
        let end = (shift + from.len_of(axis) as isize).min(to.len_of(axis) as isize);
        if start >= end {
            return;
        }
        to.slice_axis_inplace(axis, (start..end).into());
        from.slice_axis_inplace(axis, (start - shift..end - shift).into());
    }
    to.reversed_axes().assign(&from.t());
}
