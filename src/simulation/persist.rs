//! What a checkpoint holds.

use std::ops::RangeInclusive;

use super::archive::{Archive, STATE_VERSION, Sections, Sink};
use super::solver::Fluid;
use super::timing::Clock;
use super::tracers::Tracers;
use super::{SimulationError, Solver};
use crate::fluid::{ScalarField, fill_velocity_ghosts};
use crate::grid::{Grid, Site};
use crate::particles::Particles;

/// No count in a sound checkpoint comes near this, and adding to one below it cannot overflow.
pub(super) const MOST_COUNT: u64 = 1 << 60;

impl<const D: usize> Solver<D> {
    pub fn save(&mut self, sink: Sink) {
        let mut archive = Archive::saving(sink);
        archive.value("clock", &mut self.clock);
        archive.value("holes", &mut self.flow.curl.holes());
        self.visit(&mut archive, STATE_VERSION);
    }

    pub fn restore(&mut self, sections: Sections, version: u32) -> Result<(), SimulationError> {
        let (mut archive, mut holes) = (Archive::restoring(sections), Vec::new());
        archive.value("clock", &mut self.clock);
        let Clock { frame, time, step, frame_steps } = self.clock;
        let frame = self.timing.frame_time(frame)..self.timing.frame_time(frame.saturating_add(1));
        archive.check("clock", frame.contains(&time) && step.max(frame_steps as u64) < MOST_COUNT);
        archive.value("holes", &mut holes);
        self.visit(&mut archive, version);
        archive.finish()?;
        let Self { flow, obstacles, .. } = self;
        obstacles.move_to(self.clock.time, flow);
        match &mut self.fluid {
            Fluid::Gas(gas) => gas.projection.assemble(&flow.solids, None, &mut gas.scratch),
            Fluid::Liquid(liquid) => liquid.prepare_for_solids(flow),
        }
        if version == 1 {
            self.fill_in_version_1();
        }
        self.flow.curl.recall_holes(&holes);
        fill_velocity_ghosts(&self.flow.solids.grid, &mut self.flow.velocity);
        self.flow.update_curl_flow();
        Ok(())
    }

    /// Works out what version 1 did not record. Totals count from here.
    fn fill_in_version_1(&mut self) {
        self.given_speed =
            self.given_speed.max(self.obstacles.speed).max(self.monitor.kinetics.top_speed);
        let (flow, grid) = (&self.flow, self.flow.grid());
        match &mut self.fluid {
            Fluid::Gas(gas) => {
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
            archive.check("solves", (iterations as u64) < MOST_COUNT);
            archive.value("given_speed", &mut self.given_speed);
        }
        archive.value("activity", &mut monitor.kinetics);
        for (axis, faces) in self.flow.velocity.iter_mut().enumerate() {
            archive.field(&format!("velocity/{axis}"), &grid, Site::Face(axis), faces);
        }
        let (projection, flip) = match &mut self.fluid {
            Fluid::Gas(gas) => {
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
        archive.check(set, *count < MOST_COUNT);
    }
    archive.column(&format!("{set}/id"), id);
    archive.column(&format!("{set}/state"), state);
    archive.check(set, state.len() == id.len());
    let mut visit = |name: &str, column: &mut Vec<f32>, range: RangeInclusive<f32>| {
        archive.column(&format!("{set}/{name}"), column);
        archive.check(
            set,
            column.len() == id.len() && column.iter().all(|value| range.contains(value)),
        );
    };
    for (axis, column) in position.iter_mut().enumerate() {
        visit(&format!("position/{axis}"), column, 0.0..=grid.cells[axis] as f32);
    }
    // The released format calls the velocity's arrays "cargo".
    for (n, column) in velocity.iter_mut().enumerate() {
        visit(&format!("cargo/{n}"), column, f32::MIN..=f32::MAX);
    }
    for attribute in attributes {
        if version < attribute.since_version {
            attribute.values = vec![0.0; id.len()];
        } else {
            let least = if attribute.name == "age" { 0.0 } else { f32::MIN };
            visit(attribute.name, &mut attribute.values, least..=f32::MAX);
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
