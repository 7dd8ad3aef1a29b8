//! Several points in single precision.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use fearless_simd::{ExtractToken, Select, Simd as _, SimdBase, SimdFloat, SimdMask};

use super::gather::{self, Taps};
use super::{Blend, LANES, Mask, Real, Simd, axes};
use crate::grid::Grid;

/// A [`Real`] of `S::LANES` lanes.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd>(pub(super) S::Floats);

/// The [`Mask`] of [`Lanes`].
#[derive(Clone, Copy)]
pub(crate) struct Flags<S: Simd>(pub(super) S::Flags);

impl<S: Simd> Flags<S> {
    /// Lanes 0 to `count - 1`.
    #[inline(always)]
    pub fn first(simd: S, count: usize) -> Self {
        static EDGE: [[i32; LANES]; 2] = [[-1; LANES], [0; LANES]];
        let flags = &EDGE.as_flattened()[LANES - count.min(LANES)..][..S::LANES];
        Self(S::Flags::from_vector(S::Ints::from_slice(simd.target(), flags)))
    }

    /// The places at which up to `S::LANES` values equal `wanted`.
    #[inline(always)]
    pub fn matching<T: Copy + PartialEq>(simd: S, values: &[T], wanted: T) -> Self {
        // The common case, which compiles to one comparison.
        let all = |values: &[T]| values.iter().fold(true, |all, &value| all & (value == wanted));
        if values.get(..S::LANES).is_some_and(all) {
            return Self(S::Flags::splat(simd.target(), true));
        }
        let bits =
            values.iter().rev().fold(0, |bits, &value| bits << 1 | u64::from(value == wanted));
        Self(S::Flags::from_bitmask(simd.target(), bits))
    }
}

impl<S: Simd> Mask for Flags<S> {
    #[inline(always)]
    fn bits(self) -> u32 {
        self.0.to_bitmask() as u32
    }

    #[inline(always)]
    fn any(self) -> bool {
        self.0.any_true()
    }
}

impl<S: Simd> BitAnd for Flags<S> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<S: Simd> BitOr for Flags<S> {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl<S: Simd> Not for Flags<S> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn new(simd: S, value: f32) -> Self {
        Self(S::Floats::splat(simd.target(), value))
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        S::of(self.0.token())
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
        Self(S::Floats::from_slice(simd.target(), &values[start..start + S::LANES]))
    }

    /// Loads the start of a slice that may be short, and repeats its first entry to fill up.
    #[inline(always)]
    pub fn load_some(simd: S, values: &[f32]) -> Self {
        super::prefetch(values, 16 * LANES);
        if values.len() >= S::LANES {
            return Self::load(simd, values, 0);
        }
        let mut padded = [values[0]; LANES];
        padded[..values.len()].copy_from_slice(values);
        Self::load(simd, &padded, 0)
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f32], start: usize) {
        self.0.store_slice(&mut values[start..start + S::LANES]);
    }

    /// Stores as many lanes as fit.
    #[inline(always)]
    pub fn store_some(self, values: &mut [f32]) {
        if values.len() >= S::LANES {
            self.store(values, 0);
        } else {
            values.copy_from_slice(&self.to_array()[..values.len()]);
        }
    }

    /// The lanes, and zeros after them.
    #[inline(always)]
    pub fn to_array(self) -> [f32; LANES] {
        let mut values = [0.0; LANES];
        self.store(&mut values, 0);
        values
    }

    #[inline(always)]
    pub fn sum(self) -> f32 {
        self.0.reduce_sum()
    }

    #[inline(always)]
    pub fn largest(self) -> f32 {
        self.0.reduce_max()
    }

    /// The even and the odd lanes of `self` followed by `next`.
    #[inline(always)]
    pub fn unzip(self, next: Self) -> [Self; 2] {
        let (even, odd) = self.0.deinterleave(next.0);
        [Self(even), Self(odd)]
    }

    /// Each lane of the lower half, twice.
    #[inline(always)]
    pub fn stretch(self) -> Self {
        Self(self.0.zip_low(self.0))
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
    type Mask = Flags<S>;
    type Register = Lanes<S::Native>;

    #[inline(always)]
    fn splat(self, value: f32) -> Self {
        Self::new(self.simd(), value)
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
    fn less(self, other: Self) -> Flags<S> {
        Flags(self.0.simd_lt(other.0))
    }

    #[inline(always)]
    fn select(mask: Flags<S>, chosen: Self, otherwise: Self) -> Self {
        Self(mask.0.select(chosen.0, otherwise.0))
    }

    #[inline(always)]
    fn mask(self, bits: u32) -> Flags<S> {
        Flags(S::Flags::from_bitmask(self.0.token(), bits.into()))
    }

    #[inline(always)]
    fn lane(self, lane: usize) -> f64 {
        self.to_array()[lane].into()
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        *self = Self::select(self.mask(1 << lane), self.splat(value as f32), *self);
    }

    #[inline(always)]
    fn gather<const D: usize, T: Blend<Self>>(
        grid: &Grid<D>,
        point: [Self; D],
        stencil: impl Fn(Taps<S>) -> T,
    ) -> T {
        gather::gather(grid, point, stencil)
    }

    #[inline(always)]
    fn by_register<const D: usize>(
        vector: [Self; D],
        number: Self,
        body: impl Fn([Self::Register; D], Self::Register) -> ([Self::Register; D], Self::Register),
    ) -> ([Self; D], Self) {
        let (simd, native) = (number.simd(), S::Native::of(number.0.token()));
        let (mut vector, mut number): ([_; D], _) =
            (axes!(|axis| vector[axis].to_array()), number.to_array());
        for register in 0..S::LANES / S::Native::LANES {
            let start = register * S::Native::LANES;
            let part = axes!(|axis| Lanes::load(native, &vector[axis], start));
            let (part, value) = body(part, Lanes::load(native, &number, start));
            for axis in 0..D {
                part[axis].store(&mut vector[axis], start);
            }
            value.store(&mut number, start);
        }
        (axes!(|axis| Self::load(simd, &vector[axis], 0)), Self::load(simd, &number, 0))
    }

    #[inline(never)]
    fn out_of_line<T>(self, body: impl FnOnce() -> T) -> T {
        self.0.token().vectorize(body)
    }
}
