//! What the level set's values mean.

use crate::grid::simd::Real;

/// The level set is a distance within this many cells of the surface, and is clamped beyond that.
pub(crate) const BAND: f32 = 3.0;

/// The fraction of a cell that lies under the surface, given the level set at the cell's centre.
#[inline(always)]
pub(crate) fn liquid_fraction<R: Real>(phi: R) -> R {
    (-phi + 0.5).clamp(0.0, 1.0)
}
