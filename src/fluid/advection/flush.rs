//! Keeps fields clear of subnormal numbers, on which arithmetic is slow.

use crate::grid::simd::Real;

/// The magnitude below which a value becomes zero.
const NEGLIGIBLE: f32 = 1e-20;

/// Replaces negligible values by zero. Fading smoke would otherwise decay into subnormal numbers.
#[inline(always)]
pub(crate) fn flush_to_zero<R: Real>(value: R) -> R {
    value.keep(!value.abs().lt(NEGLIGIBLE))
}
