//! The memory of fields.

use std::alloc::{Layout, handle_alloc_error};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use memmap2::MmapMut;

use super::parallel::each_chunk;
use super::simd::{LANES, vectorize};

static MAPPED: AtomicUsize = AtomicUsize::new(0);

/// The number of fields that this process has made. Their pages do not come from the allocator.
pub fn fields_mapped() -> usize {
    MAPPED.load(Ordering::Relaxed)
}

/// How much of a field will be written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Density {
    /// All, so that huge pages waste nothing.
    Dense,
    Sparse,
}

/// Entries in pages of their own, which the system backs only when they are written.
#[derive(Debug)]
pub(super) struct Pages {
    map: Option<MmapMut>,
    entries: NonNull<[f32]>,
    density: Density,
}

// SAFETY: the pages own their entries, as a `Box<[f32]>` would.
unsafe impl Send for Pages {}
// SAFETY: as above.
unsafe impl Sync for Pages {}

impl Default for Pages {
    fn default() -> Self {
        Self { map: None, entries: NonNull::from(&mut [][..]), density: Density::Sparse }
    }
}

impl Pages {
    pub fn zeros(len: usize, density: Density) -> Self {
        let fits = |pages: &Pages| pages.entries.len() == len && pages.density == density;
        let used = {
            let spare = &mut pool().spare;
            spare.iter().rposition(fits).map(|place| spare.remove(place))
        };
        used.map_or_else(|| Self::map(len, density), Self::cleared)
    }

    fn map(len: usize, density: Density) -> Self {
        // Fields that a loop reads side by side must not start in the same cache sets. So they take
        // turns at 32 offsets, 17 cache lines apart.
        let skip = MAPPED.fetch_add(1, Ordering::Relaxed) % 32 * 17 * size_of::<[f32; LANES]>();
        let bytes = skip + len * size_of::<f32>();
        let mut map = MmapMut::map_anon(bytes).unwrap_or_else(|_| {
            handle_alloc_error(Layout::array::<f32>(len).unwrap_or(Layout::new::<f32>()))
        });
        #[cfg(target_os = "linux")]
        if density == Density::Dense {
            // Only a hint, without which stencils wait on the page tables.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        let entries = NonNull::from(bytemuck::cast_slice_mut(&mut map[skip..]));
        Self { map: Some(map), entries, density }
    }

    /// Pages that were never written stay so.
    fn cleared(mut self) -> Self {
        let is_dense = self.density == Density::Dense;
        each_chunk(self.entries_mut(), 1 << 16, &|_, entries| {
            vectorize!(|_simd| for piece in entries.chunks_mut(1 << 8) {
                if is_dense || piece.iter().fold(0, |bits, entry| bits | entry.to_bits()) != 0 {
                    piece.fill(0.0);
                }
            })
        });
        self
    }

    #[inline(always)]
    pub fn entries(&self) -> &[f32] {
        // SAFETY: the pages neither move nor go before `self` does, and nothing else refers to them.
        unsafe { self.entries.as_ref() }
    }

    #[inline(always)]
    pub fn entries_mut(&mut self) -> &mut [f32] {
        // SAFETY: as in `entries`, and `self` is borrowed mutably.
        unsafe { self.entries.as_mut() }
    }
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
    /// One for each [`Recycling`].
    lengths: Vec<usize>,
    spare: Vec<Pages>,
}

fn pool() -> MutexGuard<'static, Pool> {
    static POOL: Mutex<Pool> = Mutex::new(Pool { lengths: Vec::new(), spare: Vec::new() });
    POOL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this lives, fields of one length reuse each other's pages. Solids that move make some dozens
/// of fields in each step, and the system takes longer to back them than the step takes to fill them.
pub(crate) struct Recycling(usize);

impl Recycling {
    pub fn new(len: usize) -> Self {
        pool().lengths.push(len);
        Self(len)
    }
}

impl Drop for Recycling {
    fn drop(&mut self) {
        let mut pool = pool();
        let Pool { lengths, spare } = &mut *pool;
        if let Some(place) = lengths.iter().position(|&len| len == self.0) {
            lengths.swap_remove(place);
        }
        for mut pages in spare.extract_if(.., |pages| !lengths.contains(&pages.entries.len())) {
            // Without its map it does not come back to the pool, which is locked.
            drop(pages.map.take());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn recycled_pages_come_back_as_zeros_and_go_with_their_keeper() {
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
