//! The second-order step of a gas.
//!
//! Along a particle's path, `u(t + Δt) = u(t) + ½ Δt (a(t) + a(t + Δt))`, where `a` is all that
//! accelerates the particle. Advecting and then projecting puts the whole pressure at the path's
//! end, and that is what drains a vortex of its energy. Here a rough half step gives both the
//! velocity that the paths follow and the pressure at their start. The last projection then gives
//! the pressure at their end.

use std::mem::swap;
use std::ops::Range;

use super::Gas;
use super::kicks::{ViscousTime, first_kick, last_kick};
use crate::fluid::Scheme;
use crate::grid::{Faces, assign};
use crate::solids::Chambers;
use crate::world::{Outcome, Step, World};

/// Three staggered fields that mean nothing before or after a step.
pub(super) type Workspace<'a, const D: usize> = [&'a mut Faces<D>; 3];

pub(super) fn step<const D: usize>(
    gas: &mut Gas<D>,
    step: &Step,
    workspace: Workspace<D>,
    world: &mut World<D>,
) -> Outcome {
    // `departure` is `u(t) + ½ Δt a(t)`, the velocity at the paths' start. The grid holds the
    // velocity that the paths follow.
    let [departure, a, b] = workspace;
    let half = 0.5 * step.dt();
    let start_chambers = world.flow.chambers().clone();

    gas.save_velocity_for_particles(world);
    first_kick(gas, &step.first_half(), half, [departure, a, b], world)?;
    assign(departure, world.flow.velocity());
    predict(gas, &step.first_half(), world)?;
    add_predicted_pressure(gas, half, departure, world);

    let middle_solids = world.flow.solids().clone();
    transport(gas, step, &start_chambers, world)?;
    gas.advect_from(departure, gas.scheme(), step.dt(), &middle_solids, world);
    gas.transfer_to_grid(world);

    gas.brake_backflow(half, world);
    let viscous_time = ViscousTime { diffusion: half, drag: step.dt() };
    last_kick(gas, &step.second_half(), viscous_time, world)?;
    finish(gas, step, world);
    Ok(())
}

/// Takes the grid's velocity and the obstacles through the first half of a step.
fn predict<const D: usize>(gas: &mut Gas<D>, span: &Range<f64>, world: &mut World<D>) -> Outcome {
    let duration = span.end - span.start;
    let start_solids = world.flow.solids().clone();
    gas.move_obstacles(span, span.start, world);
    gas.advect_velocity(Scheme::Straight, duration, &start_solids, world);
    gas.brake_backflow(duration, world);

    // The free bodies have coasted at their first twists, but are to move at those of the middle.
    let first_twists: Vec<_> = world.obstacles.bodies().map(|(_, body)| body.twist()).collect();
    project_prediction(gas, span, world)?;
    for ((_, body), first_twist) in world.obstacles.bodies_mut().zip(first_twists) {
        body.make_up_for(first_twist, duration);
    }
    Ok(())
}

/// Makes a velocity that has been advected through a span fit for paths to follow.
pub(super) fn project_prediction<const D: usize>(
    gas: &mut Gas<D>,
    span: &Range<f64>,
    world: &mut World<D>,
) -> Outcome {
    gas.impose_sources(span, world);
    gas.project(span.end - span.start, world)?;
    world.flow.extend_into_solids();
    world.update_curl_flow();
    Ok(())
}

/// Gives the departure velocity the pressure that the prediction found, and the braking at open
/// sides which that pressure balances. FLIP particles get all that this velocity has gained.
fn add_predicted_pressure<const D: usize>(
    gas: &mut Gas<D>,
    duration: f64,
    departure: &mut Faces<D>,
    world: &mut World<D>,
) {
    // The stages act on the grid's velocity, so the two change places for a while.
    swap(departure, world.flow.velocity_mut());
    gas.brake_backflow(duration, world);
    gas.apply_pressure_before_advection(1.0, world);
    world.flow.extend_into_solids();
    gas.add_change_to_particles(world);
    swap(departure, world.flow.velocity_mut());
}

/// Moves the particles and the smoke through a whole step along the grid's velocity, which is that
/// of the step's middle. Takes the obstacles from the middle to the end.
pub(super) fn transport<const D: usize>(
    gas: &mut Gas<D>,
    step: &Step,
    start_chambers: &Chambers<D>,
    world: &mut World<D>,
) -> Outcome {
    let solids_time = 0.5 * step.dt();
    gas.move_particles(step, solids_time, world);
    let middle_chambers = world.flow.chambers().clone();
    gas.move_obstacles(&step.second_half(), step.span.end, world);
    gas.advect_smoke(step, start_chambers, &middle_chambers, world);
    gas.emit_and_burn(&step.span, world)
}

/// Hands the velocity at a step's end to the particles. The next step makes its own Curl-Flow
/// field, so this one is needed only for the tracers' velocities in a frame.
pub(super) fn finish<const D: usize>(gas: &mut Gas<D>, step: &Step, world: &mut World<D>) {
    gas.transfer_to_particles(world);
    if step.remaining == 1 && !world.tracers.is_empty() {
        world.update_curl_flow();
    }
}
