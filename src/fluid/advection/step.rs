//! The advection schemes, and what a step of any of them needs to know.

use super::path::PathTracer;
use crate::grid::{Faces, Site};
use crate::solids::Solids;

/// MacCormack's round trip also cancels the leading error of a straight path, so the scheme needs
/// the midpoint rule only for paths that are longer than this many cells.
const MACCORMACK_MAX_STRAIGHT_LENGTH: f32 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scheme {
    /// First order (Stam 1999), with paths traced by the midpoint rule.
    SemiLagrangian,
    /// Semi-Lagrangian with forward Euler paths, which is enough to predict half a step.
    Straight,
    /// Second order (Selle et al. 2008). With `A` a semi-Lagrangian step and `A⁻¹` one backwards in
    /// time, the result is `A q + (q - A⁻¹ A q) / 2`. Where the result would overshoot, it
    /// stays first order.
    MacCormack,
}

/// One step of advection.
#[derive(Clone, Copy)]
pub(crate) struct Advection<'a, const D: usize> {
    /// The solids at the start of the step. The advecting velocity flows round these.
    pub solids: &'a Solids<D>,
    pub scheme: Scheme,
    /// The time step over the cell size.
    pub dt_over_h: f32,
}

impl<const D: usize> Advection<'_, D> {
    pub(super) fn tracer<'a>(&'a self, velocity: &'a Faces<D>, site: Site) -> PathTracer<'a, D> {
        let max_straight_length = match self.scheme {
            Scheme::SemiLagrangian => 0.0,
            Scheme::Straight => f32::INFINITY,
            Scheme::MacCormack => MACCORMACK_MAX_STRAIGHT_LENGTH,
        };
        PathTracer::new(self.solids.grid(), velocity, site, max_straight_length)
    }
}
