//! Reads a field at sixteen places at once.
//!
//! Hardware gathers fetch one number at a time, and on many processors more slowly than plain loads,
//! so they are not used. There are three ways instead.
//!
//! - Neighbouring samples, and particles that are sorted by cell, mostly read the same few rows.
//!   With AVX-512 the lanes are served in groups that fit a window of 32 entries, where a tap costs
//!   one permutation of two registers.
//! - Otherwise, if the lanes stand on consecutive samples, as they mostly do when a grid is advected,
//!   a tap is one load.
//! - Otherwise each lane loads its four taps along x at once, and those rows are transposed.

use fearless_simd::{Simd, SimdBase, SimdFrom, f32x4, f32x16, i32x16};

use super::{Blend, Cursor, LANES, Lanes, Mask};
use crate::grid::Grid;

/// Entries in a window.
const WINDOW: usize = 2 * LANES;

/// The [`Cursor`] of [`Lanes`]: lane `n` stands at index `base + offsets[n]`.
#[derive(Clone, Copy)]
pub(crate) struct Taps<S: Simd> {
    simd: S,
    base: usize,
    offsets: [i32; LANES],
    /// Unused with windows, where offsets wrap round.
    spread: Spread,
}

#[derive(Clone, Copy)]
enum Spread {
    /// Offset `n` is `n`.
    Consecutive,
    /// No offset is negative or larger than this.
    Within(usize),
}

#[inline(always)]
pub(super) fn gather<S: Simd, const D: usize, T: Blend<Lanes<S>>>(
    grid: &Grid<D>,
    point: [Lanes<S>; D],
    stencil: impl Fn(Taps<S>) -> T,
) -> T {
    let simd = point[0].0.simd;
    let mut index = simd.cvt_i32_f32x16(point[0].0) + grid.index([0; D]) as i32;
    for axis in 1..D {
        index += simd.cvt_i32_f32x16(point[axis].0) * grid.strides[axis] as i32;
    }
    if !has_windows(simd) {
        return stencil(Taps::without_windows(simd, index));
    }
    let indices: [i32; LANES] = index.into();
    let mut waiting = Mask::first(LANES);
    let mut result = None;
    loop {
        // Lanes mostly rise, so the window starts a little below the first one that waits. It
        // loads faster from the start of a cache line, unless the lanes then need a second one:
        // if they span 10 entries or more, it starts just 6 below the first.
        let first = indices[waiting.0.trailing_zeros() as usize % LANES];
        let spread = (10..WINDOW as i32).contains(&indices[LANES - 1].wrapping_sub(first));
        let base = if spread { first - 6 } else { (first - 4) & -(LANES as i32) };
        let fits = index.simd_gt(base) & index.simd_lt(base + WINDOW as i32 - 2);
        let served = Mask(simd.to_bitmask_mask32x16(fits) as u16);
        let values = stencil(Taps {
            simd,
            base: base as u32 as usize,
            offsets: (index - base).into(),
            spread: Spread::Consecutive,
        });
        let merged = match result {
            Some(earlier) => T::blend(served, values, earlier),
            None => values,
        };
        waiting = waiting & !served;
        if !waiting.any() {
            return merged;
        }
        result = Some(merged);
    }
}

#[inline(always)]
fn has_windows<S: Simd>(_simd: S) -> bool {
    #[cfg(target_arch = "x86_64")]
    return _simd.level().as_avx512().is_some();
    #[cfg(not(target_arch = "x86_64"))]
    false
}

impl<S: Simd> Taps<S> {
    #[inline(always)]
    fn without_windows(simd: S, index: i32x16<S>) -> Self {
        let low = simd.reduce_min_i32x16(index);
        let (offsets, counting) = (index - low, simd.cvt_i32_f32x16(Lanes::counting(simd).0));
        let spread = match simd.all_true_mask32x16(offsets.simd_eq(counting)) {
            true => Spread::Consecutive,
            false => Spread::Within(simd.reduce_max_i32x16(index).abs_diff(low) as usize),
        };
        Self { simd, base: low as u32 as usize, offsets: offsets.into(), spread }
    }
}

impl<S: Simd> Cursor<Lanes<S>> for Taps<S> {
    #[inline(always)]
    fn taps(self, field: &[f32], row: isize, first: isize, count: usize) -> [Lanes<S>; 4] {
        let (simd, start) = (self.simd, self.base.wrapping_add_signed(row));
        let mut taps = [Lanes::new(simd, 0.0); 4];
        #[cfg(target_arch = "x86_64")]
        if has_windows(simd) {
            let window = field[start..].first_chunk().expect("fields end in slack");
            for n in 0..count {
                // SAFETY: the processor has AVX-512.
                let tap = unsafe { x86::permute(window, self.offsets, first as i32 + n as i32) };
                taps[n] = Lanes(f32x16::simd_from(simd, tap));
            }
            return taps;
        }
        let start = start.wrapping_add_signed(first);
        let Spread::Within(reach) = self.spread else {
            let span = &field[start..start.wrapping_add(LANES + 3)];
            for n in 0..count {
                taps[n] = Lanes::load(simd, span, n);
            }
            return taps;
        };
        let span = &field[start..start.wrapping_add(reach + 4)];
        // SAFETY: `without_windows` is the only maker of this spread, and it keeps every offset within
        // `0..=reach`. So `span` holds the four entries from each.
        let rows = unsafe { transposed_rows(simd, span, &self.offsets) };
        taps[..count].copy_from_slice(&rows[..count]);
        taps
    }
}

/// Tap `n` has the entries `offsets + n`.
///
/// # Safety
/// Every offset must be at least 0, and have four entries of `span` from it on.
#[inline(always)]
unsafe fn transposed_rows<S: Simd>(simd: S, span: &[f32], offsets: &[i32; LANES]) -> [Lanes<S>; 4] {
    let mut taps = [[[0.0; 4]; 4]; 4];
    #[cfg(target_arch = "x86_64")]
    if simd.level().as_avx2().is_some() {
        // SAFETY: the processor has AVX2, and the caller vouches for the offsets.
        let [a, b, c, d] = unsafe { x86::transposed_rows(span, offsets) };
        return [
            Lanes::load(simd, &a, 0),
            Lanes::load(simd, &b, 0),
            Lanes::load(simd, &c, 0),
            Lanes::load(simd, &d, 0),
        ];
    }
    for quarter in 0..4 {
        let mut rows = [f32x4::splat(simd, 0.0); 4];
        for n in 0..4 {
            let offset = offsets[4 * quarter + n] as u32 as usize;
            // SAFETY: the caller vouches for the offsets.
            rows[n] = f32x4::from_slice(simd, unsafe { span.get_unchecked(offset..offset + 4) });
        }
        let (first_even, last_even) = simd.interleave_f32x4(rows[0], rows[2]);
        let (first_odd, last_odd) = simd.interleave_f32x4(rows[1], rows[3]);
        let (a, b) = simd.interleave_f32x4(first_even, first_odd);
        let (c, d) = simd.interleave_f32x4(last_even, last_odd);
        taps[0][quarter] = a.into();
        taps[1][quarter] = b.into();
        taps[2][quarter] = c.into();
        taps[3][quarter] = d.into();
    }
    let mut lanes = [Lanes::new(simd, 0.0); 4];
    for n in 0..4 {
        lanes[n] = Lanes::load(simd, taps[n].as_flattened(), 0);
    }
    lanes
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::{LANES, WINDOW};

    /// The entries `offsets + x` of the window, round its end.
    #[inline]
    #[target_feature(enable = "avx512f")]
    pub(super) fn permute(window: &[f32; WINDOW], offsets: [i32; LANES], x: i32) -> [f32; LANES] {
        // SAFETY: these are vectors and arrays of plain numbers, of the same sizes.
        unsafe {
            let [low, high] = transmute::<[f32; WINDOW], [__m512; 2]>(*window);
            let offsets =
                _mm512_add_epi32(transmute::<[i32; LANES], __m512i>(offsets), _mm512_set1_epi32(x));
            transmute(_mm512_permutex2var_ps(low, offsets, high))
        }
    }

    /// [`super::transposed_rows`], with two rows in a register.
    ///
    /// # Safety
    /// As there, and it must be inlined into code that is compiled for AVX2.
    #[inline(always)]
    pub(super) unsafe fn transposed_rows(
        span: &[f32],
        offsets: &[i32; LANES],
    ) -> [[f32; LANES]; 4] {
        // SAFETY: the caller vouches for the processor and the offsets.
        unsafe {
            let mut taps = [[_mm256_setzero_ps(); 2]; 4];
            for half in 0..2 {
                let mut rows = [_mm256_setzero_ps(); 4];
                for n in 0..4 {
                    let low = span.as_ptr().add(offsets[8 * half + n] as u32 as usize);
                    let high = span.as_ptr().add(offsets[8 * half + n + 4] as u32 as usize);
                    rows[n] = _mm256_loadu2_m128(high, low);
                }
                let first =
                    [_mm256_unpacklo_ps(rows[0], rows[1]), _mm256_unpacklo_ps(rows[2], rows[3])];
                let last =
                    [_mm256_unpackhi_ps(rows[0], rows[1]), _mm256_unpackhi_ps(rows[2], rows[3])];
                taps[0][half] = _mm256_shuffle_ps::<0x44>(first[0], first[1]);
                taps[1][half] = _mm256_shuffle_ps::<0xEE>(first[0], first[1]);
                taps[2][half] = _mm256_shuffle_ps::<0x44>(last[0], last[1]);
                taps[3][half] = _mm256_shuffle_ps::<0xEE>(last[0], last[1]);
            }
            transmute(taps)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::Site;
    use crate::grid::simd::{Real, Scalar};

    fn agrees_with_plain_reads<S: Simd>(simd: S) {
        let grid = Grid::closed([70, 5, 4]);
        let field = grid.sample(Site::Node, |[x, y, z]| (x + 100.0 * y + 1000.0 * z) as f32);
        let row = grid.strides[1] as isize;
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..200 {
            let spread = grid.cells.map(|cells| random.usize(..=cells));
            let mut points: [[f32; LANES]; 3] =
                spread.map(|most| std::array::from_fn(|_| random.usize(..=most) as f32));
            if round % 4 == 0 {
                points = [
                    std::array::from_fn(|lane| (round / 4 + lane) as f32),
                    [5.0; LANES],
                    [4.0; LANES],
                ];
            }
            let lanes = points.map(|values| Lanes::load(simd, &values, 0));
            let found = Lanes::gather(&grid, lanes, |at| at.taps(&field, row, -1, 4));
            for lane in 0..LANES {
                let point = points.map(|values| Scalar(values[lane].into()));
                let plain = Scalar::gather(&grid, point, |at| at.taps(&field, row, -1, 4));
                assert_eq!(found.map(|value| value.lane(lane)), Scalar::unwrap(plain));
            }
        }
    }

    #[test]
    fn every_instruction_set_agrees_with_plain_reads() {
        let best = fearless_simd::Level::new();
        for level in [best, fearless_simd::Level::baseline()] {
            fearless_simd::dispatch!(level, simd => agrees_with_plain_reads(simd));
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = best.as_avx2() {
            agrees_with_plain_reads(avx2);
        }
    }
}
