//! The memory of fields: anonymous mappings, and a pool that reuses them.

use std::alloc::{Layout, handle_alloc_error};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use memmap2::MmapMut;

use crate::grid::parallel::each_chunk;
use crate::grid::simd::{LANES, vectorize};

const CACHE_LINE_BYTES: usize = size_of::<[f32; LANES]>();

/// Fields that a loop reads side by side must not start in the same cache sets. So successive
/// fields start at different offsets into their mappings, and cycle through this many offsets.
const START_OFFSETS: usize = 32;

/// The distance between two start offsets.
const START_OFFSET_BYTES: usize = 17 * CACHE_LINE_BYTES;

/// Entries that one task clears in recycled pages.
const ENTRIES_PER_TASK: usize = 1 << 16;

/// Entries of a sparse field that are tested for zero, and cleared, together.
const ENTRIES_PER_TEST: usize = 1 << 8;

static MAPPED: AtomicUsize = AtomicUsize::new(0);

/// The number of fields that this process has mapped. A counting allocator does not see them,
/// because their pages come straight from the system.
pub fn fields_mapped() -> usize {
    MAPPED.load(Ordering::Relaxed)
}

/// How much of a field will be written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Density {
    /// Every entry will be written, so huge pages waste nothing.
    Dense,
    /// Few entries will be written, so most pages need never be backed.
    Sparse,
}

/// Entries in pages of their own, which the system backs with memory only once they are written.
#[derive(Debug)]
pub(super) struct Pages {
    /// `None` for an empty field.
    map: Option<MmapMut>,
    /// Points into `map`.
    entries: NonNull<[f32]>,
    density: Density,
}

// SAFETY: the pages own their entries, as a `Box<[f32]>` would.
unsafe impl Send for Pages {}
// SAFETY: shared pages give only shared access to their entries, as a `Box<[f32]>` would.
unsafe impl Sync for Pages {}

impl Default for Pages {
    fn default() -> Self {
        Self { map: None, entries: NonNull::from(&mut [][..]), density: Density::Sparse }
    }
}

impl Pages {
    pub fn zeros(len: usize, density: Density) -> Self {
        let spare = pool().take(len, density);
        match spare {
            Some(pages) => pages.cleared(),
            None => Self::map(len, density),
        }
    }

    fn map(len: usize, density: Density) -> Self {
        let serial_number = MAPPED.fetch_add(1, Ordering::Relaxed);
        let start = serial_number % START_OFFSETS * START_OFFSET_BYTES;
        let bytes = start + len * size_of::<f32>();
        let mut map = MmapMut::map_anon(bytes).unwrap_or_else(|_| {
            handle_alloc_error(Layout::array::<f32>(len).unwrap_or(Layout::new::<f32>()))
        });
        #[cfg(target_os = "linux")]
        if density == Density::Dense {
            // Huge pages spare stencils many page-table walks. The system may refuse the hint.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        let entries = NonNull::from(bytemuck::cast_slice_mut(&mut map[start..]));
        Self { map: Some(map), entries, density }
    }

    /// Sets every entry to zero. In a sparse field, entries that are zero already are not written,
    /// so that pages without backing stay without it.
    fn cleared(mut self) -> Self {
        let is_dense = self.density == Density::Dense;
        each_chunk(self.entries_mut(), ENTRIES_PER_TASK, &|_, entries| {
            vectorize!(|_simd| for piece in entries.chunks_mut(ENTRIES_PER_TEST) {
                if is_dense || has_set_bits(piece) {
                    piece.fill(0.0);
                }
            })
        });
        self
    }

    #[inline(always)]
    pub fn entries(&self) -> &[f32] {
        // SAFETY: the mapping lives as long as `self`, never moves, and has no other user.
        unsafe { self.entries.as_ref() }
    }

    #[inline(always)]
    pub fn entries_mut(&mut self) -> &mut [f32] {
        // SAFETY: as in `entries`, and `self` is borrowed mutably.
        unsafe { self.entries.as_mut() }
    }
}

/// Whether any entry differs from +0. The fold has no early exit, so that it is vectorised.
#[inline(always)]
fn has_set_bits(entries: &[f32]) -> bool {
    entries.iter().fold(0, |bits, entry| bits | entry.to_bits()) != 0
}

impl Drop for Pages {
    fn drop(&mut self) {
        if self.map.is_some() {
            let mut pool = pool();
            if pool.lengths.contains(&self.entries.len()) {
                pool.spare.push(Self { map: self.map.take(), ..*self });
            }
        }
    }
}

/// Pages that are kept for the next field of their length.
struct Pool {
    /// The field length of each live [`Recycling`].
    lengths: Vec<usize>,
    spare: Vec<Pages>,
}

impl Pool {
    /// Removes the most recently returned pages of this length and density.
    fn take(&mut self, len: usize, density: Density) -> Option<Pages> {
        let fits = |pages: &Pages| pages.entries.len() == len && pages.density == density;
        let position = self.spare.iter().rposition(fits)?;
        Some(self.spare.remove(position))
    }
}

fn pool() -> MutexGuard<'static, Pool> {
    static POOL: Mutex<Pool> = Mutex::new(Pool { lengths: Vec::new(), spare: Vec::new() });
    POOL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this guard lives, fields of one length reuse each other's pages. Moving solids make some
/// dozens of fields in each step, and the system takes longer to back fresh pages than the step
/// takes to fill them.
pub(crate) struct Recycling {
    len: usize,
}

impl Recycling {
    pub fn new(len: usize) -> Self {
        pool().lengths.push(len);
        Self { len }
    }
}

impl Drop for Recycling {
    fn drop(&mut self) {
        let mut pool = pool();
        let Pool { lengths, spare } = &mut *pool;
        if let Some(position) = lengths.iter().position(|&len| len == self.len) {
            lengths.swap_remove(position);
        }
        for mut pages in spare.extract_if(.., |pages| !lengths.contains(&pages.entries.len())) {
            // Unmap first: dropping mapped pages would lock the pool, which is locked already.
            drop(pages.map.take());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn recycled_pages_come_back_as_zeros_and_are_freed_with_their_guard() {
        const LEN: usize = 123_457;
        let kept = || pool().spare.iter().filter(|pages| pages.entries.len() == LEN).count();
        let recycling = Recycling::new(LEN);
        for density in [Density::Dense, Density::Sparse] {
            let mut pages = Pages::zeros(LEN, density);
            pages.entries_mut()[LEN - 1] = -0.0;
            let address = pages.entries().as_ptr();
            drop(pages);
            let pages = Pages::zeros(LEN, density);
            assert_eq!(pages.entries().as_ptr(), address);
            assert!(pages.entries().iter().all(|entry| entry.to_bits() == 0));
        }
        assert_eq!(kept(), 2);
        drop(recycling);
        assert_eq!(kept(), 0);
    }
}
