//! Numbers that kernels are generic over: a vector of `f32` for speed, or one `f64` for
//! probes, rare cases and tests. A kernel is written once, for any [`Real`].
//!
//! Code that runs under [`vectorize!`] must be inlined into it to use the wider instructions,
//! which is why so much of it, closures included, is `#[inline(always)]`.

mod gather;
mod lanes;
mod scalar;
mod target;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

pub(crate) use lanes::{Flags, Lanes};
pub(crate) use scalar::Scalar;
pub(crate) use target::{Simd, Wide, instruction_set, level, vectorize};

use super::Grid;

/// The numbers in the widest vector: one cache line.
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
    type Mask: Mask;
    /// As many of the points as fit one register.
    type Register: Real;

    /// `value` in every lane.
    fn splat(self, value: f32) -> Self;
    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn floor(self) -> Self;
    fn sqrt(self) -> Self;
    fn less(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, chosen: Self, otherwise: Self) -> Self;
    /// The lanes whose bits are set.
    fn mask(self, bits: u32) -> Self::Mask;
    fn lane(self, lane: usize) -> f64;
    fn set_lane(&mut self, lane: usize, value: f64);

    /// Evaluates `stencil` around one sample a lane. `point` holds whole numbers from -1 to the
    /// cell count. `stencil` may be called several times, each for some of the lanes.
    fn gather<const D: usize, T: Blend<Self>>(
        grid: &Grid<D>,
        point: [Self; D],
        stencil: impl Fn(Self::Cursor) -> T,
    ) -> T;

    /// Maps a vector and a number for each point to another such pair, a register of points at a time.
    /// The registers do not wait for each other, so the processor overlaps them.
    fn by_register<const D: usize>(
        vector: [Self; D],
        number: Self,
        body: impl Fn([Self::Register; D], Self::Register) -> ([Self::Register; D], Self::Register),
    ) -> ([Self; D], Self);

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
    fn gt(self, limit: f32) -> Self::Mask {
        self.splat(limit).less(self)
    }

    /// The lanes that are less than `limit`.
    #[inline(always)]
    fn lt(self, limit: f32) -> Self::Mask {
        self.less(self.splat(limit))
    }

    #[inline(always)]
    fn no_lanes(self) -> Self::Mask {
        self.mask(0)
    }

    /// Zero outside `mask`.
    #[inline(always)]
    fn keep(self, mask: Self::Mask) -> Self {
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
    /// `count` consecutive entries along x, from `first` on from each sample; the rest mean nothing.
    /// They lie from -1 to 2. The `row` is a y and a z from 0 to 3, where 1 is the sample's own.
    fn taps(self, field: &[f32], row: [usize; 2], first: isize, count: usize) -> [R; 4];

    /// The entry at each sample.
    #[inline(always)]
    fn tap(self, field: &[f32]) -> R {
        let [tap, ..] = self.taps(field, [1, 1], 0, 1);
        tap
    }
}

/// An index into a grid's fields, from which rows are counted.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    index: usize,
    /// Along y and z. In 2D the second is 0.
    strides: [usize; 2],
}

impl Place {
    #[inline(always)]
    fn new<const D: usize>(grid: &Grid<D>, index: usize) -> Self {
        Self { index, strides: [grid.strides[1], if D == 3 { grid.slab_stride() } else { 0 }] }
    }

    /// The index in a row of [`Cursor::taps`].
    #[inline(always)]
    fn in_row(self, [y, z]: [usize; 2]) -> usize {
        assert!(y < 4 && z < 4);
        self.index + y * self.strides[0] + z * self.strides[1] - self.strides[0] - self.strides[1]
    }
}

/// Results that can be put together from different lanes.
pub(crate) trait Blend<R: Real>: Copy {
    fn blend(mask: R::Mask, chosen: Self, otherwise: Self) -> Self;
}

impl<R: Real> Blend<R> for R {
    #[inline(always)]
    fn blend(mask: R::Mask, chosen: R, otherwise: R) -> R {
        R::select(mask, chosen, otherwise)
    }
}

impl<R: Real, const N: usize> Blend<R> for [R; N] {
    #[inline(always)]
    fn blend(mask: R::Mask, chosen: Self, mut otherwise: Self) -> Self {
        for n in 0..N {
            otherwise[n] = R::select(mask, chosen[n], otherwise[n]);
        }
        otherwise
    }
}

impl<R: Real, A: Blend<R>, B: Blend<R>> Blend<R> for (A, B) {
    #[inline(always)]
    fn blend(mask: R::Mask, chosen: Self, otherwise: Self) -> Self {
        (A::blend(mask, chosen.0, otherwise.0), B::blend(mask, chosen.1, otherwise.1))
    }
}

/// A set of lanes.
pub(crate) trait Mask:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
    /// Bit `n` is lane `n`.
    fn bits(self) -> u32;

    #[inline(always)]
    fn any(self) -> bool {
        self.bits() != 0
    }

    /// The lanes' numbers.
    #[inline(always)]
    fn lanes(self) -> impl Iterator<Item = usize> {
        let bits =
            std::iter::successors(Some(self.bits()), |bits| Some(bits & bits.wrapping_sub(1)));
        bits.take_while(|&bits| bits != 0).map(|bits| bits.trailing_zeros() as usize)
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

pub(crate) use axes;
