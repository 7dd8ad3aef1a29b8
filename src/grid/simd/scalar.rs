//! One point in double precision.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// A [`Real`](super::Real) of one lane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scalar(pub f64);

impl Scalar {
    /// Wraps each coordinate of a point.
    #[inline]
    pub fn point<const D: usize>(x: [f64; D]) -> [Scalar; D] {
        x.map(Scalar)
    }

    /// The inverse of [`Self::point`].
    #[inline]
    pub fn unwrap<const D: usize>(x: [Scalar; D]) -> [f64; D] {
        x.map(|x| x.0)
    }
}

macro_rules! operator {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Scalar {
            type Output = Scalar;

            #[inline(always)]
            fn $method(self, other: Scalar) -> Scalar {
                Scalar(self.0.$method(other.0))
            }
        }

        impl $trait<f32> for Scalar {
            type Output = Scalar;

            #[inline(always)]
            fn $method(self, other: f32) -> Scalar {
                Scalar(self.0.$method(f64::from(other)))
            }
        }
    )*};
}

operator!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Scalar {
    type Output = Scalar;

    #[inline]
    fn neg(self) -> Scalar {
        Scalar(-self.0)
    }
}
