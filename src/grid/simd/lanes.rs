//! Several points in single precision.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use fearless_simd::{ExtractToken, SimdBase, SimdMask};

use super::{LANES, Mask, Real, Simd, prefetch};

/// How many entries ahead [`Lanes::load_some`] prefetches.
const PREFETCH_DISTANCE: usize = 16 * LANES;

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
        // A load that starts `count` entries before the zeros has `count` lanes set.
        static ONES_THEN_ZEROS: [[i32; LANES]; 2] = [[-1; LANES], [0; LANES]];
        let start = LANES - count.min(LANES);
        let flags = &ONES_THEN_ZEROS.as_flattened()[start..][..S::LANES];
        Self(S::Flags::from_vector(S::Ints::from_slice(simd.target(), flags)))
    }

    /// The lanes `n` for which `values[n] == wanted`. There may be up to `S::LANES` values.
    #[inline(always)]
    pub fn matching<T: Copy + PartialEq>(simd: S, values: &[T], wanted: T) -> Self {
        // Usually all lanes match. Without an early exit, this test compiles to one comparison.
        if let Some(full) = values.get(..S::LANES) {
            let mut all_match = true;
            for &value in full {
                all_match &= value == wanted;
            }
            if all_match {
                return Self(S::Flags::splat(simd.target(), true));
            }
        }
        let mut bits = 0;
        for &value in values.iter().rev() {
            bits = bits << 1 | u64::from(value == wanted);
        }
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

    /// The vector whose lane `n` is `n`.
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

    /// Loads the start of a slice. If the slice is short, its first entry fills the other lanes.
    #[inline(always)]
    pub fn load_some(simd: S, values: &[f32]) -> Self {
        prefetch(values, PREFETCH_DISTANCE);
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

    /// The lanes as an array, padded with zeros.
    #[inline(always)]
    pub fn to_array(self) -> [f32; LANES] {
        let mut values = [0.0; LANES];
        self.store(&mut values, 0);
        values
    }

    /// The sum over the lanes.
    #[inline(always)]
    pub fn sum(self) -> f32 {
        self.0.reduce_sum()
    }

    /// The maximum over the lanes.
    #[inline(always)]
    pub fn largest(self) -> f32 {
        self.0.reduce_max()
    }

    /// Splits the lanes of `self` followed by those of `next` into the even and the odd ones.
    #[inline(always)]
    pub fn unzip(self, next: Self) -> [Self; 2] {
        let (even, odd) = self.0.deinterleave(next.0);
        [Self(even), Self(odd)]
    }

    /// Each lane of the lower half, twice: `a, b, c, d` becomes `a, a, b, b`.
    #[inline(always)]
    pub fn duplicate_lower_half(self) -> Self {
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
