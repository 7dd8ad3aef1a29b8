//! The traits that kernels are written against.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::Scalar;
use crate::grid::Grid;

/// One number for each of several points. Each point has a *lane*, and arithmetic is lane by lane.
///
/// Methods such as [`Self::splat`] ignore the value of `self`, and use it only as proof that the
/// processor has the instruction set.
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
    /// The type that holds as many of the lanes as fit one register.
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
    /// The lanes in which `self < other`.
    fn less(self, other: Self) -> Self::Mask;
    /// `chosen` in the lanes of `mask`, and `otherwise` in the other lanes.
    fn select(mask: Self::Mask, chosen: Self, otherwise: Self) -> Self;
    /// The lanes whose bits are set.
    fn mask(self, bits: u32) -> Self::Mask;
    fn lane(self, lane: usize) -> f64;
    fn set_lane(&mut self, lane: usize, value: f64);

    /// Evaluates `stencil` with a cursor on one sample for each lane. The coordinates in `point` are
    /// whole numbers from -1 to the cell count. `stencil` may be called several times, each time for
    /// some of the lanes.
    fn gather<const D: usize, T: Blend<Self>>(
        grid: &Grid<D>,
        point: [Self; D],
        stencil: impl Fn(Self::Cursor) -> T,
    ) -> T;

    /// Applies `body` to a vector and a number for each point, one register of points at a time.
    /// The calls are independent, so the processor overlaps them.
    fn by_register<const D: usize>(
        vector: [Self; D],
        number: Self,
        body: impl Fn([Self::Register; D], Self::Register) -> ([Self::Register; D], Self::Register),
    ) -> ([Self; D], Self);

    /// Runs a large or rarely used piece of a kernel as a function of its own, with the kernel's
    /// instruction set.
    fn out_of_line<T>(self, body: impl FnOnce() -> T) -> T;

    /// One lane in double precision.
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

    /// The empty mask.
    #[inline(always)]
    fn no_lanes(self) -> Self::Mask {
        self.mask(0)
    }

    /// `self` in the lanes of `mask`, and zero in the other lanes.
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

    /// `self + fraction * (other - self)`.
    #[inline(always)]
    fn lerp(self, other: Self, fraction: Self) -> Self {
        (other - self).mul_add(fraction, self)
    }
}

/// Reads fields around the samples of a [`Real::gather`].
pub(crate) trait Cursor<R>: Copy {
    /// Reads `count` consecutive entries along x near each sample. The first is `first` entries from
    /// the sample, and all must lie from -1 to 2 entries from it. Taps after `count` mean nothing.
    ///
    /// `row` is `[y, z]`, each from 0 to 3, where 1 stands for the sample's own coordinate.
    fn taps(self, field: &[f32], row: [usize; 2], first: isize, count: usize) -> [R; 4];

    /// The entry at each sample.
    #[inline(always)]
    fn tap(self, field: &[f32]) -> R {
        let [tap, ..] = self.taps(field, [1, 1], 0, 1);
        tap
    }
}

/// A result whose lanes can be taken from two sources, as [`Real::select`] does for one number.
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

    /// The numbers of the lanes in the set, in rising order.
    #[inline(always)]
    fn lanes(self) -> impl Iterator<Item = usize> {
        let mut remaining = self.bits();
        std::iter::from_fn(
            #[inline(always)]
            move || {
                if remaining == 0 {
                    return None;
                }
                let lane = remaining.trailing_zeros() as usize;
                // Clears the lowest set bit.
                remaining &= remaining - 1;
                Some(lane)
            },
        )
    }
}
