//! One Runge-Kutta step of a particle.

use super::Sampler;
use crate::grid::simd::{Real, advance, axes, dot};

pub(super) struct Integrator<'a, const D: usize> {
    pub sampler: &'a Sampler<'a, D>,
    /// In metres.
    pub cell_size: f32,
}

impl<const D: usize> Integrator<'_, D> {
    /// Ralston's third-order step of `span` seconds from `x`, where the velocity is `first`.
    /// Also returns how much the velocity changed on the way, times the step, in cells.
    #[inline(always)]
    pub fn step<R: Real>(&self, x: [R; D], first: [R; D], time: R, span: R) -> ([R; D], R) {
        let step = span * self.cell_size.recip();
        let second = self.sampler.velocity(advance(x, first, step * 0.5), time + span * 0.5);
        let third = self.sampler.velocity(advance(x, second, step * 0.75), time + span * 0.75);
        let sum = axes!(|axis| first[axis] * 2.0 + second[axis] * 3.0 + third[axis] * 4.0);
        let change: [R; D] = axes!(|axis| third[axis] - first[axis]);
        (advance(x, sum, step / step.splat(9.0)), dot(change, change).sqrt() * step)
    }
}
