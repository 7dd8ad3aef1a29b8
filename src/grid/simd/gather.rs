//! Reads a field at a vector of places at once.
//!
//! Hardware gathers fetch one number at a time, and on many processors more slowly than plain loads,
//! so they are not used. There are three ways instead.
//!
//! - Particles that are sorted by cell mostly read the same few entries of a row. A *window* of
//!   that row is loaded, and a tap is one permutation of it. Lanes in other rows take another turn.
//! - If the lanes stand on consecutive samples, as they mostly do when a grid is advected, a tap is
//!   one load.
//! - Otherwise each lane loads its four taps along x at once, and those rows are transposed.

use fearless_simd::{Bytes, Simd as _, SimdBase, SimdFloat, SimdMask, f32x4, i32x4};

use super::{Blend, Cursor, Flags, LANES, Lanes, Place, Simd};
use crate::grid::Grid;

/// The [`Cursor`] of [`Lanes`]: lane `n` stands `offsets[n]` entries on from `base`.
///
/// Every lane is between the first ghost and the last node of a grid whose fields have `len` entries,
/// and `base` is less than 20 entries before one. The padding of such a field holds every tap.
#[derive(Clone, Copy)]
pub(crate) struct Taps<S: Simd> {
    simd: S,
    base: Place,
    offsets: S::Ints,
    len: usize,
    way: Way,
}

#[derive(Clone, Copy)]
enum Way {
    /// Lanes that are outside the window read some other entry of it.
    Window,
    Consecutive,
    Rows,
}

#[inline(always)]
pub(super) fn gather<S: Simd, const D: usize, T: Blend<Lanes<S>>>(
    grid: &Grid<D>,
    point: [Lanes<S>; D],
    stencil: impl Fn(Taps<S>) -> T,
) -> T {
    let (simd, index) = (point[0].simd(), indices(grid, point));
    let at = |way, base: i32| Taps {
        simd,
        base: Place::new(grid, base as u32 as usize),
        offsets: index - base,
        len: grid.len(),
        way,
    };
    if S::LANES == S::Native::LANES {
        let (mut base, mut served) = window(simd, index, 0);
        if is_worth_windows(simd, served) {
            let (mut waiting, mut result) = (!served, None);
            loop {
                let values = stencil(at(Way::Window, base));
                let merged = match result {
                    Some(earlier) => T::blend(Flags(served), values, earlier),
                    None => values,
                };
                if S::LANES == 4 || !waiting.any_true() {
                    return merged;
                }
                (base, served) =
                    window(simd, index, waiting.to_bitmask().trailing_zeros() as usize);
                (waiting, result) = (waiting & !served, Some(merged));
            }
        }
    } else {
        let counting = Lanes::counting(simd).0.to_int::<S::Ints>();
        if (index - index[0]).simd_eq(counting).all_true() {
            return stencil(at(Way::Consecutive, index[0]));
        }
    }
    stencil(Taps { offsets: index - lowest(grid), ..at(Way::Rows, lowest(grid)) })
}

/// Whether windows beat transposed rows, given the lanes that the first one serves. Rows cost about
/// as much as two windows of 4 lanes, or three of 8.
#[inline(always)]
fn is_worth_windows<S: Simd>(_: S, served: S::Flags) -> bool {
    match S::LANES {
        4 => served.all_true(),
        8 => served.to_bitmask().count_ones() >= 3,
        _ => true,
    }
}

#[inline(always)]
fn lowest<const D: usize>(grid: &Grid<D>) -> i32 {
    grid.readable()[0] as i32
}

/// The points' indices. One that is not a number, or not in the grid, gets some index that is.
#[inline(always)]
fn indices<S: Simd, const D: usize>(grid: &Grid<D>, point: [Lanes<S>; D]) -> S::Ints {
    let mut index = point[0].0.to_int::<S::Ints>() + grid.index([0; D]) as i32;
    for axis in 1..D {
        index += point[axis].0.to_int::<S::Ints>() * grid.strides[axis] as i32;
    }
    index.max(lowest(grid)).min(grid.readable()[1] as i32)
}

/// The start of a window that holds a lane, and all the lanes that it holds.
#[inline(always)]
fn window<S: Simd>(simd: S, index: S::Ints, lane: usize) -> (i32, S::Flags) {
    // Lanes mostly rise, so the window starts a little below this one, unless they need all of it.
    let first = index[lane % S::LANES];
    let span = index[S::LANES - 1].wrapping_sub(first);
    if has_avx512(simd) {
        // It is two registers, which load faster from the start of a cache line.
        const WIDTH: i32 = 2 * LANES as i32;
        let base = if (10..WIDTH).contains(&span) { first - 6 } else { (first - 4) & -16 };
        return (base, index.simd_gt(base) & index.simd_lt(base + WIDTH - 2));
    }
    let width = S::LANES as i32;
    let base = first - if span < width / 2 { width / 4 } else { 0 };
    (base, index.simd_gt(base - 1) & index.simd_lt(base + width))
}

#[inline(always)]
fn has_avx512<S: Simd>(_simd: S) -> bool {
    #[cfg(target_arch = "x86_64")]
    return _simd.target().level().as_avx512().is_some();
    #[cfg(not(target_arch = "x86_64"))]
    false
}

impl<S: Simd> Cursor<Lanes<S>> for Taps<S> {
    #[inline(always)]
    fn taps(self, field: &[f32], row: [usize; 2], first: isize, count: usize) -> [Lanes<S>; 4] {
        assert!(field.len() >= self.len && (-1..=0).contains(&first));
        let (simd, offsets) = (self.simd, self.offsets.as_slice());
        let mut taps = [Lanes::new(simd, 0.0); 4];
        // SAFETY: by the type's invariant the field holds this row, from one entry before any lane
        // to 32 past it. That is all that is read below.
        let row = unsafe { field.get_unchecked(self.base.in_row(row)..) };
        #[cfg(target_arch = "x86_64")]
        if has_avx512(simd) {
            for n in 0..count {
                // SAFETY: as above, and the processor has AVX-512.
                let tap = unsafe { super::x86::permute_32(row, offsets, first as i32 + n as i32) };
                taps[n] = Lanes::load(simd, &tap, 0);
            }
            return taps;
        }
        // SAFETY: as above.
        let row =
            unsafe { field.get_unchecked((field.len() - row.len()).wrapping_add_signed(first)..) };
        if let Way::Rows = self.way {
            // SAFETY: as above. With this way no offset is negative.
            return unsafe { transposed_rows(simd, row, offsets) };
        }
        for n in 0..count {
            // SAFETY: as above.
            let entries = Lanes::load(simd, unsafe { row.get_unchecked(n..n + S::LANES) }, 0);
            taps[n] = match self.way {
                Way::Window => permute(entries, offsets),
                _ => entries,
            };
        }
        taps
    }
}

/// Lane `n` gets lane `offsets[n]` of a register.
#[inline(always)]
fn permute<S: Simd>(entries: Lanes<S>, offsets: &[i32]) -> Lanes<S> {
    let (simd, target) = (entries.simd(), entries.simd().target());
    #[cfg(target_arch = "x86_64")]
    if target.level().as_avx2().is_some() {
        // SAFETY: the processor has AVX2.
        return Lanes::load(
            simd,
            &unsafe { super::x86::permute_8(entries.0.as_slice(), offsets) },
            0,
        );
    }
    let bytes = (i32x4::from_slice(target, offsets) * 0x0404_0404 + 0x0302_0100).to_bytes();
    let permuted = f32x4::from_slice(target, entries.0.as_slice()).swizzle_dyn(bytes);
    Lanes::load(simd, permuted.as_slice(), 0)
}

/// Tap `n` has the entries `offsets + n`.
///
/// # Safety
/// Every offset must be at least 0, and have four entries of `span` from it on.
#[inline(always)]
unsafe fn transposed_rows<S: Simd>(simd: S, span: &[f32], offsets: &[i32]) -> [Lanes<S>; 4] {
    let (target, mut taps) = (simd.target(), [[0.0; LANES]; 4]);
    for start in (0..S::LANES).step_by(4) {
        #[cfg(target_arch = "x86_64")]
        if target.level().as_avx2().is_some() {
            if start % 8 == 0 {
                // SAFETY: the processor has AVX2, and the caller vouches for the offsets.
                let columns = unsafe { super::x86::transposed_rows(span, &offsets[start..]) };
                for n in 0..4 {
                    taps[n][start..start + 8].copy_from_slice(&columns[n]);
                }
            }
            continue;
        }
        let mut rows = [f32x4::splat(target, 0.0); 4];
        for n in 0..4 {
            let offset = offsets[start + n] as u32 as usize;
            // SAFETY: the caller vouches for the offsets.
            rows[n] = f32x4::from_slice(target, unsafe { span.get_unchecked(offset..offset + 4) });
        }
        let (first_even, last_even) = rows[0].interleave(rows[2]);
        let (first_odd, last_odd) = rows[1].interleave(rows[3]);
        let ((a, b), (c, d)) = (first_even.interleave(first_odd), last_even.interleave(last_odd));
        for (tap, column) in taps.iter_mut().zip([a, b, c, d]) {
            column.store_slice(&mut tap[start..start + 4]);
        }
    }
    let mut lanes = [Lanes::new(simd, 0.0); 4];
    for n in 0..4 {
        lanes[n] = Lanes::load(simd, &taps[n], 0);
    }
    lanes
}

impl<S: Simd> Lanes<S> {
    /// Turns one record of four numbers a lane into four vectors.
    #[inline(always)]
    pub fn transpose(simd: S, records: &[f32], stride: usize) -> [Self; 4] {
        assert!(stride < 1 << 16 && records.len() >= (S::LANES - 1) * stride + 4);
        let offsets: [i32; LANES] = std::array::from_fn(|lane| (lane * stride) as i32);
        // SAFETY: the last record was just checked.
        unsafe { transposed_rows(simd, records, &offsets) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::Site;
    use crate::grid::simd::{Real, Scalar, Wide};

    fn agrees_with_plain_reads<S: Simd>(simd: S) {
        let grid = Grid::closed([70, 5, 4]);
        let mut field = grid.field();
        field.iter_mut().enumerate().for_each(|(index, entry)| *entry = index as f32);
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..2000 {
            // Lanes near each other or far apart, out to the first ghosts and the last nodes.
            let mut points: [[f32; LANES]; 3] = grid.extent(Site::Node).map(|nodes| {
                let low = random.isize(-1..nodes as isize);
                let high = (low + [0, 0, 1, 5, 70][random.usize(..5)]).min(nodes as isize - 1);
                std::array::from_fn(|_| random.isize(low..=high) as f32)
            });
            if round % 4 == 0 {
                points[0] = std::array::from_fn(|lane| (round % 56 + lane) as f32);
            }
            let lanes = points.map(|values| Lanes::load(simd, &values, 0));
            let row = [random.usize(..4), random.usize(..4)];
            let found = Lanes::gather(&grid, lanes, |at| at.taps(&field, row, -1, 4));
            for lane in 0..S::LANES {
                let point = points.map(|values| Scalar(values[lane].into()));
                let plain = Scalar::gather(&grid, point, |at| at.taps(&field, row, -1, 4));
                assert_eq!(found.map(|value| value.lane(lane)), Scalar::unwrap(plain));
            }
        }
        for wild in [f32::NAN, f32::INFINITY, -1e9] {
            let found = Lanes::gather(&grid, [Lanes::new(simd, wild); 3], |at| at.tap(&field));
            let [low, high] = grid.readable().map(|index| index as f64);
            assert!((low..=high).contains(&found.lane(0)));
        }
    }

    fn both_widths_agree<T: fearless_simd::Simd>(target: T) {
        agrees_with_plain_reads(Wide(target));
        agrees_with_plain_reads(Wide(target).native());
    }

    #[test]
    fn every_instruction_set_agrees_with_plain_reads() {
        let best = fearless_simd::Level::new();
        #[cfg(target_arch = "x86_64")]
        {
            best.as_avx512().into_iter().for_each(both_widths_agree);
            best.as_avx2().into_iter().for_each(both_widths_agree);
            both_widths_agree(best.as_sse4_2().unwrap());
        }
        #[cfg(not(target_arch = "x86_64"))]
        fearless_simd::dispatch!(best, target => both_widths_agree(target));
    }
}
