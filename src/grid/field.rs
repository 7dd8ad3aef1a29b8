//! Storage for one scalar on the grid.

use std::ops::{Deref, DerefMut};

use ndarray::{Array3, ArrayView3, ArrayViewMut3, ShapeBuilder, StrideShape};

use super::simd::LANES;
use super::{Grid, Site};

/// One `f32` for every index of a [`Grid`], aligned to a cache line.
#[derive(Debug, Default)]
pub(crate) struct Field {
    storage: Vec<f32>,
    start: usize,
    end: usize,
}

/// A staggered vector field: component `a` lives on the faces normal to axis `a`.
pub(crate) type Faces<const D: usize> = [Field; D];

impl Field {
    /// Zeros. The system only backs the pages that get written.
    fn zeros(len: usize) -> Self {
        let storage = vec![0.0f32; len + LANES];
        let start = (storage.as_ptr().addr() / size_of::<f32>()).wrapping_neg() % LANES;
        Self { storage, start, end: start + len }
    }
}

impl Clone for Field {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl Deref for Field {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.storage[self.start..self.end]
    }
}

impl DerefMut for Field {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.storage[self.start..self.end]
    }
}

impl<const D: usize> Grid<D> {
    /// A field of zeros.
    pub fn field(&self) -> Field {
        Field::zeros(self.len())
    }

    /// A staggered field of zeros.
    pub fn faces(&self) -> Faces<D> {
        std::array::from_fn(|_| self.field())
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
        copy.assign(&view);
        copy
    }

    /// The inverse of [`Self::export`]. Ghosts are zero.
    pub fn import(&self, site: Site, samples: ArrayView3<f32>) -> Field {
        let mut field = self.field();
        self.view_mut(site, &mut field).assign(&samples);
        field
    }

    fn shape(&self, site: Site) -> StrideShape<ndarray::Ix3> {
        let extent = self.extent(site);
        let deep = |values: [usize; D]| [0, 1, 2].map(|axis| *values.get(axis).unwrap_or(&1));
        deep(extent).strides(deep(self.strides))
    }
}
