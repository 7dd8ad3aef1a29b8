//! How kernels run on one point in double precision.

use super::row_origin::RowOrigin;
use super::{Blend, Cursor, Mask, Real, Scalar};
use crate::grid::Grid;

impl Real for Scalar {
    type Cursor = RowOrigin;
    type Mask = bool;
    type Register = Self;

    #[inline]
    fn splat(self, value: f32) -> Self {
        Scalar(value.into())
    }

    #[inline]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline]
    fn min(self, other: Self) -> Self {
        Scalar(self.0.min(other.0))
    }

    #[inline]
    fn max(self, other: Self) -> Self {
        Scalar(self.0.max(other.0))
    }

    #[inline]
    fn abs(self) -> Self {
        Scalar(self.0.abs())
    }

    #[inline]
    fn floor(self) -> Self {
        Scalar(self.0.floor())
    }

    #[inline]
    fn sqrt(self) -> Self {
        Scalar(self.0.sqrt())
    }

    #[inline]
    fn less(self, other: Self) -> bool {
        self.0 < other.0
    }

    #[inline]
    fn select(mask: bool, chosen: Self, otherwise: Self) -> Self {
        if mask { chosen } else { otherwise }
    }

    #[inline]
    fn mask(self, bits: u32) -> bool {
        bits & 1 == 1
    }

    #[inline]
    fn lane(self, _: usize) -> f64 {
        self.0
    }

    #[inline]
    fn set_lane(&mut self, _: usize, value: f64) {
        self.0 = value;
    }

    #[inline(always)]
    fn gather<const D: usize, T: Blend<Self>>(
        grid: &Grid<D>,
        point: [Self; D],
        stencil: impl Fn(RowOrigin) -> T,
    ) -> T {
        let index = grid.ghost_index(point.map(|x| x.0 as isize));
        stencil(RowOrigin::new(grid, index))
    }

    #[inline(always)]
    fn by_register<const D: usize>(
        vector: [Self; D],
        number: Self,
        body: impl Fn([Self; D], Self) -> ([Self; D], Self),
    ) -> ([Self; D], Self) {
        body(vector, number)
    }

    #[inline]
    fn out_of_line<T>(self, body: impl FnOnce() -> T) -> T {
        body()
    }
}

impl Mask for bool {
    #[inline]
    fn bits(self) -> u32 {
        self.into()
    }
}

impl Cursor<Scalar> for RowOrigin {
    #[inline(always)]
    fn taps(self, field: &[f32], row: [usize; 2], first: isize, count: usize) -> [Scalar; 4] {
        let mut taps = [Scalar(0.0); 4];
        let start = self.in_row(row).wrapping_add_signed(first);
        let entries = &field[start..][..count];
        for n in 0..count {
            taps[n] = Scalar(entries[n].into());
        }
        taps
    }
}
