//! How kernels run on a vector of points in single precision.

use fearless_simd::{ExtractToken, Select, Simd as _, SimdBase, SimdFloat, SimdMask};

use super::gather::{self, Taps};
use super::{Blend, Flags, LANES, Lanes, Real, Simd, axes};
use crate::grid::Grid;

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
        let simd = number.simd();
        let native = S::Native::of(number.0.token());
        // The results overwrite the inputs in these arrays, one register at a time.
        let mut components: [[f32; LANES]; D] = axes!(|axis| vector[axis].to_array());
        let mut numbers = number.to_array();
        for register in 0..S::LANES / S::Native::LANES {
            let start = register * S::Native::LANES;
            let vector_in = axes!(|axis| Lanes::load(native, &components[axis], start));
            let number_in = Lanes::load(native, &numbers, start);
            let (vector_out, number_out) = body(vector_in, number_in);
            for axis in 0..D {
                vector_out[axis].store(&mut components[axis], start);
            }
            number_out.store(&mut numbers, start);
        }
        (axes!(|axis| Self::load(simd, &components[axis], 0)), Self::load(simd, &numbers, 0))
    }

    #[inline(never)]
    fn out_of_line<T>(self, body: impl FnOnce() -> T) -> T {
        self.0.token().vectorize(body)
    }
}
