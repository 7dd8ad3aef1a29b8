//! Reads a field at sixteen places at once.
//!
//! Hardware gathers fetch one number at a time. But neighbouring samples, and particles that are
//! sorted by cell, mostly read the same few rows. So with AVX-512 the lanes are served in groups
//! that fit a window of 32 entries, where a tap costs one permutation of two registers.

use fearless_simd::{Simd, SimdBase, f32x16, i32x16};

use super::{Blend, Cursor, LANES, Lanes, Mask};
use crate::grid::Grid;

/// Entries in a window.
const WINDOW: usize = 2 * LANES;

/// The [`Cursor`] of [`Lanes`]: lane `n` stands at index `base + offsets[n]`.
#[derive(Clone, Copy)]
pub(crate) struct Taps<S: Simd> {
    base: usize,
    offsets: i32x16<S>,
    /// No offset is larger or negative. Unused with windows, where offsets wrap round.
    reach: usize,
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
        let (low, high) = (simd.reduce_min_i32x16(index), simd.reduce_max_i32x16(index));
        let reach = high.abs_diff(low) as usize;
        return stencil(Taps { base: low as u32 as usize, offsets: index - low, reach });
    }
    let indices: [i32; LANES] = index.into();
    let mut waiting = Mask::first(LANES);
    let mut result = None;
    loop {
        // Lanes mostly rise, so the window starts just below the first one that waits.
        let base = indices[waiting.0.trailing_zeros() as usize % LANES] - 6;
        let offsets = index - base;
        let fits = offsets.simd_ge(1) & offsets.simd_lt(WINDOW as i32 - 2);
        let served = Mask(simd.to_bitmask_mask32x16(fits) as u16);
        let values = stencil(Taps { base: base as usize, offsets, reach: 0 });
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

impl<S: Simd> Cursor<Lanes<S>> for Taps<S> {
    #[inline(always)]
    fn tap(self, field: &[f32], row: isize, x: isize) -> Lanes<S> {
        let simd = self.offsets.simd;
        let start = self.base.wrapping_add_signed(row);
        #[cfg(target_arch = "x86_64")]
        if let Some(avx512) = simd.level().as_avx512() {
            let window = &field[start..start + WINDOW];
            let values = x86::permute(avx512, window, (self.offsets + x as i32).into());
            return Lanes(f32x16::from_slice(simd, &values));
        }
        let span = &field[start.wrapping_add_signed(x)..][..=self.reach];
        let offsets: [i32; LANES] = self.offsets.into();
        #[cfg(target_arch = "x86_64")]
        if simd.level().as_avx2().is_some() {
            // SAFETY: the processor has AVX2. `gather` is the only maker of `Taps`, and without
            // windows it keeps every offset within `0..=reach`, which `span` covers.
            let values = unsafe { x86::gather(span, offsets) };
            return Lanes(f32x16::from_slice(simd, &values));
        }
        Lanes(f32x16::from_slice(simd, &offsets.map(|offset| span[offset as usize])))
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256i, _mm256_i32gather_ps, _mm512_permutex2var_ps};

    use bytemuck::cast;
    use fearless_simd::{SimdBase, SimdFrom, f32x16, i32x16};

    use super::LANES;

    fearless_simd::kernel!(
        #[inline(always)]
        pub(super) fn permute(simd: Avx512, window: &[f32], offsets: [i32; LANES]) -> [f32; LANES] {
            let low = f32x16::from_slice(simd, &window[..LANES]);
            let high = f32x16::from_slice(simd, &window[LANES..]);
            let offsets = i32x16::from_slice(simd, &offsets);
            let values = _mm512_permutex2var_ps(low.into(), offsets.into(), high.into());
            f32x16::simd_from(simd, values).into()
        }
    );

    /// # Safety
    /// The processor must have AVX2, and every offset must lie within `span`.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub(super) unsafe fn gather(span: &[f32], offsets: [i32; LANES]) -> [f32; LANES] {
        let [low, high]: [__m256i; 2] = cast(offsets);
        // SAFETY: the caller vouches for the offsets.
        cast(unsafe {
            [
                _mm256_i32gather_ps::<4>(span.as_ptr(), low),
                _mm256_i32gather_ps::<4>(span.as_ptr(), high),
            ]
        })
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
        for _ in 0..200 {
            let spread = grid.cells.map(|cells| random.usize(..=cells));
            let points: [[f32; LANES]; 3] =
                spread.map(|most| std::array::from_fn(|_| random.usize(..=most) as f32));
            let lanes = points.map(|values| Lanes::load(simd, &values, 0));
            let found =
                Lanes::gather(&grid, lanes, |at| [at.tap(&field, 0, -1), at.tap(&field, row, 2)]);
            for lane in 0..LANES {
                let point = points.map(|values| Scalar(values[lane].into()));
                let plain = Scalar::gather(&grid, point, |at| {
                    [at.tap(&field, 0, -1), at.tap(&field, row, 2)]
                });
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
