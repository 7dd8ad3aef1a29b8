//! The two kicks of a second-order step: the forces and the viscosity before advection, and after it.
//!
//! Viscosity must see the pressure that it balances. Otherwise a steady flow would change, and slip
//! along no-slip surfaces. So a kick adds the last pressure before it diffuses, and takes it out
//! again afterwards. That is possible only if viscosity and the forces act for the same time. At the
//! ends of a flow map viscosity acts for longer, and the pressure is left out.
//!
//! The same goes for free bodies, whose weight and pressure the next projection applies. The viscous
//! solves see those forces, but leave only the drag to that projection.

use std::ops::Range;

use super::Gas;
use crate::grid::{Faces, assign};
use crate::linalg::SpatialVector;
use crate::solids::rigid::spatial;
use crate::world::{Outcome, World};

/// Two durations that differ by less than this fraction are the same.
const SAME_DURATION: f64 = 1e-3;

/// The pressure of a very short step is mostly a correction that does not grow with the step. So it is
/// never scaled up by more than this.
const MAX_PRESSURE_FACTOR: f64 = 2.0;

/// Adds the forces of a span, and `viscous_time` seconds of viscosity as it is at the span's start.
///
/// An explicit step would do that, but is unstable. Let `b` be all that an explicit step would add,
/// the forces and the pressure included, and let `R` be the operator of an implicit step. This adds
/// `(2R - R²) b`, which is `b` to second order, yet never more than twice the velocity. In a steady
/// flow `b` is zero, so such a flow is left as it is.
pub(super) fn first_kick<const D: usize>(
    gas: &mut Gas<D>,
    span: &Range<f64>,
    viscous_time: f64,
    workspace: [&mut Faces<D>; 3],
    world: &mut World<D>,
) -> Outcome {
    if !gas.is_viscous() {
        gas.add_forces(span, world)?;
        world.flow.extend_into_solids();
        return Ok(());
    }
    let [initial, forcing, once] = workspace;
    let pressure_factor = pressure_factor(gas, span, viscous_time);
    let body_forcing = gas.impulses_on_bodies(span.end - span.start, pressure_factor, world);

    // once = R (u + f), which is u + R b.
    assign(initial, world.flow.velocity());
    gas.add_forces(span, world)?;
    gas.apply_pressure(pressure_factor, world);
    assign(forcing, world.flow.velocity());
    combine(forcing, 1.0, initial, -1.0);
    let bodies_once = gas.diffuse(span, viscous_time, &body_forcing, 0.0, world)?;
    assign(once, world.flow.velocity());

    // twice = R (once + f), which is once + R² b.
    combine(world.flow.velocity_mut(), 1.0, forcing, 1.0);
    world.flow.impose_sides();
    let forced_again = weighted_sum([(1.0, &bodies_once), (1.0, &body_forcing)]);
    let bodies_twice = gas.diffuse(span, viscous_time, &forced_again, 0.0, world)?;

    // u + (2R - R²) b = 3 once - twice - u.
    combine(world.flow.velocity_mut(), -1.0, once, 3.0);
    combine(world.flow.velocity_mut(), 1.0, initial, -1.0);
    let drags = weighted_sum([(3.0, &bodies_once), (-1.0, &bodies_twice), (-1.0, &body_forcing)]);
    world.obstacles.defer_impulses(&drags);

    gas.apply_pressure(-pressure_factor, world);
    gas.impose_sources(span, world);
    world.flow.extend_into_solids();
    Ok(())
}

/// The times that the viscous solve of [`last_kick`] stands for, in seconds.
pub(super) struct ViscousTime {
    /// For the fluid.
    pub diffusion: f64,
    /// For the obstacles' loads. The first kick adds no drag to those, so this covers its time too.
    pub drag: f64,
}

/// Adds the forces of a span and an implicit step of viscosity, and projects.
pub(super) fn last_kick<const D: usize>(
    gas: &mut Gas<D>,
    span: &Range<f64>,
    viscous_time: ViscousTime,
    world: &mut World<D>,
) -> Outcome {
    gas.add_forces(span, world)?;
    if gas.is_viscous() {
        let ViscousTime { diffusion, drag } = viscous_time;
        let pressure_factor = pressure_factor(gas, span, diffusion);
        gas.apply_pressure(pressure_factor, world);
        let forcing = gas.impulses_on_bodies(span.end - span.start, pressure_factor, world);
        let impulses = gas.diffuse(span, diffusion, &forcing, drag / diffusion, world)?;
        world.obstacles.defer_impulses(&weighted_sum([(1.0, &impulses), (-1.0, &forcing)]));
        gas.apply_pressure(-pressure_factor, world);
    }
    gas.project(span.end - span.start, world)
}

/// The multiple of the last pressure that acts during a span. It is 0 if no pressure is known yet,
/// or if viscosity acts for another time than the forces do, so that there is no balance to keep.
fn pressure_factor<const D: usize>(gas: &Gas<D>, span: &Range<f64>, viscous_time: f64) -> f32 {
    let duration = span.end - span.start;
    let is_balanced = (viscous_time / duration - 1.0).abs() < SAME_DURATION;
    if is_balanced && gas.pressure_duration() > 0.0 {
        (duration / gas.pressure_duration()).min(MAX_PRESSURE_FACTOR) as f32
    } else {
        0.0
    }
}

/// For each free body, the sum of some impulses times their weights.
fn weighted_sum<const N: usize>(terms: [(f64, &[SpatialVector]); N]) -> Vec<SpatialVector> {
    let mut sums = vec![SpatialVector::default(); terms[0].1.len()];
    for (weight, impulses) in terms {
        for (sum, &impulse) in sums.iter_mut().zip(impulses) {
            *sum = spatial::add(*sum, spatial::scale(impulse, weight));
        }
    }
    sums
}

/// `x = a x + b y`.
fn combine<const D: usize>(x: &mut Faces<D>, a: f32, y: &Faces<D>, b: f32) {
    for axis in 0..D {
        x[axis].combine(&y[axis], |x, y| a * x + b * y);
    }
}
