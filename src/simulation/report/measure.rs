//! Works out a frame's statistics.

use std::collections::BTreeMap;

use glam::{DQuat, DVec3};

use super::{ObstacleStats, ParticleStats, Stats};
use crate::gas::smoke::{DENSITY, FUEL, Smoke};
use crate::liquid::Liquid;
use crate::simulation::solver::Solver;
use crate::world::FlowField;

pub(crate) fn stats<const D: usize>(solver: &Solver<D>) -> Stats {
    let flow = &solver.world.flow;
    let monitor = &solver.world.monitor;
    let cell_volume = flow.lattice().cell_volume();
    let particle_sets = solver.particle_sets();
    let interventions = monitor.interventions();
    let overlap = solver.world.obstacles.deepest_overlap();
    let mut stats = Stats {
        frame: solver.clock.frame,
        time: solver.clock.time,
        steps: solver.clock.frame_steps,
        seconds: monitor.seconds(),
        pressure_iterations: monitor.solves().pressure.iterations,
        pressure_residual: monitor.solves().pressure.residual,
        air_iterations: monitor.solves().air.iterations,
        air_residual: monitor.solves().air.residual,
        max_speed: monitor.kinetics().top_speed.into(),
        kinetic_energy: monitor.kinetics().energy * cell_volume,
        solid_volume: flow.solid_volume(),
        confinement_limited: interventions.confinement_limited,
        fluid_squeezed: interventions.fluid_squeezed,
        expansion_suppressed: interventions.expansion_suppressed,
        particles_spaced: interventions.particles_spaced,
        body_overlap: overlap.map_or(0.0, |overlap| overlap.depth.max(0.0) * flow.cell_size()),
        particles: particle_sets.map(|(name, set)| (name.into(), ParticleStats::of(set))).collect(),
        obstacles: obstacle_stats(solver),
        ..Stats::default()
    };
    if let Some(smoke) = solver.fluid.smoke() {
        add_smoke(&mut stats, smoke, flow);
    }
    if let Some(expansion) = solver.fluid.expansion() {
        stats.expansion = expansion.total() * cell_volume / flow.cell_size();
    }
    let gravity = solver.world.obstacles.gravity();
    if let Some(liquid) = solver.fluid.liquid() {
        add_liquid(&mut stats, liquid, flow, gravity);
    }
    for (_, body) in solver.world.obstacles.bodies() {
        stats.potential_energy -=
            body.mass() / solver.scene.density() * gravity.dot(body.position());
    }
    stats
}

fn add_liquid<const D: usize>(
    stats: &mut Stats,
    liquid: &Liquid<D>,
    flow: &FlowField<D>,
    gravity: DVec3,
) {
    let cell_volume = flow.lattice().cell_volume();
    let totals = liquid.totals(flow);
    stats.liquid_volume = totals.volume * cell_volume;
    stats.kinetic_energy = totals.kinetic_energy * cell_volume;
    if totals.mass > 0.0 {
        let centre_of_mass = flow.lattice().to_scene(totals.moment / totals.mass);
        stats.potential_energy = -totals.mass * cell_volume * gravity.dot(centre_of_mass);
    }
    let budget = liquid.budget();
    stats.liquid_poured = budget.poured * cell_volume;
    stats.liquid_exited = budget.exited * cell_volume;
    stats.liquid_corrected = budget.corrected * cell_volume;
}

fn add_smoke<const D: usize>(stats: &mut Stats, smoke: &Smoke<D>, flow: &FlowField<D>) {
    let cell_volume = flow.lattice().cell_volume();
    if let Some(density) = smoke.scalar(DENSITY) {
        stats.smoke_mass = flow.chambers().integrate(&density.values).sum() * cell_volume;
        stats.smoke_emitted = density.budget.emitted * cell_volume;
        stats.smoke_exited = density.budget.exited * cell_volume;
        stats.smoke_dissipated = density.budget.dissipated * cell_volume;
        stats.smoke_repaired = density.budget.repaired * cell_volume;
    }
    if let Some(fuel) = smoke.scalar(FUEL) {
        stats.fuel_mass = flow.chambers().integrate(&fuel.values).sum() * cell_volume;
        stats.fuel_emitted = fuel.budget.emitted * cell_volume;
        stats.fuel_exited = fuel.budget.exited * cell_volume;
    }
    if let Some(fire) = smoke.fire() {
        stats.fuel_burnt = fire.burnt() * cell_volume;
        stats.soot_made = stats.fuel_burnt * f64::from(fire.settings().soot);
    }
}

/// Two obstacles may have the same name. The later one then gets its number added.
fn obstacle_stats<const D: usize>(solver: &Solver<D>) -> BTreeMap<String, ObstacleStats> {
    let limits = &solver.world.limits;
    let duration = if solver.is_at_frame() {
        limits.frame_time(1)
    } else {
        solver.clock.time - limits.frame_time(solver.clock.frame)
    };
    let loads = solver.world.obstacles.loads();
    let mut orientations = vec![DQuat::IDENTITY; solver.scene.obstacles.len()];
    for mover in solver.world.obstacles.movers() {
        orientations[mover.number()] =
            DQuat::from_mat3(&mover.transform(solver.clock.time).matrix3);
    }
    let mut all = BTreeMap::new();
    for (number, obstacle) in solver.scene.obstacles.iter().enumerate() {
        let mut name = obstacle.name.clone();
        while all.contains_key(&name) {
            name = format!("{name} ({number})");
        }
        let impulse = loads.impulses()[number];
        let stats = ObstacleStats {
            force: impulse.force.map(|component| component / duration),
            torque: impulse.torque.map(|component| component / duration),
            position: loads.pivot(number).into(),
            orientation: orientations[number].into(),
        };
        all.insert(name, stats);
    }
    all
}
