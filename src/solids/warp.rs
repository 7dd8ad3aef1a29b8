//! Carries a frozen flow along with moving solids for the length of a step.
//!
//! The flow is known at the step's start, when it slides along the solids where they were then.
//! A map `Φ(x, t)` takes each point near a solid back to where the solid had it at the start, and
//! fades to the identity further out. The flow at time `t` is the pull-back `adj(∇Φ) u(Φ(x))`,
//! which is divergence-free whatever the map, and slides along the solids where they are now.

use std::array::from_fn;

use crate::grid::simd::{Mask, Real, advance, axes, dot};
use crate::grid::spline::{Jet, Spline};
use crate::grid::{Field, Grid, Site, Window};

/// The map is rigid within this distance of a solid, in cells, which covers the ramp.
const RIGID: f32 = 2.5;

/// The map is the identity beyond this distance, in cells. A solid's distance is known up to 6 cells.
const FADED: f32 = 5.5;

/// `Φ(x, t) = x + t linear(x) + t² quadratic(x)`, in cells.
pub(crate) struct Warp<const D: usize> {
    pub terms: Terms<D>,
    /// 1 on the nodes around which the map may differ from the identity, else 0.
    pub reach: Field,
    /// The terms and `reach` are zero outside this box of nodes.
    pub window: Window<D>,
    /// The cell size in metres, if any solid deforms.
    pub deforms: Option<f32>,
}

/// The linear and the quadratic term.
pub(crate) enum Terms<const D: usize> {
    /// For one rigid solid: the solid's own terms, times the spline of [`Warp::weight`] on the nodes.
    /// This form reads one spline, where [`Terms::Nodal`] reads up to six.
    Rigid { weights: Field, linear: Affine<D>, quadratic: Affine<D> },
    /// Splines of nodal values. Only solids that turn have a quadratic term.
    Nodal { linear: [Field; D], quadratic: Option<[Field; D]> },
}

/// An affine vector field: `value + slopes · (x - centre)`.
pub(crate) struct Affine<const D: usize> {
    centre: [f32; D],
    value: [f32; D],
    /// Each component's gradient.
    slopes: [[f32; D]; D],
}

impl<const D: usize> Affine<D> {
    /// Samples a field that is affine. The rounding error is smallest near `centre`.
    pub fn new(centre: [usize; D], field: impl Fn([f64; D]) -> [f64; D]) -> Self {
        let centre = centre.map(|x| x as f64);
        let value = field(centre);
        let beside = |axis: usize| {
            let mut x = centre;
            x[axis] += 1.0;
            field(x)
        };
        Self {
            centre: centre.map(|x| x as f32),
            value: value.map(|value| value as f32),
            slopes: from_fn(|row| from_fn(|axis| (beside(axis)[row] - value[row]) as f32)),
        }
    }

    #[inline(always)]
    fn component<R: Real>(&self, row: usize, x: [R; D]) -> Jet<R, D> {
        let gradient = axes!(|axis| x[0].splat(self.slopes[row][axis]));
        let offset: [R; D] = axes!(|axis| x[axis] - self.centre[axis]);
        Jet { value: dot(gradient, offset) + self.value[row], gradient }
    }
}

/// The time step of the map's central difference, in seconds. A long step keeps rounding error small.
const DIFFERENCE_STEP: f32 = 1.0;

/// A floor for `|∇φ|²`, which vanishes on a ridge of the distance.
const MIN_GRADIENT_SQUARED: f32 = 0.1;

/// The thickness, in cells, of the layer in which the flow is made to follow a deforming surface. A
/// thin layer affects less fluid, but a particle must not cross the layer in one step at the
/// velocity by which flow and surface differ.
pub(crate) const SLIP_THICKNESS: f32 = 0.3;

/// The components of `Φ` at a point, with their gradients.
#[derive(Clone, Copy)]
pub(crate) struct Map<R, const D: usize>([Jet<R, D>; D]);

impl<const D: usize> Warp<D> {
    /// Beyond this distance from the solids, in cells, the map moves no node of a stencil.
    pub const REACH: f32 = FADED + 1.75;

    /// The fraction of a solid's motion that the map follows, at a distance from the solid in cells.
    pub fn weight(distance: f32) -> f32 {
        let t = ((FADED - distance) / (FADED - RIGID)).clamp(0.0, 1.0);
        t * t * (3.0 - 2.0 * t)
    }

    /// Whether the map may differ from the identity at any of these points.
    #[inline(always)]
    pub(crate) fn may_move<R: Real>(&self, x: [R; D]) -> bool {
        if self.window.is_empty() {
            return false;
        }
        // A node's spline reaches 1.5 cells.
        let mut inside = !x[0].no_lanes();
        for axis in 0..D {
            let first = self.window.start[axis];
            let end = self.window.end[axis];
            inside = inside
                & x[axis].gt(first as i32 as f32 - 1.5)
                & x[axis].lt(end as i32 as f32 + 0.5);
        }
        inside.any()
    }

    /// `∂Φ/∂t` in m/s, for a warp that deforms.
    #[inline(always)]
    pub(crate) fn rate<R: Real>(&self, grid: &Grid<D>, x: [R; D], time: R) -> [R; D] {
        // The map is quadratic in time, so a central difference is exact.
        let earlier = self.map(grid, x, time - DIFFERENCE_STEP).origin();
        let later = self.map(grid, x, time + DIFFERENCE_STEP).origin();
        let scale = self.deforms.unwrap_or(0.0) * 0.5 / DIFFERENCE_STEP;
        axes!(|axis| (later[axis] - earlier[axis]) * scale)
    }

    /// `Φ(x, time)`.
    #[inline(always)]
    pub(crate) fn map<R: Real>(&self, grid: &Grid<D>, x: [R; D], time: R) -> Map<R, D> {
        time.out_of_line(
            #[inline(always)]
            || {
                let spline = Spline::quadratic(x);
                let mut map = axes!(|axis| Jet::coordinate(x[axis], axis));
                match &self.terms {
                    Terms::Rigid { weights, linear, quadratic } => {
                        let weight = nodal_spline(grid, &spline, weights);
                        for (row, component) in map.iter_mut().enumerate() {
                            let rate = linear.component(row, x)
                                + scaled(quadratic.component(row, x), time);
                            *component = *component + weight * scaled(rate, time);
                        }
                    }
                    Terms::Nodal { linear, quadratic } => {
                        let mut power = time;
                        for fields in [Some(linear), quadratic.as_ref()] {
                            let Some(fields) = fields else { break };
                            for (component, field) in map.iter_mut().zip(fields) {
                                *component =
                                    *component + scaled(nodal_spline(grid, &spline, field), power);
                            }
                            power = power * time;
                        }
                    }
                }
                Map(map)
            },
        )
    }
}

#[inline(always)]
fn nodal_spline<R: Real, const D: usize>(
    grid: &Grid<D>,
    spline: &Spline<R, D>,
    field: &Field,
) -> Jet<R, D> {
    spline.gather(
        grid,
        #[inline(always)]
        |at| spline.jet(at, Site::Node, field),
    )
}

#[inline(always)]
fn scaled<R: Real, const D: usize>(jet: Jet<R, D>, factor: R) -> Jet<R, D> {
    jet.chain(jet.value * factor, factor)
}

impl<R: Real, const D: usize> Map<R, D> {
    /// `Φ(x)`.
    #[inline(always)]
    pub fn origin(&self) -> [R; D] {
        axes!(|axis| self.0[axis].value)
    }

    /// Pulls back a function `f`, given at [`Self::origin`]. The gradient becomes `∇Φᵀ ∇f`.
    #[inline(always)]
    pub fn scalar(&self, jet: Jet<R, D>) -> Jet<R, D> {
        let gradient = axes!(|axis| dot(jet.gradient, axes!(|row| self.0[row].gradient[axis])));
        Jet { value: jet.value, gradient }
    }

    /// Pulls back a velocity `u`, given at [`Self::origin`], to `adj(∇Φ) u`.
    #[inline(always)]
    pub fn velocity(&self, velocity: [R; D]) -> [R; D] {
        axes!(|column| dot(velocity, axes!(|row| self.cofactor(row, column))))
    }

    /// Removes the remaining normal velocity through a deforming surface.
    ///
    /// The map is not rigid there, and the ramp matches the surface's velocity only to the grid's
    /// accuracy. The remainder is removed within [`SLIP_THICKNESS`] cells, where the flow is then not quite
    /// divergence-free. `rate` is [`Warp::rate`]. `distance` is `φ` at the step's start, at
    /// [`Self::origin`].
    #[inline(always)]
    pub fn slide(&self, velocity: [R; D], rate: [R; D], distance: Jet<R, D>) -> [R; D] {
        let normal = self.scalar(distance).gradient;
        // The rate at which φ(Φ(x, t)) changes along a particle's path.
        let drift = dot(normal, velocity) + dot(distance.gradient, rate);
        let weight = (distance.value * SLIP_THICKNESS.recip()).complement().clamp(0.0, 1.0);
        let normal_squared = dot(normal, normal).at_least(MIN_GRADIENT_SQUARED);
        advance(velocity, normal, -drift * weight * weight / normal_squared)
    }

    /// A cofactor of `∇Φ`.
    #[inline(always)]
    fn cofactor(&self, row: usize, column: usize) -> R {
        let next_row = &self.0[(row + 1) % D].gradient;
        let next_column = (column + 1) % D;
        if D == 2 {
            let sign = if row == column { 1.0 } else { -1.0 };
            return next_row[next_column] * sign;
        }
        let last_row = &self.0[(row + 2) % D].gradient;
        let last_column = (column + 2) % D;
        next_row[next_column] * last_row[last_column]
            - next_row[last_column] * last_row[next_column]
    }
}
