//! Vectors in space, as arrays with one [`Real`] for each axis.

use super::Real;

/// `std::array::from_fn` over the axes, unrolled so that the axis is a constant in each call.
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

pub(crate) use axes;

#[inline(always)]
pub(crate) fn dot<R: Real, const D: usize>(a: [R; D], b: [R; D]) -> R {
    let mut sum = a[0] * b[0];
    for axis in 1..D {
        sum = a[axis].mul_add(b[axis], sum);
    }
    sum
}

/// `x + step * direction`.
#[inline(always)]
pub(crate) fn advance<R: Real, const D: usize>(x: [R; D], direction: [R; D], step: R) -> [R; D] {
    axes!(|axis| direction[axis].mul_add(step, x[axis]))
}
