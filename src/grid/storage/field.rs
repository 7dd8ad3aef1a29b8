//! Storage for one scalar on the grid.

use std::ops::{Deref, DerefMut, Range};

use super::pages::{Density, Pages, reset};
use crate::grid::parallel::each_chunk;
use crate::grid::{Grid, Site, Support};

/// Entries that one task clears or copies.
const ENTRIES_PER_TASK: usize = 1 << 15;

/// Slabs in which one task clears or copies a support that is not whole.
const SLABS_PER_TASK: usize = 2;

/// A field gets huge pages if its first support has at least this fraction of the rows.
const MIN_DENSE_ROWS: f64 = 0.5;

/// One `f32` for every index of a [`Grid`], aligned to a cache line.
///
/// Outside its [support](crate::grid::support) every entry is the field's *background*. That is
/// fixed when the field is made, and is 0 unless the field is made by [`Grid::field_of`].
#[derive(Debug, Default)]
pub(crate) struct Field {
    pages: Pages,
    support: Support,
    /// Whether it has never been written. Its support then counts as whole, but costs nothing to narrow.
    is_new: bool,
}

/// A staggered vector field: component `a` lives on the faces normal to axis `a`.
pub(crate) type Faces<const D: usize> = [Field; D];

impl Field {
    fn new(len: usize, background: f32, density: Density) -> Self {
        Self { pages: Pages::new(len, background, density), support: Support::WHOLE, is_new: true }
    }

    pub fn background(&self) -> f32 {
        self.pages.background()
    }

    #[inline(always)]
    pub fn support(&self) -> &Support {
        &self.support
    }

    /// Gives the field another support, and resets what it held outside that.
    #[inline]
    pub fn confine(&mut self, support: &Support) {
        if self.is_new || !self.support.is_same(support) {
            self.change_support(support);
        }
    }

    /// The field with [another support](Self::confine).
    pub fn confined(mut self, support: &Support) -> Self {
        self.confine(support);
        self
    }

    #[cold]
    fn change_support(&mut self, support: &Support) {
        if std::mem::take(&mut self.is_new) {
            if self.pages.density() == Density::Dense && support.row_fraction() >= MIN_DENSE_ROWS {
                self.pages.expect_dense_use();
            }
        } else if !support.is_whole() {
            let background = self.background();
            self.each_run(Some(support), &|_, entries| reset(entries, background));
        }
        self.support = support.clone();
    }

    /// Sets every entry to the background.
    pub fn clear(&mut self) {
        if !self.is_new {
            let background = self.background();
            self.each_run(None, &|_, entries| entries.fill(background));
        }
    }

    /// Multiplies every entry, ghosts too, by a factor. The background must be 0.
    pub fn scale(&mut self, factor: f32) {
        if !self.is_new {
            self.each_run(None, &|_, entries| {
                entries.iter_mut().for_each(|entry| *entry *= factor)
            });
        }
    }

    /// Takes the support of another field, and there replaces each entry, ghosts too, by
    /// `value(entry, entry of other)`.
    pub fn combine(&mut self, other: &Field, value: impl Fn(f32, f32) -> f32 + Sync) {
        self.confine(other.support());
        self.each_run(None, &|first, entries| {
            for (entry, &other_entry) in entries.iter_mut().zip(&other[first..]) {
                *entry = value(*entry, other_entry);
            }
        });
    }

    /// Copies a field of the same grid and the same background.
    pub fn assign(&mut self, source: &Field) {
        assert!(source.support.is_whole() || source.background() == self.background());
        self.confine(source.support());
        self.each_run(None, &|first, entries| {
            entries.copy_from_slice(&source[first..][..entries.len()]);
        });
    }

    /// Calls `body(first index, entries)` in parallel for the support's entries, less those of
    /// `excluded`, which must not be whole.
    fn each_run(&mut self, excluded: Option<&Support>, body: &(dyn Fn(usize, &mut [f32]) + Sync)) {
        let entries = self.pages.entries_mut();
        if self.support.is_whole() && excluded.is_none() {
            each_chunk(entries, ENTRIES_PER_TASK, &|task, run| body(task * ENTRIES_PER_TASK, run));
            return;
        }
        let runs = self.support.runs_outside(excluded);
        let slabs = runs.slabs();
        let stride = runs.slab_stride();
        let slabs_per_task = SLABS_PER_TASK.max(ENTRIES_PER_TASK / stride);
        let entries = &mut entries[runs.slab_start(slabs.start)..][..slabs.len() * stride];
        each_chunk(entries, slabs_per_task * stride, &|task, entries| {
            let first_slab = slabs.start + (task * slabs_per_task) as isize;
            let first = runs.slab_start(first_slab);
            for slab in (first_slab..slabs.end).take(slabs_per_task) {
                runs.each_in(slab, |Range { start, end }| {
                    body(start, &mut entries[start - first..end - first]);
                });
            }
        });
    }
}

impl Clone for Field {
    fn clone(&self) -> Self {
        if self.is_empty() {
            return Self::default();
        }
        let mut copy = Self::new(self.len(), self.background(), self.pages.density());
        if !self.is_new {
            copy.assign(self);
        }
        copy
    }
}

impl Drop for Field {
    fn drop(&mut self) {
        if !self.pages.is_wanted_again() {
            return;
        }
        if self.support.is_whole() && !self.is_new {
            self.pages.reset();
        } else if !self.is_new {
            let background = self.background();
            self.each_run(None, &|_, entries| reset(entries, background));
        }
        std::mem::take(&mut self.pages).recycle();
    }
}

impl Deref for Field {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        self.pages.entries()
    }
}

/// Only entries in the support may be changed. That of a new field becomes whole.
impl DerefMut for Field {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        if self.is_new {
            self.change_support(&Support::WHOLE);
        }
        self.pages.entries_mut()
    }
}

impl<const D: usize> Grid<D> {
    /// A field of zeros.
    pub fn field(&self) -> Field {
        self.field_of(0.0)
    }

    /// A field that has one value everywhere, which is its background.
    pub fn field_of(&self, background: f32) -> Field {
        Field::new(self.len(), background, Density::Dense)
    }

    /// A field of zeros that takes up memory only where it is written, even if its support is whole.
    pub fn sparse_field(&self) -> Field {
        Field::new(self.len(), 0.0, Density::Sparse)
    }

    /// A [sparse field](Self::sparse_field) whose entries are to be written one by one, within a support.
    pub fn field_in(&self, support: &Support) -> Field {
        self.sparse_field().confined(support)
    }

    /// One [`Self::field_in`] for each axis.
    pub fn faces_in(&self, support: &Support) -> Faces<D> {
        std::array::from_fn(|_| self.field_in(support))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::{Marks, Recycling};

    #[test]
    fn a_field_has_its_background_outside_its_support_and_when_it_is_recycled() {
        // Large enough for its pages to be shared.
        let grid = Grid::closed([83, 71, 59]);
        let around = |point| {
            let mut marks = Marks::new(&grid, 3);
            marks.add_stretch(point, 1);
            marks.finish()
        };
        let count = |field: &Field, value| field.iter().filter(|&&entry| entry == value).count();
        let _recycling = Recycling::new(grid.len());
        for background in [0.0, 3.0] {
            let mut field = grid.field_of(background).confined(&around([1, 1, 1]));
            grid.update(field.active(grid.cells()), &mut field, |_, _, _| 7.0);
            grid.mirror(Site::Cell, &mut field);
            assert_eq!(count(&field, 7.0), (16 + 2) * (5 + 2) * (5 + 2));
            assert_eq!(count(&field.clone(), 7.0), count(&field, 7.0));

            field.confine(&around([1, 7, 7]));
            assert_eq!(count(&field, background), grid.len() - (16 + 2));

            let address = field.as_ptr();
            drop(field);
            let recycled = grid.field_of(background);
            assert_eq!(recycled.as_ptr(), address);
            assert_eq!(count(&recycled, background), grid.len());
        }
    }
}
