//! Numbers that kernels are generic over: sixteen `f32` at once for speed, or one `f64` for
//! probes, rare cases and tests. A kernel is written once, for any [`Real`].
//!
//! Code that runs under [`vectorize!`] must be inlined into it to use the wider instructions,
//! which is why so much of it, closures included, is `#[inline(always)]`.

mod gather;
mod lanes;
mod scalar;

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

pub(crate) use lanes::Lanes;
pub(crate) use scalar::Scalar;

use super::Grid;

/// The numbers in a vector: one cache line.
pub(crate) const LANES: usize = 16;

/// One number for each of some points.
pub(crate) trait Real:
    Copy
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f32, Output = Self>
    + Sub<f32, Output = Self>
    + Mul<f32, Output = Self>
{
    type Cursor: Cursor<Self>;

    /// `value` in every lane.
    fn splat(self, value: f32) -> Self;
    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn floor(self) -> Self;
    fn sqrt(self) -> Self;
    fn less(self, other: Self) -> Mask;
    fn select(mask: Mask, chosen: Self, otherwise: Self) -> Self;
    fn lane(self, lane: usize) -> f64;
    fn set_lane(&mut self, lane: usize, value: f64);

    /// Evaluates `stencil` around one sample a lane. `point` holds whole numbers from -1 to the
    /// cell count. `stencil` may be called several times, each for some of the lanes.
    fn gather<const D: usize, T: Blend<Self>>(
        grid: &Grid<D>,
        point: [Self; D],
        stencil: impl Fn(Self::Cursor) -> T,
    ) -> T;

    /// Runs a large or rare piece of a kernel as a function of its own.
    fn out_of_line<T>(self, body: impl FnOnce() -> T) -> T;

    #[inline(always)]
    fn scalar(self, lane: usize) -> Scalar {
        Scalar(self.lane(lane))
    }

    #[inline(always)]
    fn zero(self) -> Self {
        self.splat(0.0)
    }

    #[inline(always)]
    fn ceil(self) -> Self {
        -(-self).floor()
    }

    /// `1 - self`, for code that is generic over the number.
    #[inline(always)]
    fn complement(self) -> Self {
        self.splat(1.0) - self
    }

    /// The lanes that are greater than `limit`.
    #[inline(always)]
    fn gt(self, limit: f32) -> Mask {
        self.splat(limit).less(self)
    }

    /// The lanes that are less than `limit`.
    #[inline(always)]
    fn lt(self, limit: f32) -> Mask {
        self.less(self.splat(limit))
    }

    /// Zero outside `mask`.
    #[inline(always)]
    fn keep(self, mask: Mask) -> Self {
        Self::select(mask, self, self.zero())
    }

    #[inline(always)]
    fn at_least(self, low: f32) -> Self {
        self.max(self.splat(low))
    }

    #[inline(always)]
    fn clamp(self, low: f32, high: f32) -> Self {
        self.at_least(low).min(self.splat(high))
    }

    #[inline(always)]
    fn lerp(self, other: Self, share: Self) -> Self {
        (other - self).mul_add(share, self)
    }
}

/// Reads fields around the samples of a [`Real::gather`].
pub(crate) trait Cursor<R>: Copy {
    /// `count` consecutive entries, from `row + first` on from each sample; the rest mean nothing.
    /// They lie from -1 to 2 along x, and `row` is made of the other strides.
    fn taps(self, field: &[f32], row: isize, first: isize, count: usize) -> [R; 4];

    /// The entry at each sample.
    #[inline(always)]
    fn tap(self, field: &[f32]) -> R {
        let [tap, ..] = self.taps(field, 0, 0, 1);
        tap
    }
}

/// Results that can be put together from different lanes.
pub(crate) trait Blend<R>: Copy {
    fn blend(mask: Mask, chosen: Self, otherwise: Self) -> Self;
}

impl<R: Real> Blend<R> for R {
    #[inline(always)]
    fn blend(mask: Mask, chosen: R, otherwise: R) -> R {
        R::select(mask, chosen, otherwise)
    }
}

impl<R: Real, const N: usize> Blend<R> for [R; N] {
    #[inline(always)]
    fn blend(mask: Mask, chosen: Self, mut otherwise: Self) -> Self {
        for n in 0..N {
            otherwise[n] = R::select(mask, chosen[n], otherwise[n]);
        }
        otherwise
    }
}

impl<R: Real, A: Blend<R>, B: Blend<R>> Blend<R> for (A, B) {
    #[inline(always)]
    fn blend(mask: Mask, chosen: Self, otherwise: Self) -> Self {
        (A::blend(mask, chosen.0, otherwise.0), B::blend(mask, chosen.1, otherwise.1))
    }
}

/// A set of lanes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mask(u16);

impl Mask {
    pub const NONE: Mask = Mask(0);

    /// Lanes 0 to `count - 1`.
    #[inline(always)]
    pub fn first(count: usize) -> Mask {
        Mask(((1u32 << count) - 1) as u16)
    }

    /// The places at which up to [`LANES`] values equal `wanted`.
    #[inline(always)]
    pub fn matching<T: Copy + PartialEq>(values: &[T], wanted: T) -> Mask {
        // The common case, which compiles to one comparison.
        if values
            .first_chunk::<LANES>()
            .is_some_and(|all| all.iter().fold(true, |so_far, &value| so_far & (value == wanted)))
        {
            return Mask::first(LANES);
        }
        Mask(values.iter().rev().fold(0, |bits, &value| bits << 1 | u16::from(value == wanted)))
    }

    #[inline(always)]
    pub fn only(lane: usize) -> Mask {
        Mask(1 << lane)
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0 != 0
    }

    /// The lanes' numbers.
    #[inline(always)]
    pub fn lanes(self) -> impl Iterator<Item = usize> {
        let bits = std::iter::successors(Some(self.0), |bits| Some(bits & bits.wrapping_sub(1)));
        bits.take_while(|&bits| bits != 0).map(|bits| bits.trailing_zeros() as usize)
    }
}

impl BitAnd for Mask {
    type Output = Mask;

    #[inline(always)]
    fn bitand(self, other: Mask) -> Mask {
        Mask(self.0 & other.0)
    }
}

impl BitOr for Mask {
    type Output = Mask;

    #[inline(always)]
    fn bitor(self, other: Mask) -> Mask {
        Mask(self.0 | other.0)
    }
}

impl Not for Mask {
    type Output = Mask;

    #[inline(always)]
    fn not(self) -> Mask {
        Mask(!self.0)
    }
}

/// `std::array::from_fn` over the axes, unrolled so that each copy knows its axis.
#[inline(always)]
pub(crate) fn per_axis<T: Copy, const D: usize>(value: impl Fn(usize) -> T) -> [T; D] {
    let mut values = [value(0); D];
    values[1] = value(1);
    if D == 3 {
        values[D - 1] = value(2);
    }
    values
}

/// `axes!(|axis| value)` is [`per_axis`] with a closure that is always inlined.
macro_rules! axes {
    (|$axis:ident| $value:expr) => {
        $crate::grid::simd::per_axis(
            #[inline(always)]
            |$axis| $value,
        )
    };
}

#[inline(always)]
pub(crate) fn dot<R: Real, const D: usize>(a: [R; D], b: [R; D]) -> R {
    let mut sum = a[0] * b[0];
    for axis in 1..D {
        sum = a[axis].mul_add(b[axis], sum);
    }
    sum
}

/// Asks the processor to bring an entry into its cache. The entry need not exist.
#[inline(always)]
pub(crate) fn prefetch(values: &[f32], index: usize) {
    let address = values.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: x86-64 includes SSE, and a prefetch reads nothing and cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast())
    };
    let _ = address;
}

/// `x + step * direction`.
#[inline(always)]
pub(crate) fn advance<R: Real, const D: usize>(x: [R; D], direction: [R; D], step: R) -> [R; D] {
    axes!(|axis| direction[axis].mul_add(step, x[axis]))
}

/// `vectorize!(|simd| body)` compiles `body` for AVX-512, for AVX2 and for the target's baseline,
/// and runs the best that this processor has.
macro_rules! vectorize {
    (|$simd:ident| $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = {
            let level = fearless_simd::Level::new();
            if let Some($simd) = level.as_avx512() {
                fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body)
            } else if let Some($simd) = level.as_avx2() {
                fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body)
            } else {
                let $simd = level.as_sse2().expect("x86-64 includes SSE2");
                $body
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $body);
        result
    }};
}

pub(crate) use {axes, vectorize};
