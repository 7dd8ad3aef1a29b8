//! Saves a solver's state, restores it, and makes again what follows from that state.

use super::SimulationError;
use super::clock::Clock;
use super::fluid::Fluid;
use super::solver::Solver;
use crate::curl_flow::Holes;
use crate::state::{Archive, MAX_COUNT};

/// Saves or restores the clock, which is a checkpoint's first section.
pub(super) fn archive_clock<const D: usize>(solver: &mut Solver<D>, archive: &mut Archive) {
    archive.value("clock", &mut solver.clock);
    let Clock { frame, time, step, frame_steps } = solver.clock;
    let limits = &solver.world.limits;
    let frame_span = limits.frame_time(frame)..limits.frame_time(frame.saturating_add(1));
    archive.check("clock", frame_span.contains(&time) && step.max(frame_steps as u64) < MAX_COUNT);
}

/// Saves all but the clock.
pub(super) fn save<const D: usize>(solver: &mut Solver<D>, mut archive: Archive) {
    let mut holes = solver.world.flow.curl().holes();
    archive_state(solver, &mut holes, &mut archive);
}

/// Restores all but the clock into a solver of the same scene.
pub(super) fn restore<const D: usize>(
    solver: &mut Solver<D>,
    mut archive: Archive,
) -> Result<(), SimulationError> {
    let version = archive.version();
    let mut holes = Vec::new();
    archive_state(solver, &mut holes, &mut archive);
    archive.finish()?;
    rebuild_derived_state(solver, &holes, version)
}

/// `holes` is what the smooth ramp has learnt about narrow holes in the solids.
fn archive_state<const D: usize>(
    solver: &mut Solver<D>,
    holes: &mut Vec<Holes>,
    archive: &mut Archive,
) {
    let grid = *solver.world.flow.grid();
    archive.value("holes", holes);
    solver.world.archive(archive);
    match &mut solver.fluid {
        Fluid::Gas(gas, stepper) => stepper.archive(gas, archive, &grid),
        Fluid::Liquid(liquid) => liquid.archive(archive, &grid),
    }
    for set in &mut solver.world.tracers {
        set.archive(archive, &grid);
    }
}

/// Makes all that a step needs from a state that has just been put into a solver: the solids'
/// placement, the pressure's matrix, the inflows, the ghosts and Curl-Flow. `version` is the state's.
pub(super) fn rebuild_derived_state<const D: usize>(
    solver: &mut Solver<D>,
    holes: &[Holes],
    version: u32,
) -> Result<(), SimulationError> {
    let Solver { clock, world, fluid, .. } = solver;
    world.place_obstacles(clock.time);
    match fluid {
        Fluid::Gas(gas, _) => gas.assemble(&world.flow),
        Fluid::Liquid(liquid) => liquid.resume(version, clock.time, world),
    }
    if version == 1 {
        // That version kept no totals since time 0, so they count from here.
        world.limits.raise_given_speed(world.obstacles.max_speed().max(world.max_speed()));
        if let Fluid::Gas(gas, _) = fluid {
            gas.smoke_mut().restart_budgets(world.flow.chambers());
        }
    }
    world.flow.curl_mut().recall_holes(holes);
    let velocity_time = clock.time - fluid.velocity_lag();
    world.flow.inflows_mut().set_time(velocity_time).map_err(SimulationError::Refused)?;
    world.flow.fill_ghosts();
    if let Fluid::Gas(_, stepper) = fluid {
        stepper.resume(&world.flow);
    }
    world.flow.update_curl_flow();
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::scene::Scene;
    use crate::simulation::Simulation;
    use crate::state::{STATE_VERSION, Sections};

    fn saved(simulation: &mut Simulation) -> Sections {
        let mut sections = Sections::new();
        simulation.save(&mut |name, bytes| _ = sections.insert(name, bytes));
        sections
    }

    #[test]
    fn a_run_resumes_exactly_at_any_step_before_while_and_after_an_obstacle_moves() {
        let text = r#"{
            "domain": { "size": [1, 1], "resolution": 24 },
            "flow": { "initial": { "taylor_green": { "speed": 1 } } },
            "obstacles": [{
                "shape": { "sphere": { "center": [0.3, 0.5], "radius": 0.15 } },
                "motion": { "keyframes": [{ "time": 0.05 }, { "time": 0.15, "translate": [0.3, 0] }] }
            }]
        }"#;
        let scene = Scene::parse(text, "test", ".".as_ref(), &[]).unwrap();
        let mut unbroken = Simulation::new(&scene).unwrap();
        while unbroken.stats().frame < 8 {
            let mut resumed = Simulation::new(&scene).unwrap();
            resumed.restore(saved(&mut unbroken), STATE_VERSION).unwrap();
            assert_eq!(resumed.step().unwrap(), unbroken.step().unwrap());
            assert!(saved(&mut resumed) == saved(&mut unbroken), "at {} s", resumed.stats().time);
        }
    }
}
