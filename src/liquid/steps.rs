//! The order of a liquid's stages.

use std::ops::Range;

use super::Liquid;
use crate::world::{Outcome, Step, World};

/// Takes one step. At second order the first half of the forces acts before the particles move, and
/// the second half after that, which is the velocity Verlet method.
pub(crate) fn step<const D: usize>(
    liquid: &mut Liquid<D>,
    step: &Step,
    world: &mut World<D>,
) -> Outcome {
    let mut kick = step.span.clone();
    if liquid.is_second_order() {
        predict(liquid, step, world)?;
        kick = step.second_half();
    } else {
        liquid.start_core_velocity(world);
    }

    liquid.move_surface(step, world);
    liquid.move_particles(step, world);
    liquid.move_core(step, world);
    liquid.move_obstacles(step, world);
    liquid.pour(&step.span, world);
    liquid.transfer_to_grid(&step.span, world);
    liquid.transfer_core_to_grid(step, world);
    liquid.correct_surface(step, world);

    accelerate(liquid, &kick, step, world)?;
    liquid.extrapolate(world);
    liquid.transfer_to_particles(&kick, world);
    // A second-order step predicts its own paths, and needs this field only for a frame's output.
    if !liquid.is_second_order() || step.remaining == 1 {
        liquid.update_curl_flow(world);
    }

    liquid.even_out_particles(step, world);
    liquid.reseed(world);
    liquid.open_gaps(world);
    liquid.update_whitewater(step, world);
    Ok(())
}

/// Takes the grid's velocity through the first half of a step, for the particles to follow, and
/// gives the particles what that velocity gains from the forces.
fn predict<const D: usize>(liquid: &mut Liquid<D>, step: &Step, world: &mut World<D>) -> Outcome {
    let kick = step.first_half();
    liquid.reset_air(world);
    liquid.start_core_velocity(world);
    world.look_ahead(step);
    liquid.advect_velocity(0.5 * step.dt(), world);
    liquid.extrapolate(world);
    liquid.save_velocity_for_particles(world);

    accelerate(liquid, &kick, step, world)?;
    liquid.extrapolate(world);
    liquid.add_change_to_particles(&kick, world);
    liquid.update_curl_flow(world);
    Ok(())
}

/// Applies the forces, the pressure and the viscosity of a span within a step.
fn accelerate<const D: usize>(
    liquid: &mut Liquid<D>,
    span: &Range<f64>,
    step: &Step,
    world: &mut World<D>,
) -> Outcome {
    let min_theta = liquid.add_forces(span, step, world)?;
    liquid.project(span, min_theta, world)?;
    if liquid.is_viscous() {
        liquid.extrapolate(world);
        liquid.diffuse_and_project(span, world)?;
    }
    Ok(())
}

/// Makes frame 0.
pub(crate) fn start<const D: usize>(liquid: &mut Liquid<D>, world: &mut World<D>) -> Outcome {
    liquid.fill(world)?;
    liquid.project_initial(world)?;
    liquid.extrapolate(world);
    liquid.set_particles_from_grid(world);
    liquid.reseed(world);
    liquid.update_curl_flow(world);
    Ok(())
}
