//! Reads a field at a vector of points at once.
//!
//! Hardware gathers fetch one number at a time, and on many processors more slowly than plain loads,
//! so they are not used. There are three strategies instead.
//!
//! - Particles that are sorted by cell mostly read the same few entries of a row. A *window* of
//!   that row is loaded, and a tap is one permutation of the window. Lanes outside the window are
//!   served by another pass, with another window.
//! - If the lanes stand on consecutive samples, as they mostly do when a grid is advected, a tap is
//!   one load.
//! - Otherwise each lane loads its four taps along x at once, and those rows are transposed.

#[cfg(target_arch = "x86_64")]
use fearless_simd::Simd as _;
use fearless_simd::{SimdBase, SimdFloat, SimdMask};

use super::row_origin::RowOrigin;
use super::shuffle::{permute, transposed_rows};
use super::{Blend, Cursor, Flags, LANES, Lanes, Simd};
use crate::grid::Grid;

/// The [`Cursor`] of [`Lanes`]: lane `n` stands `offsets[n]` entries after `base`.
///
/// The unchecked loads rely on this invariant: every lane is between the first ghost and the last
/// node of a grid whose fields have `field_len` entries, and `base` is less than 20 entries before
/// such an index. The padding of a field of that grid then holds every tap.
#[derive(Clone, Copy)]
pub(crate) struct Taps<S: Simd> {
    simd: S,
    base: RowOrigin,
    offsets: S::Ints,
    field_len: usize,
    strategy: Strategy,
}

/// How a cursor reads its taps. The module's comment describes each strategy.
#[derive(Clone, Copy)]
enum Strategy {
    /// Lanes that are outside the window read some other entry of the window.
    Window,
    Consecutive,
    TransposedRows,
}

/// A few consecutive entries of a field, which fit one register, or two with AVX-512.
struct Window<S: Simd> {
    /// The index of the first entry.
    start: i32,
    /// The lanes whose samples are in the window.
    lanes: S::Flags,
}

/// Implements [`Real::gather`](super::Real::gather) for [`Lanes`].
#[inline(always)]
pub(super) fn gather<S: Simd, const D: usize, T: Blend<Lanes<S>>>(
    grid: &Grid<D>,
    point: [Lanes<S>; D],
    stencil: impl Fn(Taps<S>) -> T,
) -> T {
    let simd = point[0].simd();
    let index = indices(grid, point);
    let is_one_register = S::LANES == S::Native::LANES;
    if is_one_register {
        let mut window = Window::around(simd, index, 0);
        if window.beats_transposed_rows() {
            let mut pending = !window.lanes;
            let mut earlier_passes = None;
            loop {
                let values = stencil(Taps::new(simd, grid, index, window.start, Strategy::Window));
                let merged = match earlier_passes {
                    Some(earlier) => T::blend(Flags(window.lanes), values, earlier),
                    None => values,
                };
                // With four lanes, a window is used only if it serves all of them.
                if S::LANES == 4 || !pending.any_true() {
                    return merged;
                }
                let first_pending = pending.to_bitmask().trailing_zeros() as usize;
                window = Window::around(simd, index, first_pending);
                pending &= !window.lanes;
                earlier_passes = Some(merged);
            }
        }
    } else {
        let counting = Lanes::counting(simd).0.to_int::<S::Ints>();
        let is_consecutive = (index - index[0]).simd_eq(counting).all_true();
        if is_consecutive {
            return stencil(Taps::new(simd, grid, index, index[0], Strategy::Consecutive));
        }
    }
    // No lane is before the first ghost, so no offset is negative.
    stencil(Taps::new(simd, grid, index, grid.first_ghost() as i32, Strategy::TransposedRows))
}

/// The points' indices. A point that is not a number, or is outside the grid, gets some index
/// between the first ghost and the last node.
#[inline(always)]
fn indices<S: Simd, const D: usize>(grid: &Grid<D>, point: [Lanes<S>; D]) -> S::Ints {
    let mut index = point[0].0.to_int::<S::Ints>() + grid.index([0; D]) as i32;
    for axis in 1..D {
        index += point[axis].0.to_int::<S::Ints>() * grid.stride(axis) as i32;
    }
    index.max(grid.first_ghost() as i32).min(grid.last_node() as i32)
}

impl<S: Simd> Window<S> {
    /// A window that holds the sample of `lane`, where `index` holds the samples of all lanes.
    #[inline(always)]
    fn around(simd: S, index: S::Ints, lane: usize) -> Self {
        // Indices mostly rise from lane to lane. So the window starts only a little before this
        // lane's index, and as late as it can if the later lanes need all of its width.
        let first = index[lane % S::LANES];
        let span = index[S::LANES - 1].wrapping_sub(first);
        if has_avx512(simd) {
            // The window is two registers, which load faster from the start of a cache line.
            const WIDTH: i32 = 2 * LANES as i32;
            let start = if (10..WIDTH).contains(&span) { first - 6 } else { (first - 4) & -16 };
            // All taps come from this one window, so a lane needs one entry before it and two after.
            let lanes = index.simd_gt(start) & index.simd_lt(start + WIDTH - 2);
            return Self { start, lanes };
        }
        let width = S::LANES as i32;
        let margin = if span < width / 2 { width / 4 } else { 0 };
        let start = first - margin;
        let lanes = index.simd_gt(start - 1) & index.simd_lt(start + width);
        Self { start, lanes }
    }

    /// Whether windows are likely to be faster than transposed rows, judged by this first window.
    /// Transposed rows cost about as much as two windows of 4 lanes, or three of 8.
    #[inline(always)]
    fn beats_transposed_rows(&self) -> bool {
        match S::LANES {
            4 => self.lanes.all_true(),
            8 => self.lanes.to_bitmask().count_ones() >= 3,
            _ => true,
        }
    }
}

#[inline(always)]
fn has_avx512<S: Simd>(_simd: S) -> bool {
    #[cfg(target_arch = "x86_64")]
    return _simd.target().level().as_avx512().is_some();
    #[cfg(not(target_arch = "x86_64"))]
    false
}

impl<S: Simd> Taps<S> {
    /// A cursor on the samples `index`, whose loads start from the index `base`.
    #[inline(always)]
    fn new<const D: usize>(
        simd: S,
        grid: &Grid<D>,
        index: S::Ints,
        base: i32,
        strategy: Strategy,
    ) -> Self {
        Self {
            simd,
            base: RowOrigin::new(grid, base as u32 as usize),
            offsets: index - base,
            field_len: grid.len(),
            strategy,
        }
    }
}

impl<S: Simd> Cursor<Lanes<S>> for Taps<S> {
    #[inline(always)]
    fn taps(self, field: &[f32], row: [usize; 2], first: isize, count: usize) -> [Lanes<S>; 4] {
        assert!(field.len() >= self.field_len && (-1..=0).contains(&first));
        let simd = self.simd;
        let offsets = self.offsets.as_slice();
        let mut taps = [Lanes::new(simd, 0.0); 4];
        let row_start = self.base.in_row(row);

        #[cfg(target_arch = "x86_64")]
        if has_avx512(simd) {
            // SAFETY: by the type's invariant, the field holds this row up to 32 entries past any lane.
            let window = unsafe { field.get_unchecked(row_start..) };
            for n in 0..count {
                // SAFETY: the window has at least 32 entries, and the processor has AVX-512.
                let tap =
                    unsafe { super::x86::permute_32(window, offsets, first as i32 + n as i32) };
                taps[n] = Lanes::load(simd, &tap, 0);
            }
            return taps;
        }

        // SAFETY: by the type's invariant, the field holds this row from one entry before any lane to
        // 32 entries past it.
        let span = unsafe { field.get_unchecked(row_start.wrapping_add_signed(first)..) };
        if let Strategy::TransposedRows = self.strategy {
            // SAFETY: with this strategy no offset is negative, and `span` reaches past every lane.
            return unsafe { transposed_rows(simd, span, offsets) };
        }
        for n in 0..count {
            // SAFETY: `span` has at least 32 entries, and this load ends within the first 20.
            let entries = Lanes::load(simd, unsafe { span.get_unchecked(n..n + S::LANES) }, 0);
            taps[n] = match self.strategy {
                Strategy::Window => permute(entries, offsets),
                _ => entries,
            };
        }
        taps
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
        for (index, entry) in field.iter_mut().enumerate() {
            *entry = index as f32;
        }
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..2000 {
            // Lanes near each other or far apart, out to the first ghosts and the last nodes.
            let mut points: [[f32; LANES]; 3] = grid.extent(Site::Node).map(|nodes| {
                let low = random.isize(-1..nodes as isize);
                let spread = [0, 0, 1, 5, 70][random.usize(..5)];
                let high = (low + spread).min(nodes as isize - 1);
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
        for invalid in [f32::NAN, f32::INFINITY, -1e9] {
            let found = Lanes::gather(&grid, [Lanes::new(simd, invalid); 3], |at| at.tap(&field));
            let readable = grid.first_ghost() as f64..=grid.last_node() as f64;
            assert!(readable.contains(&found.lane(0)));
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
            if let Some(target) = best.as_avx512() {
                both_widths_agree(target);
            }
            if let Some(target) = best.as_avx2() {
                both_widths_agree(target);
            }
            both_widths_agree(best.as_sse4_2().unwrap());
        }
        #[cfg(not(target_arch = "x86_64"))]
        fearless_simd::dispatch!(best, target => both_widths_agree(target));
    }
}
