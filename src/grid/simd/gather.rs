//! Reads a field at sixteen places at once.
//!
//! Hardware gathers fetch one number at a time. But neighbouring samples, and particles that are
//! sorted by cell, mostly read the same few rows. So with AVX-512 the lanes are served in groups
//! that fit a window of 32 entries, where a tap costs one permutation of two registers.

use fearless_simd::{Simd, SimdBase, SimdFrom, f32x16};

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
    let indices: [i32; LANES] = index.into();
    let mut waiting = Mask::first(LANES);
    let mut result = None;
    loop {
        let (base, reach, served) = if has_windows(simd) {
            // Lanes mostly rise, so the window starts a little below the first one that waits. It
            // loads faster from the start of a cache line, unless the lanes then need a second one.
            let first = indices[waiting.0.trailing_zeros() as usize % LANES];
            let spread = (10..WINDOW as i32).contains(&indices[LANES - 1].wrapping_sub(first));
            let base = if spread { first - 6 } else { (first - 4) & -(LANES as i32) };
            let fits = index.simd_gt(base) & index.simd_lt(base + WINDOW as i32 - 2);
            (base, 0, Mask(simd.to_bitmask_mask32x16(fits) as u16))
        } else {
            let (low, high) = (simd.reduce_min_i32x16(index), simd.reduce_max_i32x16(index));
            (low, high.abs_diff(low) as usize, waiting)
        };
        let values = stencil(Taps {
            simd,
            base: base as u32 as usize,
            offsets: (index - base).into(),
            reach,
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

impl<S: Simd> Cursor<Lanes<S>> for Taps<S> {
    #[inline(always)]
    fn taps(self, field: &[f32], row: isize, first: isize, count: usize) -> [Lanes<S>; 4] {
        let (simd, start) = (self.simd, self.base.wrapping_add_signed(row));
        let mut taps = [Lanes::new(simd, 0.0); 4];
        for n in 0..count {
            taps[n] = Lanes(f32x16::simd_from(simd, self.fetch(field, start, first + n as isize)));
        }
        taps
    }
}

impl<S: Simd> Taps<S> {
    #[inline(always)]
    fn fetch(self, field: &[f32], start: usize, x: isize) -> [f32; LANES] {
        #[cfg(target_arch = "x86_64")]
        if has_windows(self.simd) {
            let window = field[start..].first_chunk().expect("fields end in slack");
            // SAFETY: the processor has AVX-512.
            return unsafe { x86::permute(window, self.offsets, x as i32) };
        }
        let span = &field[start.wrapping_add_signed(x)..][..=self.reach];
        #[cfg(target_arch = "x86_64")]
        if self.simd.level().as_avx2().is_some() {
            // SAFETY: the processor has AVX2. `gather` is the only maker of `Taps`, and without
            // windows it keeps every offset within `0..=reach`, which `span` covers.
            return unsafe { x86::gather(span, self.offsets) };
        }
        read_each(span, &self.offsets)
    }
}

#[inline(never)]
fn read_each(span: &[f32], offsets: &[i32; LANES]) -> [f32; LANES] {
    std::array::from_fn(|lane| span[offsets[lane] as usize])
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use bytemuck::cast;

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
