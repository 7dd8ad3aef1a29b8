//! The checks that a run goes through at each step.

use super::failure::{TroubleSpot, diverged, step_error};
use super::{Topic, Warnings};
use crate::grid::{Site, to_dvec3};
use crate::simulation::solver::Solver;
use crate::simulation::{StepError, StepErrorKind};
use crate::text::{format_position, rounded};
use crate::world::Step;

/// A frame that needs more steps than this has blown up.
const MAX_STEPS: f64 = 1e5;

/// The top speed, over what the scene accounts for, at which a run gets a warning. Splashes and the
/// cores of vortices reach about 5.
const SUSPECT_SPEED_RATIO: f64 = 10.0;

/// The top speed, over what the scene accounts for, at which a run is ended.
const MAX_SPEED_RATIO: f64 = 100.0;

/// That limit for a scene with an inflow or a moving obstacle, which can force fluid through a
/// nozzle at a hundred times its own speed.
const MAX_DRIVEN_SPEED_RATIO: f64 = 1000.0;

/// The CFL number above which a run gets a warning.
const MAX_CFL: f64 = 50.0;

/// The longest step that keeps a liquid's surface calm, over the time scale of its shortest waves.
const MAX_STEP_FOR_WAVES: f64 = 3.0;

/// The fraction of its volume that a closed box of gas may gain or lose without a warning.
const MAX_GAS_COMPRESSION: f64 = 0.05;

/// The net flux that a cell of a pocket may keep without a warning, over the obstacles' speed.
const MAX_POCKET_COMPRESSION: f64 = 0.01;

/// A free body that is more than this many cells deep in another solid gets a warning.
const MAX_OVERLAP: f64 = 1.0;

/// A free body rests on a film of fluid, and a deforming mesh compresses the fluid round it. Within
/// this many cells of them, the ramp is not expected to follow the flux.
const FILM_REACH: f64 = 3.0;

/// Refuses to go on if the frame that this step belongs to needs an absurd number of steps.
pub(crate) fn check_step_count<const D: usize>(
    solver: &Solver<D>,
    step: &Step,
) -> Result<(), StepError> {
    let world = &solver.world;
    let steps = step.remaining as f64 + solver.clock.frame_steps as f64;
    if steps <= MAX_STEPS || world.limits.settings().steps_per_frame.is_some() {
        return Ok(());
    }
    let speed = world.max_speed().max(world.limits.source_speed()).max(world.obstacles.max_speed());
    let message = format!(
        "at {} s a frame needs over {MAX_STEPS} steps, with speeds up to {} m/s, accelerations up \
         to {} m/s² and cells of {} m; check the scene's units, or raise time.fps",
        rounded(solver.clock.time),
        rounded(speed.into()),
        rounded(world.limits.acceleration().into()),
        rounded(world.flow.cell_size()),
    );
    Err(step_error(solver, StepErrorKind::TooManySteps, message))
}

/// Ends a run that cannot go on, and adds the warnings that its state calls for.
pub(crate) fn check_state<const D: usize>(
    solver: &Solver<D>,
    warnings: &mut Warnings,
) -> Result<(), StepError> {
    check_ids(solver)?;
    warn_of_choked_sources(solver, warnings);
    check_speed(solver, warnings)?;
    warn_of_long_steps(solver, warnings);
    warn_of_compression(solver, warnings);
    warn_of_overlap(solver, warnings);
    warn_of_narrow_gaps(solver, warnings);
    Ok(())
}

fn check_ids<const D: usize>(solver: &Solver<D>) -> Result<(), StepError> {
    for (name, particles) in solver.particle_sets() {
        if particles.born > 1 << 32 {
            let message =
                format!("the set \"{name}\" has used up its 32-bit ids; emit fewer particles");
            return Err(step_error(solver, StepErrorKind::OutOfIds, message));
        }
    }
    Ok(())
}

fn warn_of_choked_sources<const D: usize>(solver: &Solver<D>, warnings: &mut Warnings) {
    let Some(liquid) = solver.fluid.liquid() else { return };
    for (number, source) in liquid.sources().iter().enumerate() {
        if source.is_choked() {
            warnings.add(Topic::ChokedSource(number), || {
                format!(
                    "liquid.sources.{number} stops pouring at {} s, because the space that it \
                     pours into is full; give it an end, or open a side",
                    rounded(solver.clock.time)
                )
            });
        }
    }
}

fn check_speed<const D: usize>(
    solver: &Solver<D>,
    warnings: &mut Warnings,
) -> Result<(), StepError> {
    let speed = f64::from(solver.world.max_speed());
    let ratio = speed / solver.expected_speed();
    let max_ratio = if solver.is_driven() { MAX_DRIVEN_SPEED_RATIO } else { MAX_SPEED_RATIO };
    if ratio > max_ratio {
        return Err(diverged(solver));
    }
    if ratio > SUSPECT_SPEED_RATIO {
        warnings.add(Topic::FastFlow, || {
            let TroubleSpot { position, remedy } = TroubleSpot::find(solver);
            format!(
                "at {} s the flow reaches {} m/s near {position}, where the scene accounts for \
                 about {} m/s; if that is not meant, {remedy}",
                rounded(solver.clock.time),
                rounded(speed),
                rounded(solver.expected_speed()),
            )
        });
    }
    Ok(())
}

fn warn_of_long_steps<const D: usize>(solver: &Solver<D>, warnings: &mut Warnings) {
    let limits = &solver.world.limits;
    let dt = solver.world.longest_step();
    if solver.world.travel(dt) > MAX_CFL && !solver.scene.flow.steady {
        warnings.add(Topic::LargeCfl, || {
            "the flow crosses over 50 cells a step, so the result means little; raise \
             time.steps_per_frame, or leave it out and set time.cfl"
                .into()
        });
    }
    if limits.settings().has_waves && dt > MAX_STEP_FOR_WAVES * limits.wave_time() {
        warnings.add(Topic::UnresolvedWaves, || {
            format!(
                "a step is too long for the waves on the liquid, so its surface may not come to \
                 rest; raise time.steps_per_frame to {}, or leave it out",
                (limits.settings().fps * limits.wave_time()).recip().ceil()
            )
        });
    }
}

fn warn_of_compression<const D: usize>(solver: &Solver<D>, warnings: &mut Warnings) {
    let obstacles = &solver.world.obstacles;
    let time = solver.clock.time;
    let chambers = solver.world.flow.chambers();
    let deformed = obstacles.deformed_chambers(chambers);
    let mut sealed_volume = 0.0;
    for chamber in (0..chambers.count()).filter(|&chamber| deformed.contains(chamber)) {
        sealed_volume += chambers.volumes().0[chamber];
    }
    // The solids may also have grown in other chambers, and what is squeezed may have sprung back.
    let cell_volume = solver.world.flow.lattice().cell_volume();
    let squeezed = solver.world.monitor.interventions().fluid_squeezed / cell_volume;
    let change = (chambers.solid_volume() - solver.initial_solid_volume).abs().min(squeezed);
    let is_more_than_pockets = sealed_volume > MAX_GAS_COMPRESSION * chambers.volumes().sum();
    let is_sealed_gas = solver.fluid.gas().is_some() && is_more_than_pockets;
    if is_sealed_gas && change > MAX_GAS_COMPRESSION * sealed_volume {
        warnings.add(Topic::CompressedGas, || {
            format!(
                "by {} s the obstacles have changed the volume of the gas in a closed space by \
                 over 5%, so it is squeezed evenly; to keep it incompressible, open a side",
                rounded(time)
            )
        });
    }
    let speed = f64::from(obstacles.max_speed());
    let compression = solver.fluid.projection().compression().max_in_pockets;
    if speed > 0.0 && compression > MAX_POCKET_COMPRESSION * speed {
        warnings.add(Topic::CompressedPocket, || {
            format!(
                "at {} s moving obstacles shut in a small pocket of fluid, which is squeezed \
                 evenly; to keep it incompressible, leave a gap of a cell between them",
                rounded(time)
            )
        });
    }
}

fn warn_of_overlap<const D: usize>(solver: &Solver<D>, warnings: &mut Warnings) {
    let obstacles = &solver.world.obstacles;
    if let Some(overlap) = obstacles.deepest_overlap()
        && overlap.depth > MAX_OVERLAP
    {
        warnings.add(Topic::BodyOverlap, || {
            let (number, _) = obstacles.bodies().nth(overlap.body).expect("it has a contact");
            format!(
                "at {} s the free body \"{}\" is {} m deep in a wall or an obstacle, and is eased \
                 out; start it clear of them, and leave it room",
                rounded(solver.clock.time),
                solver.scene.obstacles[number].name,
                rounded(overlap.depth * solver.world.flow.cell_size()),
            )
        });
    }
}

fn warn_of_narrow_gaps<const D: usize>(solver: &Solver<D>, warnings: &mut Warnings) {
    // To the ramp, any divergence looks like a flux that it cannot lead round a solid. There is some
    // beside a liquid's air, and where gas expands.
    if solver.fluid.liquid().is_some() || solver.fluid.expansion().is_some() {
        return;
    }
    let flow = &solver.world.flow;
    for &cell in flow.curl().leaks() {
        let centre = to_dvec3(Site::Cell.position(flow.grid().point(cell)));
        let position = flow.lattice().to_scene(centre);
        if !solver.world.obstacles.is_near_unplanned_motion(position, FILM_REACH) {
            warnings.add(Topic::NarrowGap, || {
                format!(
                    "fluid is forced through a gap too narrow for curl-flow near {}, so particles \
                     may hit the obstacles there; widen the gap to 3 cells, or raise \
                     domain.resolution",
                    format_position(position, D)
                )
            });
        }
    }
}
