//! The shuffles of a gather that have no portable form.
//!
//! # Safety
//! Each function must be inlined into code that is compiled for the instruction set that it needs.

use std::arch::x86_64::*;
use std::mem::transmute;

/// Lane `n` of the result is `row[(offsets[n] + shift) mod 32]`.
///
/// # Safety
/// The processor must have AVX-512, and `row` must have at least 32 entries.
#[inline(always)]
pub(super) unsafe fn permute_32(row: &[f32], offsets: &[i32], shift: i32) -> [f32; 16] {
    // SAFETY: the caller vouches for the processor and the row.
    unsafe {
        let low = _mm512_loadu_ps(row.as_ptr());
        let high = _mm512_loadu_ps(row.as_ptr().add(16));
        let offsets = _mm512_loadu_epi32(offsets[..16].as_ptr());
        let indices = _mm512_add_epi32(offsets, _mm512_set1_epi32(shift));
        transmute(_mm512_permutex2var_ps(low, indices, high))
    }
}

/// Lane `n` of the result is `entries[offsets[n] mod 8]`.
///
/// # Safety
/// The processor must have AVX2.
#[inline(always)]
pub(super) unsafe fn permute_8(entries: &[f32], offsets: &[i32]) -> [f32; 8] {
    // SAFETY: the caller vouches for the processor.
    unsafe {
        let offsets = _mm256_loadu_si256(offsets[..8].as_ptr().cast());
        transmute(_mm256_permutevar8x32_ps(_mm256_loadu_ps(entries[..8].as_ptr()), offsets))
    }
}

/// `result[tap][lane]` is `span[offsets[lane] + tap]`, for eight lanes and four taps. Lanes `n` and
/// `n + 4` load into the two halves of one register, and both halves are transposed at once.
///
/// # Safety
/// The processor must have AVX2. Every offset must be at least 0 and at most `span.len() - 4`.
#[inline(always)]
pub(super) unsafe fn transposed_rows(span: &[f32], offsets: &[i32]) -> [[f32; 8]; 4] {
    // SAFETY: the caller vouches for the processor and the offsets.
    unsafe {
        let mut rows = [_mm256_setzero_ps(); 4];
        for n in 0..4 {
            let low = span.as_ptr().add(offsets[n] as u32 as usize);
            let high = span.as_ptr().add(offsets[n + 4] as u32 as usize);
            rows[n] = _mm256_loadu2_m128(high, low);
        }
        let first = [_mm256_unpacklo_ps(rows[0], rows[1]), _mm256_unpacklo_ps(rows[2], rows[3])];
        let last = [_mm256_unpackhi_ps(rows[0], rows[1]), _mm256_unpackhi_ps(rows[2], rows[3])];
        transmute([
            _mm256_shuffle_ps::<0x44>(first[0], first[1]),
            _mm256_shuffle_ps::<0xEE>(first[0], first[1]),
            _mm256_shuffle_ps::<0x44>(last[0], last[1]),
            _mm256_shuffle_ps::<0xEE>(last[0], last[1]),
        ])
    }
}
