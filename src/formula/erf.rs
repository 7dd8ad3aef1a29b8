//! The error function.

/// The `p` of Abramowitz and Stegun, 7.1.26.
const P: f64 = 0.327_591_1;

/// The `a₅` down to `a₁` of Abramowitz and Stegun, 7.1.26.
const COEFFICIENTS: [f64; 5] =
    [1.061_405_429, -1.453_152_027, 1.421_413_741, -0.284_496_736, 0.254_829_592];

/// The error function, by Abramowitz and Stegun, 7.1.26:
/// `erf x ≈ 1 - (a₁ t + … + a₅ t⁵) exp(-x²)` with `t = 1 / (1 + p x)`, for `x ≥ 0`.
///
/// The error is at most 1.5e-7, which is at the single precision of the fields. The `erf` of `libm` is
/// more accurate, but it would change the bytes of every stored run with vortex rings, for no visible
/// gain.
pub(crate) fn erf(x: f64) -> f64 {
    let t = (1.0 + P * x.abs()).recip();
    let mut polynomial = 0.0;
    for coefficient in COEFFICIENTS {
        polynomial = (polynomial + coefficient) * t;
    }
    (1.0 - polynomial * (-x * x).exp()).copysign(x)
}
