//! Runge-Kutta steps through an interpolant.

use super::Sampler;
use crate::grid::simd::{Flags, Lanes, Real, Simd, advance, axes, dot};

/// The limit on the substeps of [`Integrator::displacement`]. It covers 50 cells a step, the speed at
/// which a run gets a warning.
const MAX_SUBSTEPS: f32 = 64.0;

/// Two steps are taken as one if the [bend](Step::bend) of that is expected to be less than this.
pub(super) const MAX_DOUBLED_BEND: f32 = 0.05;

#[derive(Clone, Copy)]
pub(crate) struct Integrator<'a, const D: usize> {
    pub sampler: &'a Sampler<'a, D>,
    /// In metres.
    pub cell_size: f32,
}

/// One step's result.
pub(super) struct Step<R, const D: usize> {
    pub end: [R; D],
    /// `|k₃ - k₁| Δt` in cells, which measures how much the path bends.
    pub bend: R,
}

/// The stages of Ralston's method, combined. The displacement in cells is `factor · sum`.
struct Stages<R, const D: usize> {
    /// `2 k₁ + 3 k₂ + 4 k₃`, in m/s.
    sum: [R; D],
    /// `Δt / (9 Δx)`.
    factor: R,
    /// As in [`Step::bend`].
    bend: R,
}

impl<const D: usize> Integrator<'_, D> {
    /// Ralston's third-order step of `span` seconds from `x`, where the velocity is `k1`.
    #[inline(always)]
    pub(super) fn step<R: Real>(&self, x: [R; D], k1: [R; D], time: R, span: R) -> Step<R, D> {
        let Stages { sum, factor, bend } = self.stages(x, k1, time, span);
        Step { end: advance(x, sum, factor), bend }
    }

    /// As [`Self::step`], but a lane that `may_double` takes a step of twice the span if its path is
    /// nearly straight. Also returns those lanes.
    ///
    /// The second stage shows how straight the path is. It lies a quarter of the way along the doubled
    /// step, and the third-order method with stages at 0, ¼ and ¾ goes on from there. So no evaluation
    /// is wasted.
    #[inline(always)]
    pub(super) fn step_or_double<R: Real>(
        &self,
        x: [R; D],
        k1: [R; D],
        time: R,
        span: R,
        may_double: R::Mask,
    ) -> (Step<R, D>, R::Mask) {
        let step = span * self.cell_size.recip();
        let k2 = self.sampler.velocity(advance(x, k1, step * 0.5), time + span * 0.5);
        // The doubled step's third stage is three times as far along, and its span twice as long.
        let expected_bend = distance(k1, k2) * step * 6.0;
        let doubles = may_double & expected_bend.lt(MAX_DOUBLED_BEND);
        let choose = {
            #[inline(always)]
            |single: f32, double: f32| R::select(doubles, span.splat(double), span.splat(single))
        };

        let third = advance(advance(x, k1, step * choose(0.0, -0.9)), k2, step * choose(0.75, 2.4));
        let k3 = self.sampler.velocity(third, time + span * choose(0.75, 1.5));
        let sum = axes!(|axis| k1[axis] * choose(2.0, 1.0)
            + k2[axis] * 3.0
            + k3[axis] * choose(4.0, 5.0));
        let step = step * choose(1.0, 2.0);
        (
            Step { end: advance(x, sum, step / step.splat(9.0)), bend: distance(k1, k3) * step },
            doubles,
        )
    }

    #[inline(always)]
    fn stages<R: Real>(&self, x: [R; D], k1: [R; D], time: R, span: R) -> Stages<R, D> {
        let step = span * self.cell_size.recip();
        let k2 = self.sampler.velocity(advance(x, k1, step * 0.5), time + span * 0.5);
        let k3 = self.sampler.velocity(advance(x, k2, step * 0.75), time + span * 0.75);
        let sum = axes!(|axis| k1[axis] * 2.0 + k2[axis] * 3.0 + k3[axis] * 4.0);
        Stages { sum, factor: step / step.splat(9.0), bend: distance(k1, k3) * step }
    }

    /// How far, in cells, some of the grid's sample points move in `span` seconds from `time`. A
    /// negative `span` traces backwards.
    ///
    /// All lanes take the same substeps, of at most a cell, and are not checked against the solids.
    /// The lanes that are not `wanted` do not move.
    #[inline(always)]
    pub fn displacement<S: Simd>(
        &self,
        x: [Lanes<S>; D],
        wanted: Flags<S>,
        time: f32,
        span: f32,
    ) -> [Lanes<S>; D] {
        x[0].out_of_line(
            #[inline(always)]
            move || {
                let mut velocity = self.sampler.velocity(x, x[0].splat(time));
                let max_speed = dot(velocity, velocity).keep(wanted).largest().sqrt();
                let max_cells = max_speed * span.abs() / self.cell_size;
                let substeps = max_cells.ceil().clamp(1.0, MAX_SUBSTEPS);
                let substep_span = x[0].splat(span / substeps);
                let mut displacement = [x[0].zero(); D];
                for substep in 0..substeps as u8 {
                    let position = axes!(|axis| x[axis] + displacement[axis]);
                    let now = substep_span * f32::from(substep) + time;
                    if substep > 0 {
                        velocity = self.sampler.velocity(position, now);
                    }
                    let stages = self.stages(position, velocity, now, substep_span);
                    displacement = advance(displacement, stages.sum, stages.factor.keep(wanted));
                }
                displacement
            },
        )
    }
}

#[inline(always)]
fn distance<R: Real, const D: usize>(a: [R; D], b: [R; D]) -> R {
    let difference: [R; D] = axes!(|axis| b[axis] - a[axis]);
    dot(difference, difference).sqrt()
}
