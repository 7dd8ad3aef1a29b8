//! Storage for one scalar on the grid.

use std::ops::{Deref, DerefMut};

use super::pages::{Density, Pages};
use crate::grid::parallel::each_chunk;
use crate::grid::{Grid, Site};

/// Entries that one task clears or copies.
const ENTRIES_PER_TASK: usize = 1 << 15;

/// One `f32` for every index of a [`Grid`], aligned to a cache line.
#[derive(Debug, Default)]
pub(crate) struct Field(Pages);

/// A staggered vector field: component `a` lives on the faces normal to axis `a`.
pub(crate) type Faces<const D: usize> = [Field; D];

impl Field {
    /// Sets every entry to zero.
    pub fn clear(&mut self) {
        each_chunk(self, ENTRIES_PER_TASK, &|_, entries| entries.fill(0.0));
    }

    /// Replaces each entry, ghosts and padding too, by `value(entry, entry of other)`.
    pub fn combine(&mut self, other: &Field, value: impl Fn(f32, f32) -> f32 + Sync) {
        each_chunk(self, ENTRIES_PER_TASK, &|task, entries| {
            let other_entries = &other[task * ENTRIES_PER_TASK..];
            for (entry, &other_entry) in entries.iter_mut().zip(other_entries) {
                *entry = value(*entry, other_entry);
            }
        });
    }

    /// Copies every entry of a field of the same grid.
    pub fn assign(&mut self, source: &Field) {
        each_chunk(self, ENTRIES_PER_TASK, &|task, entries| {
            entries.copy_from_slice(&source[task * ENTRIES_PER_TASK..][..entries.len()]);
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

    /// A field of zeros that takes up memory only where it is written.
    pub fn sparse_field(&self) -> Field {
        Field(Pages::zeros(self.len(), Density::Sparse))
    }

    /// A staggered field of zeros.
    pub fn faces(&self) -> Faces<D> {
        std::array::from_fn(|_| self.field())
    }

    /// A staggered field of zeros that takes up memory only where it is written.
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
        (0..D).map(|axis| flux[axis][cell + self.stride(axis)] - flux[axis][cell]).sum()
    }
}

/// Copies a staggered field.
pub(crate) fn assign<const D: usize>(to: &mut Faces<D>, from: &Faces<D>) {
    for axis in 0..D {
        to[axis].assign(&from[axis]);
    }
}

/// The first `D` components of a vector field. Some vector fields have room for three components
/// even in 2D, because a loop lists its outputs one by one.
pub(crate) fn components<const D: usize>(vector: &[Field; 3]) -> &Faces<D> {
    vector.first_chunk().expect("there are at most three axes")
}

/// The first `D` components of a vector field, for writing. See [`components`].
pub(crate) fn components_mut<const D: usize>(vector: &mut [Field; 3]) -> &mut Faces<D> {
    vector.first_chunk_mut().expect("there are at most three axes")
}
