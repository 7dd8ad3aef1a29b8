//! Storage for one scalar on the grid.

use std::alloc::{Layout, handle_alloc_error};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};

use memmap2::MmapMut;
use ndarray::{Array3, ArrayView3, ArrayViewMut3, ShapeBuilder, StrideShape};

use super::parallel::each_chunk;
use super::simd::LANES;
use super::{Grid, Site};

static MAPPED: AtomicUsize = AtomicUsize::new(0);

/// The number of fields that this process has made. Their pages do not come from the allocator.
pub fn fields_mapped() -> usize {
    MAPPED.load(Ordering::Relaxed)
}

/// One `f32` for every index of a [`Grid`], aligned to a cache line.
#[derive(Debug)]
pub(crate) struct Field {
    /// Pages of its own, which the system backs only when they are written.
    _pages: Option<MmapMut>,
    /// The entries, within those pages.
    entries: NonNull<[f32]>,
}

// SAFETY: a field owns its entries, as a `Box<[f32]>` would.
unsafe impl Send for Field {}
// SAFETY: as above.
unsafe impl Sync for Field {}

impl Default for Field {
    fn default() -> Self {
        Self { _pages: None, entries: NonNull::from(&mut [][..]) }
    }
}

/// A staggered vector field: component `a` lives on the faces normal to axis `a`.
pub(crate) type Faces<const D: usize> = [Field; D];

impl Field {
    /// `dense` says that all of it will be written, so that huge pages waste nothing.
    fn zeros(len: usize, dense: bool) -> Self {
        // Fields that a loop reads side by side must not start in the same cache sets. So they take
        // turns at 32 offsets, 17 cache lines apart.
        let skip = MAPPED.fetch_add(1, Ordering::Relaxed) % 32 * 17 * size_of::<[f32; LANES]>();
        let bytes = skip + len * size_of::<f32>();
        let mut pages = MmapMut::map_anon(bytes).unwrap_or_else(|_| {
            handle_alloc_error(Layout::array::<f32>(len).unwrap_or(Layout::new::<f32>()))
        });
        #[cfg(target_os = "linux")]
        if dense {
            // Only a hint, without which stencils wait on the page tables.
            let _ = pages.advise(memmap2::Advice::HugePage);
        }
        let _ = dense;
        let entries = NonNull::from(bytemuck::cast_slice_mut(&mut pages[skip..]));
        Self { _pages: Some(pages), entries }
    }

    /// Entries that one task clears or copies.
    const STRETCH: usize = 1 << 15;

    pub fn clear(&mut self) {
        each_chunk(self, Self::STRETCH, &|_, entries| entries.fill(0.0));
    }

    pub fn assign(&mut self, source: &Field) {
        each_chunk(self, Self::STRETCH, &|number, entries| {
            entries.copy_from_slice(&source[number * Self::STRETCH..][..entries.len()]);
        });
    }
}

impl Clone for Field {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len(), true);
        copy.assign(self);
        copy
    }
}

impl Deref for Field {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        // SAFETY: the pages neither move nor go before `self` does, and nothing else refers to them.
        unsafe { self.entries.as_ref() }
    }
}

impl DerefMut for Field {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        // SAFETY: as in `deref`, and `self` is borrowed mutably.
        unsafe { self.entries.as_mut() }
    }
}

impl<const D: usize> Grid<D> {
    /// A field of zeros.
    pub fn field(&self) -> Field {
        Field::zeros(self.len(), true)
    }

    /// A field of zeros of which little will be written.
    pub fn sparse_field(&self) -> Field {
        Field::zeros(self.len(), false)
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
