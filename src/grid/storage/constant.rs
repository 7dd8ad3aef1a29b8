//! Memory that reads as one value throughout, and takes up room only where it is written.
//!
//! The system gives that for zeros. For another value, Linux can map one small file of that value
//! again and again, and copies a page of it when the page is first written.

use memmap2::MmapMut;

/// Makes every `f32` of a fresh anonymous mapping read as `value`, without writing to the mapping.
/// Returns whether that was possible.
#[cfg(target_os = "linux")]
pub(super) fn overlay(map: &mut MmapMut, value: f32) -> bool {
    use std::fs::File;
    use std::io::Write;
    use std::os::fd::{AsRawFd, FromRawFd};

    /// A multiple of every page size.
    const MIN_TILE_BYTES: usize = 1 << 18;
    /// A process may have only some 65,000 mappings.
    const MAX_TILES: usize = 256;

    let tile_bytes = (map.len() / MAX_TILES).next_multiple_of(MIN_TILE_BYTES);
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the call only writes to `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &raw mut limit) };
    // Writing past the limit on a file's size would end the process.
    if map.len() < 4 * MIN_TILE_BYTES || limit.rlim_cur < tile_bytes as libc::rlim_t {
        return false;
    }
    // SAFETY: the name is a C string.
    let descriptor = unsafe { libc::memfd_create(c"curlflow".as_ptr(), libc::MFD_CLOEXEC) };
    if descriptor < 0 {
        return false;
    }
    // SAFETY: the descriptor is open, and nothing else owns it.
    let mut tile = unsafe { File::from_raw_fd(descriptor) };
    let values = vec![value; tile_bytes / size_of::<f32>()];
    if tile.write_all(bytemuck::cast_slice(&values)).is_err() {
        return false;
    }
    for piece in map.chunks_mut(tile_bytes) {
        let protection = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_FIXED | libc::MAP_NORESERVE;
        // SAFETY: the piece starts on a page of a mapping that is borrowed mutably, and stays mapped
        // with the same access. The new pages are private, and are unmapped with the whole.
        let address = unsafe {
            libc::mmap(
                piece.as_mut_ptr().cast(),
                piece.len(),
                protection,
                flags,
                tile.as_raw_fd(),
                0,
            )
        };
        if address == libc::MAP_FAILED {
            // The system may have unmapped the piece, so the mapping cannot be used any more.
            std::alloc::handle_alloc_error(std::alloc::Layout::for_value(piece));
        }
    }
    true
}

/// Other systems back every page of such memory.
#[cfg(not(target_os = "linux"))]
pub(super) fn overlay(_map: &mut MmapMut, _value: f32) -> bool {
    false
}
