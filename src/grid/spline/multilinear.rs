//! Multilinear interpolation between the samples at the corners of a cell.

use super::Jet;
use crate::grid::simd::{Cursor, Real, axes};
use crate::grid::{Grid, Site};

/// The `2^D` samples of a field around a point, for multilinear interpolation.
#[derive(Clone, Copy)]
pub(crate) struct Corners<R, const D: usize> {
    /// The integer coordinates of the lowest sample.
    pub low: [R; D],
    /// How far the point is from the lowest sample towards the highest, from 0 to 1 on each axis.
    fraction: [R; D],
}

impl<R: Real, const D: usize> Corners<R, D> {
    #[inline(always)]
    pub fn new(site: Site, x: [R; D]) -> Self {
        let low: [R; D] = axes!(|axis| (x[axis] - site.offset(axis)).floor());
        let fraction = axes!(|axis| x[axis] - site.offset(axis) - low[axis]);
        Self { low, fraction }
    }

    /// The multilinear interpolant.
    #[inline(always)]
    pub fn value(&self, grid: &Grid<D>, field: &[f32]) -> R {
        R::gather(
            grid,
            self.low,
            #[inline(always)]
            |at| self.interpolate(self.taps(at, field)),
        )
    }

    /// The multilinear interpolant with its gradient.
    #[inline(always)]
    pub fn jet(&self, grid: &Grid<D>, field: &[f32]) -> Jet<R, D> {
        R::gather(
            grid,
            self.low,
            #[inline(always)]
            |at| {
                let taps = self.taps(at, field);
                let mut gradient = self.fraction;
                for (axis, slope) in gradient.iter_mut().enumerate() {
                    // The slope along an axis is the interpolant of the differences along that axis.
                    let mut differences = taps;
                    for corner in 0..1 << D {
                        let upper = corner | 1 << axis;
                        let lower = corner & !(1 << axis);
                        differences[corner] = taps[upper] - taps[lower];
                    }
                    *slope = self.interpolate(differences);
                }
                Jet { value: self.interpolate(taps), gradient }
            },
        )
    }

    /// The minimum and the maximum of the samples.
    #[inline(always)]
    pub fn range(&self, grid: &Grid<D>, field: &[f32]) -> [R; 2] {
        R::gather(
            grid,
            self.low,
            #[inline(always)]
            |at| {
                let taps = self.taps(at, field);
                let mut min = taps[0];
                let mut max = taps[0];
                for corner in 1..1 << D {
                    min = min.min(taps[corner]);
                    max = max.max(taps[corner]);
                }
                [min, max]
            },
        )
    }

    /// The samples at the corners. Bit `a` of a corner's number is its offset along axis `a`.
    #[inline(always)]
    fn taps(&self, at: R::Cursor, field: &[f32]) -> [R; 8] {
        let mut taps = [self.fraction[0]; 8];
        for line in 0..1 << (D - 1) {
            let row = [1 + line % 2, 1 + line / 2];
            let [lower, upper, ..] = at.taps(field, row, 0, 2);
            taps[2 * line] = lower;
            taps[2 * line + 1] = upper;
        }
        taps
    }

    /// Interpolates along one axis after another. Each axis halves the number of values.
    #[inline(always)]
    fn interpolate(&self, mut taps: [R; 8]) -> R {
        for axis in 0..D {
            for pair in 0..1 << (D - 1 - axis) {
                taps[pair] = taps[2 * pair].lerp(taps[2 * pair + 1], self.fraction[axis]);
            }
        }
        taps[0]
    }
}

impl<const D: usize> Grid<D> {
    /// A field's entries in the cells that hold some positions in the domain.
    #[inline(always)]
    pub fn read_in_cells<R: Real>(&self, field: &[f32], x: [R; D]) -> R {
        let cell = axes!(|axis| x[axis].clamp(0.0, self.length(axis) - 1.0).floor());
        let (_, value) = R::by_register(
            cell,
            x[0],
            #[inline(always)]
            |cell: [_; D], _| (cell, self.read(field, cell)),
        );
        value
    }

    /// A field's entries at some points, whose coordinates are whole numbers.
    #[inline(always)]
    pub fn read<R: Real>(&self, field: &[f32], point: [R; D]) -> R {
        R::gather(
            self,
            point,
            #[inline(always)]
            |at| at.tap(field),
        )
    }
}
