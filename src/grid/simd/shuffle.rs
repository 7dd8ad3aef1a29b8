//! The permutations and transpositions that gathers are made of.

#[cfg(target_arch = "x86_64")]
use fearless_simd::Simd as _;
use fearless_simd::{Bytes, SimdBase, f32x4, i32x4};

use super::{LANES, Lanes, Simd};

/// Lane `n` of the result is lane `offsets[n]` of `entries`, which must be one register of 4 or 8
/// lanes.
#[inline(always)]
pub(super) fn permute<S: Simd>(entries: Lanes<S>, offsets: &[i32]) -> Lanes<S> {
    let simd = entries.simd();
    let target = simd.target();
    #[cfg(target_arch = "x86_64")]
    if target.level().as_avx2().is_some() {
        // SAFETY: the processor has AVX2.
        let permuted = unsafe { super::x86::permute_8(entries.0.as_slice(), offsets) };
        return Lanes::load(simd, &permuted, 0);
    }
    // The portable shuffle moves bytes, and lane `k` is the bytes `4 k` to `4 k + 3`.
    let bytes = (i32x4::from_slice(target, offsets) * 0x0404_0404 + 0x0302_0100).to_bytes();
    let permuted = f32x4::from_slice(target, entries.0.as_slice()).swizzle_dyn(bytes);
    Lanes::load(simd, permuted.as_slice(), 0)
}

/// `result[tap]` holds `span[offsets[lane] + tap]` in each lane.
///
/// # Safety
/// Every offset must be at least 0 and at most `span.len() - 4`.
#[inline(always)]
pub(super) unsafe fn transposed_rows<S: Simd>(
    simd: S,
    span: &[f32],
    offsets: &[i32],
) -> [Lanes<S>; 4] {
    let target = simd.target();
    let mut taps = [[0.0; LANES]; 4];
    for start in (0..S::LANES).step_by(4) {
        #[cfg(target_arch = "x86_64")]
        if target.level().as_avx2().is_some() {
            // AVX2 transposes eight lanes at once, so every second turn has nothing to do.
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
        // Two rounds of interleaving transpose a 4 × 4 matrix.
        let (first_even, last_even) = rows[0].interleave(rows[2]);
        let (first_odd, last_odd) = rows[1].interleave(rows[3]);
        let (column_0, column_1) = first_even.interleave(first_odd);
        let (column_2, column_3) = last_even.interleave(last_odd);
        for (tap, column) in taps.iter_mut().zip([column_0, column_1, column_2, column_3]) {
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
    /// Loads one record of four numbers for each lane, `stride` entries apart. Vector `n` of the result
    /// holds number `n` of every record.
    #[inline(always)]
    pub fn transpose(simd: S, records: &[f32], stride: usize) -> [Self; 4] {
        assert!(stride < 1 << 16 && records.len() >= (S::LANES - 1) * stride + 4);
        let offsets: [i32; LANES] = std::array::from_fn(|lane| (lane * stride) as i32);
        // SAFETY: the assertion shows that the last record is inside `records`.
        unsafe { transposed_rows(simd, records, &offsets) }
    }
}
