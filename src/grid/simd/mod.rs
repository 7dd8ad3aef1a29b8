//! The number types that kernels are generic over.
//!
//! A kernel is written once, for any [`Real`]. It runs on [`Lanes`], a vector of `f32`, for speed,
//! and on [`Scalar`], one `f64`, for probes, rare cases and tests.
//!
//! Code that runs under [`vectorize!`] must be inlined into the macro's body to use the wider
//! instructions. That is why so much of it, closures included, is `#[inline(always)]`.

mod gather;
mod lanes;
mod prefetch;
mod real;
mod real_for_lanes;
mod real_for_scalar;
mod row_origin;
mod scalar;
mod shuffle;
mod target;
mod vectors;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use lanes::{Flags, Lanes};
pub(crate) use prefetch::prefetch;
pub(crate) use real::{Blend, Cursor, Mask, Real};
pub(crate) use scalar::Scalar;
pub(crate) use target::{LANES, Simd, Wide, instruction_set, level, vectorize};
pub(crate) use vectors::{advance, axes, dot, per_axis};
