//! Runge-Kutta steps through an interpolant.

use super::Sampler;
use crate::grid::simd::{Flags, Lanes, Real, Simd, advance, axes, dot};

/// The limit on the substeps of [`Integrator::displacement`]. It covers 50 cells a step, the speed at
/// which a run gets a warning.
const MAX_SUBSTEPS: f32 = 64.0;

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

    #[inline(always)]
    fn stages<R: Real>(&self, x: [R; D], k1: [R; D], time: R, span: R) -> Stages<R, D> {
        let step = span * self.cell_size.recip();
        let k2 = self.sampler.velocity(advance(x, k1, step * 0.5), time + span * 0.5);
        let k3 = self.sampler.velocity(advance(x, k2, step * 0.75), time + span * 0.75);
        let sum = axes!(|axis| k1[axis] * 2.0 + k2[axis] * 3.0 + k3[axis] * 4.0);
        let change: [R; D] = axes!(|axis| k3[axis] - k1[axis]);
        Stages { sum, factor: step / step.splat(9.0), bend: dot(change, change).sqrt() * step }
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
