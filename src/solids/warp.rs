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

/// The map is rigid up to the first distance, in cells, which covers the ramp. It has faded by the
/// second, just short of the 6 cells within which a solid's distance is known.
const RIGID: f32 = 2.5;
const FADED: f32 = 5.5;

/// `Φ(x, t) = x + t linear(x) + t² quadratic(x)`, in cells.
pub(crate) struct Warp<const D: usize> {
    pub terms: Terms<D>,
    /// 1 on the nodes around which the map may differ from the identity, else 0.
    pub reach: Field,
    /// All are zero outside this box of nodes.
    pub window: Window<D>,
    /// The cell size in metres, if any solid deforms.
    pub deforms: Option<f32>,
}

/// The linear and the quadratic term.
pub(crate) enum Terms<const D: usize> {
    /// For one rigid solid: its own terms, times the spline of its [share](Warp::share) on the nodes. That is
    /// one spline to read, where the other way has up to six.
    Rigid { share: Field, linear: Affine<D>, quadratic: Affine<D> },
    /// Splines of nodal values. Only solids that turn have a quadratic term.
    Nodal { linear: [Field; D], quadratic: Option<[Field; D]> },
}

/// A vector field of the first degree.
pub(crate) struct Affine<const D: usize> {
    centre: [f32; D],
    value: [f32; D],
    /// Each component's gradient.
    slopes: [[f32; D]; D],
}

impl<const D: usize> Affine<D> {
    /// Takes such a field. Rounding is least near `centre`.
    pub fn new(centre: [usize; D], field: impl Fn([f64; D]) -> [f64; D]) -> Self {
        let centre = centre.map(|x| x as f64);
        let value = field(centre);
        let beside = |axis| field(from_fn(|other| centre[other] + f64::from(other == axis)));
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

/// A span in seconds that is long enough for a difference of the map to rise above rounding.
const MOMENT: f32 = 1.0;

/// A floor for `|∇φ|²`, which vanishes on a ridge of the distance.
const MIN_SLOPE: f32 = 0.1;

/// The thickness, in cells, of the layer in which the flow is made to follow a deforming surface. The
/// thinner it is the less fluid it affects, but it must hold what the mismatch covers in a step.
pub(crate) const LAYER: f32 = 0.3;

/// The components of `Φ` at a point.
#[derive(Clone, Copy)]
pub(crate) struct Map<R, const D: usize>([Jet<R, D>; D]);

impl<const D: usize> Warp<D> {
    /// A node that is farther from the solids, in cells, has none in its stencil that the map moves.
    pub const REACH: f32 = FADED + 1.75;

    #[deprecated(note = "use weight")]
    pub fn share(distance: f32) -> f32 {
        Self::weight(distance)
    }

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
            let [first, end] = [self.window.start[axis], self.window.end[axis]];
            inside = inside
                & x[axis].gt(first as i32 as f32 - 1.5)
                & x[axis].lt(end as i32 as f32 + 0.5);
        }
        inside.any()
    }

    /// Takes out what is left of the velocity through a deforming surface.
    ///
    /// The map is not rigid there, and the ramp matches the surface's velocity only to the grid's
    /// accuracy. The rest is removed within [`LAYER`] cells, where the flow is then not quite
    /// divergence-free. `distance` is as of the step's start, at the origin of `x`.
    #[inline(always)]
    pub(crate) fn slide<R: Real>(
        &self,
        grid: &Grid<D>,
        (x, time): ([R; D], R),
        map: &Map<R, D>,
        distance: Jet<R, D>,
        velocity: [R; D],
    ) -> [R; D] {
        // The map is quadratic in time, so this difference is its exact rate.
        let [earlier, later] =
            [self.map(grid, x, time - MOMENT).origin(), self.map(grid, x, time + MOMENT).origin()];
        let rate = axes!(
            |axis| (later[axis] - earlier[axis]) * (self.deforms.unwrap_or(0.0) * 0.5 / MOMENT)
        );
        let normal = map.scalar(distance).gradient;
        let through = dot(normal, velocity) + dot(distance.gradient, rate);
        let share = (distance.value * LAYER.recip()).complement().clamp(0.0, 1.0);
        advance(
            velocity,
            normal,
            -through * share * share / dot(normal, normal).at_least(MIN_SLOPE),
        )
    }

    #[inline(always)]
    pub(crate) fn map<R: Real>(&self, grid: &Grid<D>, x: [R; D], time: R) -> Map<R, D> {
        time.out_of_line(
            #[inline(always)]
            || {
                let spline = Spline::quadratic(x);
                let mut map = axes!(|axis| Jet::coordinate(x[axis], axis));
                match &self.terms {
                    Terms::Rigid { share, linear, quadratic } => {
                        let share = nodal(grid, &spline, share);
                        for (row, component) in map.iter_mut().enumerate() {
                            let rate =
                                linear.component(row, x) + times(quadratic.component(row, x), time);
                            *component = *component + share * times(rate, time);
                        }
                    }
                    Terms::Nodal { linear, quadratic } => {
                        let mut power = time;
                        for fields in std::iter::once(linear).chain(quadratic) {
                            for (component, field) in map.iter_mut().zip(fields) {
                                *component = *component + times(nodal(grid, &spline, field), power);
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
fn nodal<R: Real, const D: usize>(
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
fn times<R: Real, const D: usize>(jet: Jet<R, D>, factor: R) -> Jet<R, D> {
    jet.chain(jet.value * factor, factor)
}

impl<R: Real, const D: usize> Map<R, D> {
    /// `Φ(x)`.
    #[inline(always)]
    pub fn origin(&self) -> [R; D] {
        axes!(|axis| self.0[axis].value)
    }

    /// Pulls back a function, given at [`Self::origin`].
    #[inline(always)]
    pub fn scalar(&self, jet: Jet<R, D>) -> Jet<R, D> {
        let gradient = axes!(|axis| dot(jet.gradient, axes!(|row| self.0[row].gradient[axis])));
        Jet { value: jet.value, gradient }
    }

    /// Pulls back a velocity, given at [`Self::origin`].
    #[inline(always)]
    pub fn velocity(&self, velocity: [R; D]) -> [R; D] {
        axes!(|column| dot(velocity, axes!(|row| self.cofactor(row, column))))
    }

    #[inline(always)]
    fn cofactor(&self, row: usize, column: usize) -> R {
        let ([a, b], [c, d]) =
            ([(row + 1) % D, (row + 2) % D], [(column + 1) % D, (column + 2) % D]);
        match D {
            2 => self.0[a].gradient[c] * if row == column { 1.0 } else { -1.0 },
            _ => {
                self.0[a].gradient[c] * self.0[b].gradient[d]
                    - self.0[a].gradient[d] * self.0[b].gradient[c]
            }
        }
    }
}
