//! Tensor-product splines of grid samples.

use super::Jet;
use crate::grid::simd::{Blend, Cursor, Real, axes};
use crate::grid::{Faces, Grid, Site};

/// The interpolation weights for one point, relative to its nearest node. One set of weights serves
/// the fields of every [`Site`].
///
/// Along each axis a field has three taps if its samples lie on grid planes (the node's plane and
/// its neighbours), or two if they lie between planes. The two sets of weights are a
/// *compatible pair* if the slope of the three-tap spline is the two-tap spline of the differences.
/// Interpolation then commutes with the discrete gradient, curl and divergence.
#[derive(Clone, Copy)]
pub(crate) struct Spline<R, const D: usize> {
    /// The nearest node.
    pub node: [R; D],
    /// The displacement from that node to the point, from -½ to ½.
    pub offset: [R; D],
    /// For each axis, the weights of the samples at `node - 1`, `node` and `node + 1`.
    pub on_planes: [[R; 3]; D],
    /// For each axis, the weights of the samples at `node - ½` and `node + ½`.
    pub between: [[R; 2]; D],
}

impl<R: Real, const D: usize> Spline<R, D> {
    /// Quadratic B-splines on planes and linear ones between them: a compatible pair. With `t` the
    /// offset, the weights are `½ (½ - t)², ¾ - t², ½ (½ + t)²` and `½ - t, ½ + t`.
    #[inline(always)]
    pub fn quadratic(x: [R; D]) -> Self {
        let node = axes!(|axis| (x[axis] + 0.5).floor());
        let offset: [R; D] = axes!(|axis| x[axis] - node[axis]);
        let between: [[R; 2]; D] = axes!(|axis| [-offset[axis] + 0.5, offset[axis] + 0.5]);
        let on_planes = axes!(|axis| {
            let [low, high] = between[axis];
            let t = offset[axis];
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

    /// The two or three weights of a site's samples along an axis.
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

    /// The derivatives of [`Self::weights`] along their axis. They are valid for a compatible pair that
    /// is linear between planes. A site with two taps leaves the third slope unused.
    #[inline(always)]
    pub fn slopes(&self, site: Site, axis: usize) -> [R; 3] {
        let [low, high] = self.between[axis];
        let one = self.node[0].splat(1.0);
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
    let taps_along_x = weights[0].len();
    let mut total = Jet::constant(zero);
    let taps_along_z = if D == 3 { weights[D - 1].len() } else { 1 };
    for z in 0..taps_along_z {
        let mut plane = Jet::constant(zero);
        for y in 0..weights[1].len() {
            let taps = at.taps(field, [y, z], -1, taps_along_x);
            let line = weigh(weights[0], taps);
            let slope = weigh(&slopes[0][..taps_along_x], taps);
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

/// `Σ weights[0][i] weights[1][j] weights[2][k] field[i - 1, j - 1, k - 1]`, where the field's
/// indices count from the cursor. In 2D there is no sum over `k`.
#[inline(always)]
fn contract<R: Real, const D: usize>(at: R::Cursor, field: &[f32], weights: [&[R]; D]) -> R {
    // The initial values are placeholders, of which none is read.
    let mut planes = [weights[0][0]; 4];
    let taps_along_z = if D == 3 { weights[D - 1].len() } else { 1 };
    for z in 0..taps_along_z {
        let mut lines = planes;
        for y in 0..weights[1].len() {
            lines[y] = weigh(weights[0], at.taps(field, [y, z], -1, weights[0].len()));
        }
        planes[z] = weigh(weights[1], lines);
    }
    if D == 3 { weigh(weights[D - 1], planes) } else { planes[0] }
}

/// The dot product of two or three weights with as many taps.
#[inline(always)]
fn weigh<R: Real>(weights: &[R], taps: [R; 4]) -> R {
    let sum = taps[0].mul_add(weights[0], taps[1] * weights[1]);
    if weights.len() == 3 { taps[2].mul_add(weights[2], sum) } else { sum }
}

impl<const D: usize> Grid<D> {
    /// The multilinear interpolant of a staggered field at a point of the domain.
    #[inline(always)]
    pub fn interpolate<R: Real>(&self, faces: &Faces<D>, x: [R; D]) -> [R; D] {
        x[0].out_of_line(
            #[inline(always)]
            move || {
                // `by_register` carries a number beside the vector, which is not needed here.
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
