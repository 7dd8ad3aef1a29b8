//! The first-order step of a gas: advect, add the forces, project.

use super::Gas;
use crate::world::{Outcome, Step, World};

pub(super) fn step<const D: usize>(gas: &mut Gas<D>, step: &Step, world: &mut World<D>) -> Outcome {
    let start_chambers = world.flow.chambers().clone();

    gas.move_particles(step, 0.0, world);
    gas.move_obstacles(&step.span, step.span.end, world);
    gas.advect_smoke(step, &start_chambers, &start_chambers, world);
    gas.emit_and_burn(&step.span, world)?;
    gas.advect_velocity(gas.scheme(), step.dt(), start_chambers.solids(), world);
    gas.transfer_to_grid(world);

    gas.brake_backflow(step.dt(), world);
    gas.add_forces(&step.span, world)?;
    gas.project(step.dt(), world)?;
    gas.diffuse_and_project(&step.span, world)?;

    gas.transfer_to_particles(world);
    world.update_curl_flow();
    Ok(())
}
