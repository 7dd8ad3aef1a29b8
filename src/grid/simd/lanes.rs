//! Sixteen points in single precision.

use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::{Select, Simd, SimdBase, SimdFloat, f32x16};

use super::gather::{self, Taps};
use super::{Blend, LANES, Mask, Real};
use crate::grid::Grid;

/// A [`Real`] of [`LANES`] lanes, for the instruction set `S`.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd>(pub(super) f32x16<S>);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn new(simd: S, value: f32) -> Self {
        Self(f32x16::splat(simd, value))
    }

    /// 0, 1, 2 and so on.
    #[inline(always)]
    pub fn counting(simd: S) -> Self {
        const COUNT: [f32; LANES] =
            [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];
        Self::load(simd, &COUNT, 0)
    }

    #[inline(always)]
    pub fn load(simd: S, values: &[f32], start: usize) -> Self {
        Self(f32x16::from_slice(simd, &values[start..start + LANES]))
    }

    /// Loads the start of a slice that may be short, and repeats its first entry to fill up.
    #[inline(always)]
    pub fn load_some(simd: S, values: &[f32]) -> Self {
        super::prefetch(values, 16 * LANES);
        if values.len() >= LANES {
            return Self::load(simd, values, 0);
        }
        let mut padded = [values[0]; LANES];
        padded[..values.len()].copy_from_slice(values);
        Self::load(simd, &padded, 0)
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f32], start: usize) {
        self.0.store_slice(&mut values[start..start + LANES]);
    }

    /// Stores as many lanes as fit.
    #[inline(always)]
    pub fn store_some(self, values: &mut [f32]) {
        if values.len() >= LANES {
            self.store(values, 0);
        } else {
            values.copy_from_slice(&self.to_array()[..values.len()]);
        }
    }

    #[inline(always)]
    pub fn to_array(self) -> [f32; LANES] {
        self.0.into()
    }

    #[inline(always)]
    pub fn sum(self) -> f32 {
        self.0.simd.reduce_sum_f32x16(self.0)
    }

    #[inline(always)]
    pub fn largest(self) -> f32 {
        self.0.simd.reduce_max_f32x16(self.0)
    }

    /// The even and the odd lanes of `self` followed by `next`.
    #[inline(always)]
    pub fn unzip(self, next: Self) -> [Self; 2] {
        let (even, odd) = self.0.simd.deinterleave_f32x16(self.0, next.0);
        [Self(even), Self(odd)]
    }

    /// Moves every lane `count` places down, for a `count` of 2, 3, 4 or 6. Zeros come in.
    #[inline(always)]
    pub fn shift_down(self, count: usize) -> Self {
        let (simd, zero) = (self.0.simd, self.zero().0);
        Self(match count {
            2 => simd.slide_f32x16::<2>(self.0, zero),
            3 => simd.slide_f32x16::<3>(self.0, zero),
            4 => simd.slide_f32x16::<4>(self.0, zero),
            _ => simd.slide_f32x16::<6>(self.0, zero),
        })
    }

    /// Each lane of the lower half, twice.
    #[inline(always)]
    pub fn stretch(self) -> Self {
        Self(self.0.simd.zip_low_f32x16(self.0, self.0))
    }
}

macro_rules! operator {
    ($($trait:ident $method:ident),*) => {$(
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        impl<S: Simd> $trait<f32> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                Self(self.0.$method(other))
            }
        }
    )*};
}

operator!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd> Sub<Lanes<S>> for f32 {
    type Output = Lanes<S>;

    #[inline(always)]
    fn sub(self, other: Lanes<S>) -> Lanes<S> {
        other.splat(self) - other
    }
}

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<S: Simd> Real for Lanes<S> {
    type Cursor = Taps<S>;

    #[inline(always)]
    fn splat(self, value: f32) -> Self {
        Self::new(self.0.simd, value)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add(factor.0, term.0))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    fn floor(self) -> Self {
        Self(self.0.floor())
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn less(self, other: Self) -> Mask {
        Mask(self.0.simd.to_bitmask_mask32x16(self.0.simd_lt(other.0)) as u16)
    }

    #[inline(always)]
    fn select(mask: Mask, chosen: Self, otherwise: Self) -> Self {
        Self(chosen.0.simd.from_bitmask_mask32x16(mask.0.into()).select(chosen.0, otherwise.0))
    }

    #[inline(always)]
    fn lane(self, lane: usize) -> f64 {
        self.to_array()[lane].into()
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        *self = Self::select(Mask::only(lane), self.splat(value as f32), *self);
    }

    #[inline(always)]
    fn gather<const D: usize, T: Blend<Self>>(
        grid: &Grid<D>,
        point: [Self; D],
        stencil: impl Fn(Taps<S>) -> T,
    ) -> T {
        gather::gather(grid, point, stencil)
    }

    #[inline(never)]
    fn out_of_line<T>(self, body: impl FnOnce() -> T) -> T {
        self.0.simd.vectorize(body)
    }
}
