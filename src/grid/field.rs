//! Storage for one scalar on the grid.

use std::ops::{Deref, DerefMut};

use ndarray::{Array3, ArrayView3, ArrayViewMut3, Axis, ShapeBuilder, StrideShape};

use super::pages::{Density, Pages};
use super::parallel::each_chunk;
use super::{Grid, Site};

/// One `f32` for every index of a [`Grid`], aligned to a cache line.
#[derive(Debug, Default)]
pub(crate) struct Field(Pages);

/// A staggered vector field: component `a` lives on the faces normal to axis `a`.
pub(crate) type Faces<const D: usize> = [Field; D];

impl Field {
    /// Entries that one task clears or copies.
    const STRETCH: usize = 1 << 15;

    pub fn clear(&mut self) {
        each_chunk(self, Self::STRETCH, &|_, entries| entries.fill(0.0));
    }

    /// Replaces each entry, ghosts and padding too, by a function of it and of another field's.
    pub fn combine(&mut self, other: &Field, value: impl Fn(f32, f32) -> f32 + Sync) {
        each_chunk(self, Self::STRETCH, &|number, entries| {
            let pairs = entries.iter_mut().zip(&other[number * Self::STRETCH..]);
            pairs.for_each(|(ours, &theirs)| *ours = value(*ours, theirs));
        });
    }

    pub fn assign(&mut self, source: &Field) {
        each_chunk(self, Self::STRETCH, &|number, entries| {
            entries.copy_from_slice(&source[number * Self::STRETCH..][..entries.len()]);
        });
    }
}

impl Clone for Field {
    fn clone(&self) -> Self {
        if self.is_empty() {
            return Self::default();
        }
        let mut copy = Self(Pages::zeros(self.len(), Density::Dense));
        copy.assign(self);
        copy
    }
}

impl Deref for Field {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        self.0.entries()
    }
}

impl DerefMut for Field {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        self.0.entries_mut()
    }
}

impl<const D: usize> Grid<D> {
    /// A field of zeros.
    pub fn field(&self) -> Field {
        Field(Pages::zeros(self.len(), Density::Dense))
    }

    /// A field of zeros of which little will be written.
    pub fn sparse_field(&self) -> Field {
        Field(Pages::zeros(self.len(), Density::Sparse))
    }

    /// A staggered field of zeros.
    pub fn faces(&self) -> Faces<D> {
        std::array::from_fn(|_| self.field())
    }

    /// A staggered field of zeros of which little will be written.
    pub fn sparse_faces(&self) -> Faces<D> {
        std::array::from_fn(|_| self.sparse_field())
    }

    /// A field whose samples are a function of their position. Ghosts are zero.
    pub fn sample(&self, site: Site, value: impl Fn([f64; D]) -> f32 + Sync) -> Field {
        let mut field = self.field();
        self.update(self.extent(site), &mut field, |point, _, _| value(site.position(point)));
        field
    }

    /// The net flow out of a cell.
    #[inline]
    pub fn divergence(&self, flux: &Faces<D>, cell: usize) -> f32 {
        (0..D).map(|axis| flux[axis][cell + self.strides[axis]] - flux[axis][cell]).sum()
    }

    /// The samples without ghosts, indexed `[i, j, k]` and one deep in 2D.
    pub fn view<'a>(&self, site: Site, field: &'a Field) -> ArrayView3<'a, f32> {
        ArrayView3::from_shape(self.shape(site), &field[self.index([0; D])..])
            .expect("the field belongs to this grid")
    }

    /// Like [`Self::view`], for writing.
    pub fn view_mut<'a>(&self, site: Site, field: &'a mut Field) -> ArrayViewMut3<'a, f32> {
        ArrayViewMut3::from_shape(self.shape(site), &mut field[self.index([0; D])..])
            .expect("the field belongs to this grid")
    }

    /// A copy of the samples, stored with `i` fastest.
    pub fn export(&self, site: Site, field: &Field) -> Array3<f32> {
        let view = self.view(site, field);
        let mut copy = Array3::zeros(view.raw_dim().f());
        // ndarray walks the last axis fastest.
        copy.view_mut().reversed_axes().assign(&view.t());
        copy
    }

    /// The inverse of [`Self::export`]. Ghosts are zero.
    pub fn import(&self, site: Site, samples: ArrayView3<f32>) -> Field {
        let mut field = self.field();
        self.view_mut(site, &mut field).reversed_axes().assign(&samples.t());
        field
    }

    fn shape(&self, site: Site) -> StrideShape<ndarray::Ix3> {
        let extent = self.extent(site);
        let deep = |values: [usize; D]| [0, 1, 2].map(|axis| *values.get(axis).unwrap_or(&1));
        deep(extent).strides(deep(self.strides))
    }
}

/// Copies a staggered field.
pub(crate) fn assign<const D: usize>(to: &mut Faces<D>, from: &Faces<D>) {
    to.iter_mut().zip(from).for_each(|(to, from)| to.assign(from));
}

/// The components that a grid has, of a vector that has room for three. Loops take all three as outputs.
pub(crate) fn components<const D: usize>(vector: &[Field; 3]) -> &Faces<D> {
    vector.first_chunk().expect("there are at most three axes")
}

/// As [`components`].
pub(crate) fn components_mut<const D: usize>(vector: &mut [Field; 3]) -> &mut Faces<D> {
    vector.first_chunk_mut().expect("there are at most three axes")
}

/// Copies what fits of an array whose first entry goes to `corner`. Both have `i` fastest.
pub(crate) fn paste(mut to: ArrayViewMut3<f32>, mut from: ArrayView3<f32>, corner: [isize; 3]) {
    for (axis, corner) in (0..3).map(Axis).zip(corner) {
        let (start, end) =
            (corner.max(0), (corner + from.len_of(axis) as isize).min(to.len_of(axis) as isize));
        if start >= end {
            return;
        }
        to.slice_axis_inplace(axis, (start..end).into());
        from.slice_axis_inplace(axis, (start - corner..end - corner).into());
    }
    to.reversed_axes().assign(&from.t());
}
