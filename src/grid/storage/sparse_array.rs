//! A 3D array that has one value nearly everywhere, and takes up memory only where it has others.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array3, ArrayView3, ShapeBuilder};

use super::pages::{Density, Pages};
use crate::grid::Support;
use crate::grid::parallel::each_chunk;

/// It is indexed `[i, j, k]`, and stored with `i` fastest. Cloning is cheap.
#[derive(Clone, Debug)]
pub(crate) struct SparseArray {
    pages: Arc<Pages>,
    shape: [usize; 3],
    support: Support,
}

/// One plane of a [`SparseArray`] at constant `k`, while it is being filled.
pub(crate) struct ArrayPlane<'a> {
    pub k: usize,
    /// All of the plane's entries.
    pub values: &'a mut [f32],
    shape: [usize; 3],
    support: &'a Support,
}

impl SparseArray {
    /// An array of `background`, of which `fill` changes the entries in `support`.
    pub fn new(
        shape: [usize; 3],
        background: f32,
        support: Support,
        fill: &(dyn Fn(ArrayPlane) + Sync),
    ) -> Self {
        let density = if support.is_whole() { Density::Dense } else { Density::Sparse };
        let mut pages = Pages::new(shape.iter().product(), background, density);
        if support.is_whole() {
            pages.expect_dense_use();
        }
        each_chunk(pages.entries_mut(), (shape[0] * shape[1]).max(1), &|k, values| {
            if !support.rows(k).is_empty() {
                fill(ArrayPlane { k, values, shape, support: &support });
            }
        });
        Self { pages: Arc::new(pages), shape, support }
    }

    /// An array whose entries in `support` are a function of their indices.
    pub fn from_fn(
        shape: [usize; 3],
        background: f32,
        support: Support,
        value: impl Fn([usize; 3]) -> f32 + Sync,
    ) -> Self {
        Self::new(shape, background, support, &|plane| plane.update(|point, _| value(point)))
    }

    pub fn view(&self) -> ArrayView3<'_, f32> {
        ArrayView3::from_shape(self.shape.f(), self.values()).expect("the shape fits the entries")
    }

    /// All entries, with `i` fastest.
    #[inline(always)]
    pub fn values(&self) -> &[f32] {
        self.pages.entries()
    }

    #[inline(always)]
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    /// The value outside the support.
    pub fn background(&self) -> f32 {
        self.pages.background()
    }

    pub fn support(&self) -> &Support {
        &self.support
    }

    /// Each stretch of the support: its first entry's indices, and its values.
    pub fn stretches(&self) -> impl Iterator<Item = ([usize; 3], &[f32])> {
        self.support.stretches(self.shape).map(|([_, j, k], columns)| {
            let first = [columns.start, j, k];
            (first, &self.values()[self.position(first)..][..columns.len()])
        })
    }

    /// Applies a function to every entry.
    pub fn map(&self, new_value: impl Fn(f32) -> f32 + Sync) -> Self {
        let background = new_value(self.background());
        Self::from_fn(self.shape, background, self.support.clone(), |point| new_value(self[point]))
    }

    /// Replaces each entry in the support by `new_value(indices, entry)`.
    pub fn map_indexed(&self, new_value: impl Fn([usize; 3], f32) -> f32 + Sync) -> Self {
        let support = self.support.clone();
        Self::from_fn(self.shape, self.background(), support, |point| new_value(point, self[point]))
    }

    #[inline(always)]
    fn position(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.shape[0] * (j + self.shape[1] * k)
    }
}

impl std::ops::Index<[usize; 3]> for SparseArray {
    type Output = f32;

    #[inline(always)]
    fn index(&self, point: [usize; 3]) -> &f32 {
        &self.values()[self.position(point)]
    }
}

impl From<Array3<f32>> for SparseArray {
    fn from(array: Array3<f32>) -> Self {
        Self::from_fn(array.dim().into(), 0.0, Support::WHOLE, |point| array[point])
    }
}

impl ArrayPlane<'_> {
    /// Replaces each entry in the support by `value(indices, old value)`.
    pub fn update(mut self, value: impl Fn([usize; 3], f32) -> f32) {
        let k = self.k;
        self.each_stretch(|j, columns, entries| {
            for (i, entry) in columns.zip(entries) {
                *entry = value([i, j, k], *entry);
            }
        });
    }

    /// Calls `body(j, range of i, entries)` for each stretch of the support.
    pub fn each_stretch(&mut self, mut body: impl FnMut(usize, Range<usize>, &mut [f32])) {
        let [width, height, _] = self.shape;
        let rows = self.support.rows(self.k);
        for j in rows.start..rows.end.min(height) {
            for columns in self.support.columns(j, self.k) {
                let columns = columns.start..columns.end.min(width);
                body(j, columns.clone(), &mut self.values[j * width..][columns]);
            }
        }
    }
}
