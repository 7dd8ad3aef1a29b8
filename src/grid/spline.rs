//! Tensor-product splines of grid samples.

use std::ops::{Add, Div, Mul, Sub};

use super::simd::{Blend, Cursor, Real, axes};
use super::{Faces, Grid, Site};

/// The weights around one point's nearest node, which serve every [`Site`].
///
/// Along each axis a field has three taps if its samples lie on grid planes (the node's plane and
/// its neighbours), or two if they lie between planes. In a compatible pair the slope of the
/// three-tap spline is the two-tap spline of the differences, so that interpolation commutes with
/// the discrete gradient, curl and divergence.
#[derive(Clone, Copy)]
pub(crate) struct Spline<R, const D: usize> {
    /// The nearest node.
    pub node: [R; D],
    /// The displacement from that node to the point, from -½ to ½.
    pub offset: [R; D],
    pub on_planes: [[R; 3]; D],
    pub between: [[R; 2]; D],
}

impl<R: Real, const D: usize> Spline<R, D> {
    /// Quadratic B-splines on planes and linear ones between them: a compatible pair.
    #[inline(always)]
    pub fn quadratic(x: [R; D]) -> Self {
        let node = axes!(|axis| (x[axis] + 0.5).floor());
        let offset: [R; D] = axes!(|axis| x[axis] - node[axis]);
        let between: [[R; 2]; D] = axes!(|axis| [-offset[axis] + 0.5, offset[axis] + 0.5]);
        let on_planes = axes!(|axis| {
            let ([low, high], t) = (between[axis], offset[axis]);
            [low * low * 0.5, t.mul_add(-t, t.splat(0.75)), high * high * 0.5]
        });
        Self { node, offset, on_planes, between }
    }

    /// Multilinear interpolation for every site. The pair is not compatible.
    #[inline(always)]
    pub fn linear(x: [R; D]) -> Self {
        let spline = Self::quadratic(x);
        let on_planes = axes!(|axis| {
            let t = spline.offset[axis];
            [(-t).at_least(0.0), t.abs().complement(), t.at_least(0.0)]
        });
        Self { on_planes, ..spline }
    }

    /// Linear on planes and constant between them: the compatible pair of lowest order.
    #[inline(always)]
    pub fn stepped(x: [R; D]) -> Self {
        let spline = Self::linear(x);
        let between = axes!(|axis| {
            let t = spline.offset[axis];
            let low = t.splat(1.0).keep(t.lt(0.0));
            [low, low.complement()]
        });
        Self { between, ..spline }
    }

    /// Runs `stencil` with a cursor on the nearest node.
    #[inline(always)]
    pub fn gather<T: Blend<R>>(&self, grid: &Grid<D>, stencil: impl Fn(R::Cursor) -> T) -> T {
        R::gather(grid, self.node, stencil)
    }

    #[inline(always)]
    pub fn weights(&self, site: Site, axis: usize) -> &[R] {
        if site.on_planes(axis) { &self.on_planes[axis] } else { &self.between[axis] }
    }

    /// The spline of a field.
    #[inline(always)]
    pub fn value(&self, at: R::Cursor, site: Site, field: &[f32]) -> R {
        contract::<R, D>(at, field, axes!(|axis| self.weights(site, axis)))
    }

    /// The spline of a staggered field.
    #[inline(always)]
    pub fn vector(&self, at: R::Cursor, faces: &Faces<D>) -> [R; D] {
        axes!(|axis| self.value(at, Site::Face(axis), &faces[axis]))
    }

    /// The slopes of [`Self::weights`], if the pair is compatible and linear between planes.
    #[inline(always)]
    pub fn slopes(&self, site: Site, axis: usize) -> [R; 3] {
        let ([low, high], one) = (self.between[axis], self.node[0].splat(1.0));
        if site.on_planes(axis) { [-low, low - high, high] } else { [-one, one, one] }
    }

    /// The spline of a field with its gradient, by [`Self::slopes`].
    #[inline(always)]
    pub fn jet(&self, at: R::Cursor, site: Site, field: &[f32]) -> Jet<R, D> {
        let slopes = axes!(|axis| self.slopes(site, axis));
        contract_jet::<_, D>(at, field, axes!(|axis| self.weights(site, axis)), slopes)
    }
}

/// [`contract`] with its gradient, given the slopes of the weights.
#[inline(always)]
pub(crate) fn contract_jet<R: Real, const D: usize>(
    at: R::Cursor,
    field: &[f32],
    weights: [&[R]; D],
    slopes: [[R; 3]; D],
) -> Jet<R, D> {
    let zero = weights[0][0].zero();
    let mut total = Jet::constant(zero);
    for z in 0..if D == 3 { weights[D - 1].len() } else { 1 } {
        let mut plane = Jet::constant(zero);
        for y in 0..weights[1].len() {
            let taps = at.taps(field, [y, z], -1, weights[0].len());
            let (line, slope) =
                (weigh(weights[0], taps), weigh(&slopes[0][..weights[0].len()], taps));
            plane.value = line.mul_add(weights[1][y], plane.value);
            plane.gradient[0] = slope.mul_add(weights[1][y], plane.gradient[0]);
            plane.gradient[1] = line.mul_add(slopes[1][y], plane.gradient[1]);
        }
        if D == 2 {
            return plane;
        }
        let weight = weights[D - 1][z];
        total.value = plane.value.mul_add(weight, total.value);
        total.gradient[0] = plane.gradient[0].mul_add(weight, total.gradient[0]);
        total.gradient[1] = plane.gradient[1].mul_add(weight, total.gradient[1]);
        total.gradient[D - 1] = plane.value.mul_add(slopes[D - 1][z], total.gradient[D - 1]);
    }
    total
}

/// The sum of a field's taps times one weight an axis. The first tap is one below the cursor.
#[inline(always)]
fn contract<R: Real, const D: usize>(at: R::Cursor, field: &[f32], weights: [&[R]; D]) -> R {
    let mut planes = [weights[0][0]; 4];
    for z in 0..if D == 3 { weights[D - 1].len() } else { 1 } {
        let mut lines = planes;
        for y in 0..weights[1].len() {
            lines[y] = weigh(weights[0], at.taps(field, [y, z], -1, weights[0].len()));
        }
        planes[z] = weigh(weights[1], lines);
    }
    if D == 3 { weigh(weights[D - 1], planes) } else { planes[0] }
}

/// Two or three weights times as many taps.
#[inline(always)]
fn weigh<R: Real>(weights: &[R], taps: [R; 4]) -> R {
    let sum = taps[0].mul_add(weights[0], taps[1] * weights[1]);
    if weights.len() == 3 { taps[2].mul_add(weights[2], sum) } else { sum }
}

/// The `2^D` samples of a field around a point, for multilinear interpolation.
#[derive(Clone, Copy)]
pub(crate) struct Corners<R, const D: usize> {
    /// The lowest of them.
    pub low: [R; D],
    share: [R; D],
}

impl<R: Real, const D: usize> Corners<R, D> {
    #[inline(always)]
    pub fn new(site: Site, x: [R; D]) -> Self {
        let low: [R; D] = axes!(|axis| (x[axis] - site.offset(axis)).floor());
        Self { low, share: axes!(|axis| x[axis] - site.offset(axis) - low[axis]) }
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
                let mut gradient = self.share;
                for (axis, slope) in gradient.iter_mut().enumerate() {
                    let mut rises = taps;
                    for corner in 0..1 << D {
                        rises[corner] = taps[corner | 1 << axis] - taps[corner & !(1 << axis)];
                    }
                    *slope = self.interpolate(rises);
                }
                Jet { value: self.interpolate(taps), gradient }
            },
        )
    }

    /// The least and the greatest sample.
    #[inline(always)]
    pub fn range(&self, grid: &Grid<D>, field: &[f32]) -> [R; 2] {
        R::gather(
            grid,
            self.low,
            #[inline(always)]
            |at| {
                let taps = self.taps(at, field);
                let mut range = [taps[0]; 2];
                for corner in 1..1 << D {
                    range = [range[0].min(taps[corner]), range[1].max(taps[corner])];
                }
                range
            },
        )
    }

    /// Bit `a` of a tap's number says whether it is the upper one along axis `a`.
    #[inline(always)]
    fn taps(&self, at: R::Cursor, field: &[f32]) -> [R; 8] {
        let mut taps = [self.share[0]; 8];
        for line in 0..1 << (D - 1) {
            [taps[2 * line], taps[2 * line + 1], _, _] =
                at.taps(field, [1 + line % 2, 1 + line / 2], 0, 2);
        }
        taps
    }

    #[inline(always)]
    fn interpolate(&self, mut taps: [R; 8]) -> R {
        for axis in 0..D {
            for pair in 0..1 << (D - 1 - axis) {
                taps[pair] = taps[2 * pair].lerp(taps[2 * pair + 1], self.share[axis]);
            }
        }
        taps[0]
    }
}

impl<const D: usize> Grid<D> {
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

    /// The multilinear interpolant of a staggered field at a point of the domain.
    #[inline(always)]
    pub fn interpolate<R: Real>(&self, faces: &Faces<D>, x: [R; D]) -> [R; D] {
        x[0].out_of_line(
            #[inline(always)]
            move || {
                let (values, _) = R::by_register(
                    x,
                    x[0],
                    #[inline(always)]
                    |x, unused| {
                        let spline = Spline::linear(x);
                        let values = spline.gather(
                            self,
                            #[inline(always)]
                            |at| spline.vector(at, faces),
                        );
                        (values, unused)
                    },
                );
                values
            },
        )
    }
}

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

    /// The coordinate `x` along an axis.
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

    /// A function of this one, given its `value` and `slope` here.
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
