//! What a checkpoint holds.

use std::ops::RangeInclusive;

use super::archive::{Archive, STATE_VERSION, Sections, Sink};
use super::gas::{Mapped, Stepper};
use super::solver::Fluid;
use super::timing::Clock;
use super::tracers::Tracers;
use super::{SimulationError, Solver};
use crate::gas::{LONGEST_MAP, ScalarField};
use crate::grid::{Grid, Site};
use crate::particles::Particles;

/// No count in a sound checkpoint comes near this, and adding to one below it cannot overflow.
pub(super) const MAX_COUNT: u64 = 1 << 60;

impl<const D: usize> Solver<D> {
    pub fn save(&mut self, sink: Sink) {
        let mut archive = Archive::saving(sink);
        archive.value("clock", &mut self.clock);
        if let Some(adaptive) = &mut self.adaptive {
            archive.value("window", &mut adaptive.window);
        }
        archive.value("holes", &mut self.flow.curl.holes());
        self.visit(&mut archive, STATE_VERSION);
    }

    pub fn restore(&mut self, sections: Sections, version: u32) -> Result<(), SimulationError> {
        let mut archive = Archive::restoring(sections);
        self.recall_window(&mut archive)?;
        self.load(archive, version)
    }

    pub(super) fn load(
        &mut self,
        mut archive: Archive,
        version: u32,
    ) -> Result<(), SimulationError> {
        let mut holes = Vec::new();
        archive.value("clock", &mut self.clock);
        let Clock { frame, time, step, frame_steps } = self.clock;
        let frame = self.timing.frame_time(frame)..self.timing.frame_time(frame.saturating_add(1));
        archive.check("clock", frame.contains(&time) && step.max(frame_steps as u64) < MAX_COUNT);
        archive.value("holes", &mut holes);
        self.visit(&mut archive, version);
        archive.finish()?;
        let Self { flow, obstacles, .. } = self;
        obstacles.advance(&(self.clock.time..self.clock.time), flow);
        match &mut self.fluid {
            Fluid::Gas(gas, _) => gas.projection.assemble(&flow.solids, None, &mut gas.scratch),
            Fluid::Liquid(liquid) => {
                liquid.prepare_for_solids(flow);
                liquid.sources.iter_mut().for_each(|source| {
                    source.recall_place((flow.grid(), &flow.lattice), self.clock.time)
                });
                flow.inflows.follow_surface(&flow.solids.grid, &liquid.level_set.phi);
            }
        }
        if version == 1 {
            self.fill_in_version_1();
        }
        self.flow.curl.recall_holes(&holes);
        // Within a map the grid holds the velocity of half a step ago.
        let behind = match &self.fluid {
            Fluid::Gas(_, Stepper::Mapped(mapped)) => {
                mapped.map.steps.last().map_or(0.0, |dt| 0.5 * dt)
            }
            _ => 0.0,
        };
        self.flow.inflows.set_time(self.clock.time - behind).map_err(SimulationError::Refused)?;
        self.flow.fill_ghosts();
        if let Fluid::Gas(_, Stepper::Mapped(mapped)) = &mut self.fluid {
            self.flow.inflows.fill_ghosts(&self.flow.solids.grid, &mut mapped.map.origin);
        }
        self.flow.update_curl_flow();
        Ok(())
    }

    /// Works out what version 1 did not record. Totals count from here.
    fn fill_in_version_1(&mut self) {
        self.given_speed =
            self.given_speed.max(self.obstacles.speed).max(self.monitor.kinetics.top_speed);
        let (flow, grid) = (&self.flow, self.flow.grid());
        match &mut self.fluid {
            Fluid::Gas(gas, _) => {
                for scalar in &mut gas.smoke.scalars {
                    scalar.budget.emitted = flow.chambers.integrate(&scalar.values).sum();
                }
            }
            Fluid::Liquid(liquid) => {
                // The transfer needs them sorted, but the run goes on from the order that they have.
                let unsorted = liquid.flip.particles.clone();
                liquid.flip.sort(grid);
                let count =
                    liquid.flip.transfer_to_grid(grid, &mut grid.faces(), &mut liquid.scratch);
                liquid.level_set.rebuild(&flow.solids, count, liquid.flip.pattern.per_cell());
                liquid.flip.particles = unsorted;
            }
        }
    }

    fn visit(&mut self, archive: &mut Archive, version: u32) {
        let (grid, monitor) = (self.flow.solids.grid, &mut self.monitor);
        if version >= 2 {
            archive.value("solves", &mut monitor.solves);
            let iterations = monitor.solves.pressure.iterations.max(monitor.solves.air.iterations);
            archive.check("solves", (iterations as u64) < MAX_COUNT);
            archive.value("given_speed", &mut self.given_speed);
        }
        if version >= 3 {
            let (timing, impulses) = (&mut self.timing, &mut self.obstacles.loads.impulses);
            let mut limits = (timing.source_speed, timing.acceleration);
            archive.value("limits", &mut limits);
            (timing.source_speed, timing.acceleration) = limits;
            archive.value("loads", impulses);
            archive.check("loads", impulses.len() == self.scene.obstacles.len());
        }
        for mover in &mut self.obstacles.movers {
            if let Some(body) = &mut mover.body {
                let name = format!("body/{}", mover.number);
                archive.value(&name, &mut body.state);
                archive.check(&name, body.is_sound());
            }
        }
        archive.value("activity", &mut monitor.kinetics);
        for (axis, faces) in self.flow.velocity.iter_mut().enumerate() {
            archive.field(&format!("velocity/{axis}"), &grid, Site::Face(axis), faces);
        }
        let (projection, flip) = match &mut self.fluid {
            Fluid::Gas(gas, stepper) => {
                if version >= 3 {
                    archive.value("pressure_span", &mut gas.pressure_span);
                }
                if let Some(fire) = &mut gas.smoke.fire {
                    archive.field("flame", &grid, Site::Cell, &mut fire.flame);
                    archive.value("burnt", &mut fire.burnt);
                }
                // Whether a nozzle adds gas depends on the version, and on the window.
                if let Some(expansion) =
                    gas.projection.expansion.as_mut().filter(|_| archive.has("expansion"))
                {
                    archive.field("expansion", &grid, Site::Cell, &mut expansion.flux);
                    archive.value("expansion/total", &mut expansion.total);
                }
                if let Stepper::Mapped(mapped) = stepper {
                    visit_map(archive, &grid, mapped);
                }
                for ScalarField { spec, values, budget } in &mut gas.smoke.scalars {
                    archive.field(spec.name, &grid, Site::Cell, values);
                    if version >= 2 {
                        archive.value(&format!("budget/{}", spec.name), budget);
                    }
                }
                (&mut gas.projection, gas.flip.as_mut())
            }
            Fluid::Liquid(liquid) => {
                if version >= 2 {
                    archive.field("level", &grid, Site::Cell, &mut liquid.level_set.phi);
                    grid.mirror(Site::Cell, &mut liquid.level_set.phi);
                }
                for (number, source) in liquid.sources.iter_mut().enumerate() {
                    if version >= 3 {
                        archive.value(&format!("source/{number}/choked"), &mut source.choked);
                    }
                    source.moving.iter_mut().for_each(|moving| {
                        archive.value(&format!("source/{number}"), &mut moving.shift)
                    });
                }
                for (number, outlet) in liquid.outlets.iter_mut().enumerate() {
                    archive.value(&format!("outlet/{number}"), &mut outlet.usual_speed);
                }
                if let Some(whitewater) = &mut liquid.whitewater {
                    visit_particles(
                        archive,
                        version,
                        "whitewater",
                        &grid,
                        &mut whitewater.particles,
                    );
                }
                (&mut liquid.projection, Some(&mut liquid.flip))
            }
        };
        archive.field("pressure", &grid, Site::Cell, &mut projection.pressure);
        if let Some(flip) = flip {
            visit_particles(archive, version, "fluid", &grid, &mut flip.particles);
        }
        visit_tracers(archive, version, &grid, &mut self.tracers);
    }
}

/// A map is under way only between frames.
fn visit_map<const D: usize>(
    archive: &mut Archive,
    grid: &Grid<D>,
    Mapped { map, plan }: &mut Mapped<D>,
) {
    archive.value("map/steps", &mut map.steps);
    if map.steps.is_empty() {
        return;
    }
    archive.value("map/plan", plan);
    archive.check(
        "map/plan",
        map.steps.len() < plan.0 && plan.0 <= LONGEST_MAP && map.steps.iter().all(|&dt| dt > 0.0),
    );
    for axis in 0..D {
        let site = Site::Face(axis);
        archive.field(&format!("map/origin/{axis}"), grid, site, &mut map.origin[axis]);
        archive.field(
            &format!("map/forth/{axis}"),
            grid,
            Site::Cell,
            &mut map.forth.displacement[axis],
        );
        for (number, joint) in map.joints.iter_mut().enumerate().take(map.steps.len() - 1) {
            archive.field(
                &format!("map/guide/{number}/{axis}"),
                grid,
                site,
                &mut joint.guide[axis],
            );
            archive.field(&format!("map/kick/{number}/{axis}"), grid, site, &mut joint.kick[axis]);
        }
    }
    archive.field("map/allowance", grid, Site::Cell, &mut map.forth.allowance);
    archive.field("map/emitted", grid, Site::Cell, &mut map.emitted);
    for (number, first) in map.first_smoke.iter_mut().enumerate() {
        archive.field(&format!("map/smoke/{number}"), grid, Site::Cell, first);
        grid.mirror(Site::Cell, first);
    }
}

pub(super) fn visit_tracers<const D: usize>(
    archive: &mut Archive,
    version: u32,
    grid: &Grid<D>,
    sets: &mut [Tracers<D>],
) {
    for set in sets {
        visit_particles(
            archive,
            version,
            &format!("tracers/{}", set.name),
            grid,
            &mut set.particles,
        );
        if let Some(emitter) = &mut set.emitter {
            archive.value(&format!("tracers/{}/emitter", set.name), &mut emitter.next);
        }
    }
}

fn visit_particles<const D: usize>(
    archive: &mut Archive,
    version: u32,
    set: &str,
    grid: &Grid<D>,
    particles: &mut Particles<D>,
) {
    let Particles { position, attributes, id, state, velocity, born, events } = particles;
    let first =
        [("born", born), ("collisions", &mut events.collisions), ("exited", &mut events.exited)];
    let later = [("retried", &mut events.retried), ("shifted", &mut events.shifted)];
    for (name, count) in first.into_iter().chain(later.into_iter().filter(|_| version >= 2)) {
        archive.value(&format!("{set}/{name}"), count);
        archive.check(set, *count < MAX_COUNT);
    }
    archive.column(&format!("{set}/id"), id);
    archive.column(&format!("{set}/state"), state);
    archive.check(set, state.len() == id.len());
    let shift = archive.shift();
    let mut visit = |name: &str, column: &mut Vec<f32>, range: RangeInclusive<f32>, shift: f32| {
        archive.column(&format!("{set}/{name}"), column);
        if archive.is_moving() {
            // Only particles that are gone can be left outside a new window.
            column.iter_mut().for_each(|x| *x = (*x + shift).clamp(*range.start(), *range.end()));
        }
        archive.check(
            set,
            column.len() == id.len() && column.iter().all(|value| range.contains(value)),
        );
    };
    for (axis, column) in position.iter_mut().enumerate() {
        visit(
            &format!("position/{axis}"),
            column,
            0.0..=grid.cells[axis] as f32,
            shift[axis] as f32,
        );
    }
    // The released format calls the velocity's arrays "cargo".
    for (n, column) in velocity.iter_mut().enumerate() {
        visit(&format!("cargo/{n}"), column, f32::MIN..=f32::MAX, 0.0);
    }
    for attribute in attributes {
        if version < attribute.since_version {
            attribute.values = vec![0.0; id.len()];
        } else {
            let least = if attribute.name == "age" { 0.0 } else { f32::MIN };
            visit(attribute.name, &mut attribute.values, least..=f32::MAX, 0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::scene::Scene;
    use crate::simulation::{STATE_VERSION, Sections, Simulation};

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
