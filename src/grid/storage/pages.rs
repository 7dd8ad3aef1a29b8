//! The memory of fields: anonymous mappings, and a pool that reuses them.

use std::alloc::{Layout, handle_alloc_error};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use memmap2::{MmapMut, MmapOptions};

use super::constant::overlay;
use crate::grid::parallel::each_chunk;
use crate::grid::simd::{LANES, vectorize};

const CACHE_LINE_BYTES: usize = size_of::<[f32; LANES]>();

/// Fields that a loop reads side by side must not start in the same cache sets. So successive
/// fields start at different offsets into their mappings, and cycle through this many offsets.
const START_OFFSETS: usize = 32;

/// The distance between two start offsets.
const START_OFFSET_BYTES: usize = 17 * CACHE_LINE_BYTES;

/// Entries that one task fills.
const ENTRIES_PER_TASK: usize = 1 << 16;

/// Entries that are compared with the background, and reset, together.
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
    /// It gets huge pages if its support is large.
    Dense,
    /// Few entries will be written, whatever its support, so most pages need never be backed.
    Sparse,
}

/// Entries in pages of their own, which the system backs with memory only once they are written.
#[derive(Debug)]
pub(super) struct Pages {
    /// `None` for an empty field.
    map: Option<MmapMut>,
    /// Points into `map`.
    entries: NonNull<[f32]>,
    /// What every entry is until it is written.
    background: f32,
    density: Density,
    /// Whether the entries that have not been written share their memory. See [`overlay`].
    is_overlaid: bool,
}

// SAFETY: the pages own their entries, as a `Box<[f32]>` would.
unsafe impl Send for Pages {}
// SAFETY: shared pages give only shared access to their entries, as a `Box<[f32]>` would.
unsafe impl Sync for Pages {}

impl Default for Pages {
    fn default() -> Self {
        let entries = NonNull::from(&mut [][..]);
        Self { map: None, entries, background: 0.0, density: Density::Sparse, is_overlaid: false }
    }
}

impl Pages {
    pub fn new(len: usize, background: f32, density: Density) -> Self {
        let spare = pool().take(len, background, density);
        spare.unwrap_or_else(|| {
            let mut pages = Self::map(len, density);
            pages.background = background;
            if background.to_bits() != 0 {
                pages.is_overlaid = pages.map.as_mut().is_some_and(|map| overlay(map, background));
                if !pages.is_overlaid {
                    pages.reset();
                }
            }
            pages
        })
    }

    /// Fresh pages of zeros.
    fn map(len: usize, density: Density) -> Self {
        let serial_number = MAPPED.fetch_add(1, Ordering::Relaxed);
        let start = serial_number % START_OFFSETS * START_OFFSET_BYTES;
        let bytes = start + len * size_of::<f32>();
        let map = MmapOptions::new().len(bytes).no_reserve_swap().map_anon();
        let mut map = map.unwrap_or_else(|_| {
            handle_alloc_error(Layout::array::<f32>(len).unwrap_or(Layout::new::<f32>()))
        });
        // Some systems give huge pages unasked. The first entry that is written would then take 2 MB.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::NoHugePage);
        let entries = NonNull::from(bytemuck::cast_slice_mut(&mut map[start..]));
        Self { map: Some(map), entries, background: 0.0, density, is_overlaid: false }
    }

    /// Asks for huge pages, which spare stencils many page-table walks. No entry may have been
    /// changed yet.
    pub fn expect_dense_use(&mut self) {
        if self.density == Density::Sparse {
            return;
        }
        let was_overlaid = self.is_overlaid;
        if was_overlaid {
            let background = self.background;
            *self = Self::map(self.entries.len(), self.density);
            self.background = background;
        }
        #[cfg(target_os = "linux")]
        if let Some(map) = &self.map {
            // The system may refuse the hint.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        if was_overlaid {
            self.reset();
        }
    }

    pub fn background(&self) -> f32 {
        self.background
    }

    pub fn density(&self) -> Density {
        self.density
    }

    /// Sets every entry to the background.
    pub fn reset(&mut self) {
        let background = self.background;
        each_chunk(self.entries_mut(), ENTRIES_PER_TASK, &|_, entries| {
            vectorize!(|_simd| for piece in entries.chunks_mut(ENTRIES_PER_TEST) {
                reset(piece, background);
            })
        });
    }

    /// Whether [`Self::recycle`] would keep these pages.
    pub fn is_wanted_again(&self) -> bool {
        self.map.is_some() && pool().lengths.contains(&self.entries.len())
    }

    /// Keeps the pages for another field. Every entry must be the background again.
    pub fn recycle(self) {
        let mut pool = pool();
        if pool.lengths.contains(&self.entries.len()) {
            pool.spare.push(self);
        }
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

/// Sets some entries to a value. If they all have it already they are not written, so that pages
/// without backing stay without it.
#[inline(always)]
pub(super) fn reset(entries: &mut [f32], value: f32) {
    // The fold has no early exit, so that it is vectorised.
    if entries.iter().fold(0, |bits, entry| bits | (entry.to_bits() ^ value.to_bits())) != 0 {
        entries.fill(value);
    }
}

/// Pages that hold only their background, and are kept for the next field of their kind.
struct Pool {
    /// The field length of each live [`Recycling`].
    lengths: Vec<usize>,
    spare: Vec<Pages>,
}

impl Pool {
    /// Removes the most recently returned pages of this kind.
    fn take(&mut self, len: usize, background: f32, density: Density) -> Option<Pages> {
        let fits = |pages: &Pages| {
            pages.entries.len() == len && pages.background == background && pages.density == density
        };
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
        spare.retain(|pages| lengths.contains(&pages.entries.len()));
    }
}
