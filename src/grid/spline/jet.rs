//! Forward-mode differentiation with respect to position.

use std::ops::{Add, Div, Mul, Sub};

use crate::grid::simd::{Blend, Real, axes};

/// A function's value and gradient at a point. Arithmetic follows the chain rule.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jet<R, const D: usize> {
    pub value: R,
    pub gradient: [R; D],
}

impl<R: Real, const D: usize> Jet<R, D> {
    #[inline(always)]
    pub fn constant(value: R) -> Self {
        Self { value, gradient: [value.zero(); D] }
    }

    /// The jet of the coordinate along `axis`, at a point where that coordinate is `x`.
    #[inline(always)]
    pub fn coordinate(x: R, axis: usize) -> Self {
        Self { value: x, gradient: axes!(|other| x.splat(if other == axis { 1.0 } else { 0.0 })) }
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::blend(self.value.less(other.value), other, self)
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self::blend(other.value.less(self.value), other, self)
    }

    #[inline(always)]
    pub fn at_least(self, low: f32) -> Self {
        self.max(Self::constant(self.value.splat(low)))
    }

    #[inline(always)]
    pub fn scale(self, factor: f32) -> Self {
        self.chain(self.value * factor, self.value.splat(factor))
    }

    /// The chain rule: the jet of `g(f)`, where `self` is the jet of `f`, `value` is `g(f)` and
    /// `slope` is `g′(f)`.
    #[inline(always)]
    pub fn chain(self, value: R, slope: R) -> Self {
        Self { value, gradient: axes!(|axis| self.gradient[axis] * slope) }
    }
}

impl<R: Real, const D: usize> Add for Jet<R, D> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let gradient = axes!(|axis| self.gradient[axis] + other.gradient[axis]);
        Self { value: self.value + other.value, gradient }
    }
}

impl<R: Real, const D: usize> Sub for Jet<R, D> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        let gradient = axes!(|axis| self.gradient[axis] - other.gradient[axis]);
        Self { value: self.value - other.value, gradient }
    }
}

impl<R: Real, const D: usize> Mul for Jet<R, D> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let gradient = axes!(
            |axis| self.gradient[axis].mul_add(other.value, other.gradient[axis] * self.value)
        );
        Self { value: self.value * other.value, gradient }
    }
}

impl<R: Real, const D: usize> Div for Jet<R, D> {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        // ∇(a / b) = (∇a - (a / b) ∇b) / b
        let inverse = other.value.splat(1.0) / other.value;
        let value = self.value * inverse;
        let gradient =
            axes!(|axis| other.gradient[axis].mul_add(-value, self.gradient[axis]) * inverse);
        Self { value, gradient }
    }
}

impl<R: Real, const D: usize> Blend<R> for Jet<R, D> {
    #[inline(always)]
    fn blend(mask: R::Mask, chosen: Self, otherwise: Self) -> Self {
        Self {
            value: R::select(mask, chosen.value, otherwise.value),
            gradient: Blend::blend(mask, chosen.gradient, otherwise.gradient),
        }
    }
}
