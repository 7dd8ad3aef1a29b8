//! Puts a solver together, and projects its initial velocity.

use super::builder::Builder;
use super::initial::initial_velocity;
use super::{TracerBuilder, gas, grid, liquid, obstacles};
use crate::particles::{Interpolation, Sorter};
use crate::scene::{Advection, GridArray, Scene};
use crate::simulation::SimulationError;
use crate::simulation::clock::Clock;
use crate::simulation::diagnostics::{self, Warnings};
use crate::simulation::fluid::Fluid;
use crate::simulation::solver::Solver;
use crate::world::{FlowField, Monitor, Stage, StepFailure, Stopwatch, World};

/// Frame 0 on all of a scene's grid.
pub(crate) fn solver<const D: usize>(
    scene: &Scene,
    warnings: &mut Warnings,
) -> Result<Solver<D>, SimulationError> {
    let mut stopwatch = Stopwatch::start();
    let (grid, inflows) = grid(scene)?;
    let built = obstacles(scene, grid, warnings)?;
    let mut flow = FlowField::new(scene.lattice(), built.placement, &interpolations(scene))
        .with_inflows(inflows)
        .with_exact_shapes(built.still_shapes);
    *flow.velocity_mut() = initial_velocity(scene, &grid)?;
    stopwatch.lap(Stage::Obstacles);

    let named_obstacles = &built.named_shapes;
    let mut builder = Builder { scene, flow: &flow, named_obstacles, warnings };
    let (fluid, limits) = match &scene.liquid {
        None => {
            let bodies = built.obstacles.bodies().map(|(number, _)| number);
            gas::build(&mut builder, bodies.chain(built.leaky).collect())?
        }
        Some(settings) => liquid::build(&mut builder, settings)?,
    };
    let tracer_builder = TracerBuilder {
        flow: &flow,
        seed: scene.seed,
        fps: scene.time.fps,
        duration: scene.time.duration(),
        named_obstacles,
    };
    let tracers = tracer_builder.build_all(&scene.tracers, warnings)?;
    stopwatch.lap(Stage::Particles);

    let pressure = scene.output.fields.contains(&GridArray::Pressure).then(|| grid.field());
    let world = World {
        flow,
        obstacles: built.obstacles,
        tracers,
        sorter: Sorter::default(),
        monitor: Monitor::new(stopwatch, pressure),
        limits,
    };
    let initial_solid_volume = world.flow.chambers().solid_volume();
    let clock = Clock::default();
    let mut solver = Solver { scene: scene.clone(), clock, world, fluid, initial_solid_volume };
    start(&mut solver, warnings)?;
    Ok(solver)
}

/// Every interpolation that the scene's particles and fields are traced through.
fn interpolations(scene: &Scene) -> Vec<Interpolation> {
    let mut in_use: Vec<_> = scene.tracers.iter().map(|set| set.interpolation).collect();
    if scene.solver.advection.uses_particles() {
        in_use.push(scene.solver.interpolation);
    }
    if scene.solver.advection == Advection::FlowMap {
        in_use.push(Interpolation::CurlFlow);
    }
    in_use
}

/// Projects the initial velocity. A failure that is the scene's fault refuses the scene.
fn start<const D: usize>(
    solver: &mut Solver<D>,
    warnings: &mut Warnings,
) -> Result<(), SimulationError> {
    if let Fluid::Liquid(liquid) = &mut solver.fluid {
        liquid.start_support(&mut solver.world);
    }
    solver.world.flow.impose_sides();
    if solver.is_driven()
        && let Some(message) = diagnostics::trapped_fluid(solver)
    {
        return Err(SimulationError::Refused(message));
    }
    if let Err(failure) = solver.fluid.start(&mut solver.world) {
        let is_refusal = matches!(failure, StepFailure::Formula(_) | StepFailure::Sealed(_));
        let error = diagnostics::explain(solver, failure);
        return Err(if is_refusal {
            SimulationError::Refused(error.to_string())
        } else {
            error.into()
        });
    }
    let world = &mut solver.world;
    world.limits.raise_given_speed(world.obstacles.max_speed().max(world.max_speed()));
    Ok(diagnostics::check_state(solver, warnings)?)
}
