//! The paths that a flow map follows.

use crate::grid::simd::{Flags, Lanes, Real, Simd};
use crate::particles::Integrator;

/// A streamline that starts this far from a solid, in cells, stays out of it without being checked.
const CLEARANCE: f32 = 0.2;

/// The paths through Curl-Flow's velocity during one step.
#[derive(Clone, Copy)]
pub(super) struct Streamlines<'a, const D: usize> {
    pub integrator: Integrator<'a, D>,
    /// The step's length, in seconds.
    pub dt: f32,
}

impl<const D: usize> Streamlines<'_, D> {
    /// Flags the points that are far enough from the solids, at a time in the step, to have a streamline.
    #[inline(always)]
    pub fn are_clear<S: Simd>(&self, x: [Lanes<S>; D], time: f32) -> Flags<S> {
        self.integrator.sampler.clearance(x, time).gt(CLEARANCE)
    }
}
