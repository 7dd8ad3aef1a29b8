//! Runge-Kutta steps through an interpolant.

use super::Sampler;
use crate::grid::simd::{Flags, Lanes, Real, Simd, advance, axes, dot};

/// The most substeps of [`Integrator::displacement`]: enough for the 50 cells a step at which a run is warned.
const MAX_SUBSTEPS: f32 = 64.0;

#[derive(Clone, Copy)]
pub(crate) struct Integrator<'a, const D: usize> {
    pub sampler: &'a Sampler<'a, D>,
    /// In metres.
    pub cell_size: f32,
}

impl<const D: usize> Integrator<'_, D> {
    /// Ralston's third-order step of `span` seconds from `x`, where the velocity is `first`.
    /// Also returns how much the velocity changed on the way, times the step, in cells.
    #[inline(always)]
    pub fn step<R: Real>(&self, x: [R; D], first: [R; D], time: R, span: R) -> ([R; D], R) {
        let (sum, share, change) = self.stages(x, first, time, span);
        (advance(x, sum, share), change)
    }

    /// The step as a sum of velocities and its factor, and the change.
    #[inline(always)]
    fn stages<R: Real>(&self, x: [R; D], first: [R; D], time: R, span: R) -> ([R; D], R, R) {
        let step = span * self.cell_size.recip();
        let second = self.sampler.velocity(advance(x, first, step * 0.5), time + span * 0.5);
        let third = self.sampler.velocity(advance(x, second, step * 0.75), time + span * 0.75);
        let sum = axes!(|axis| first[axis] * 2.0 + second[axis] * 3.0 + third[axis] * 4.0);
        let change: [R; D] = axes!(|axis| third[axis] - first[axis]);
        (sum, step / step.splat(9.0), dot(change, change).sqrt() * step)
    }

    /// How far some of the grid's own points move in `span` seconds from `time`, which may be backwards.
    /// They share their substeps, of at most a cell, and are not checked against the solids. The
    /// lanes that are not `wanted` stay.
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
                let speed = dot(velocity, velocity).keep(wanted).largest().sqrt();
                let substeps =
                    (speed * span.abs() / self.cell_size).ceil().clamp(1.0, MAX_SUBSTEPS);
                let (span, mut moved) = (x[0].splat(span / substeps), [x[0].zero(); D]);
                for substep in 0..substeps as u8 {
                    let (x, time) =
                        (axes!(|axis| x[axis] + moved[axis]), span * f32::from(substep) + time);
                    if substep > 0 {
                        velocity = self.sampler.velocity(x, time);
                    }
                    let (sum, share, _) = self.stages(x, velocity, time, span);
                    moved = advance(moved, sum, share.keep(wanted));
                }
                moved
            },
        )
    }
}
