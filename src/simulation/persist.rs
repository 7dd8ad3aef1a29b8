//! What a checkpoint holds.

use super::archive::{Archive, STATE_VERSION, Sections, Sink};
use super::solver::Clock;
use super::tracers::Tracers;
use super::{SimulationError, Solver};
use crate::fluid::fill_velocity_ghosts;
use crate::grid::{Grid, Site};
use crate::particles::Particles;

impl<const D: usize> Solver<D> {
    pub fn save(&mut self, sink: Sink) {
        let mut archive = Archive::saving(sink);
        archive.value("clock", &mut self.clock);
        archive.value("holes", &mut self.medium.curl.holes());
        self.visit(&mut archive, STATE_VERSION);
    }

    pub fn restore(&mut self, sections: Sections, version: u32) -> Result<(), SimulationError> {
        let (mut archive, mut holes) = (Archive::restoring(sections), Vec::new());
        archive.value("clock", &mut self.clock);
        let Clock { frame, time, step, frame_steps } = self.clock;
        let frame = self.frame_time(frame)..self.frame_time(frame.saturating_add(1));
        archive.check("clock", frame.contains(&time) && step.max(frame_steps as u64) < 1 << 60);
        archive.value("holes", &mut holes);
        self.visit(&mut archive, version);
        archive.finish()?;
        if let Some(placement) = self.scenery.place(self.clock.time) {
            self.medium.move_solids(placement.solids.clone());
            self.adopt(placement);
        }
        if version == 1 {
            // What was not recorded counts from here.
            self.given_speed = self.given_speed.max(self.activity.top_speed);
            if let Some(smoke) = &mut self.smoke {
                smoke.budget.emitted = self.medium.chambers.integrate(&smoke.density).sum();
            }
        }
        self.medium.curl.recall_holes(&holes);
        fill_velocity_ghosts(&self.medium.solids.grid, &mut self.medium.velocity);
        self.medium.refresh();
        Ok(())
    }

    fn visit(&mut self, archive: &mut Archive, version: u32) {
        let grid = *self.medium.grid();
        if version >= 2 {
            archive.value("solves", &mut self.solves);
            archive.check(
                "solves",
                self.solves.pressure.iterations.max(self.solves.air.iterations) < 1 << 60,
            );
            archive.value("given_speed", &mut self.given_speed);
            self.smoke.iter_mut().for_each(|smoke| archive.value("budget", &mut smoke.budget));
        }
        archive.value("activity", &mut self.activity);
        for (axis, faces) in self.medium.velocity.iter_mut().enumerate() {
            archive.field(&format!("velocity/{axis}"), &grid, Site::Face(axis), faces);
        }
        archive.field("pressure", &grid, Site::Cell, &mut self.projection.pressure);
        if let Some(smoke) = &mut self.smoke {
            archive.field("density", &grid, Site::Cell, &mut smoke.density);
            archive.field("temperature", &grid, Site::Cell, &mut smoke.temperature);
        }
        if let Some(flip) = &mut self.flip {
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
    let Particles { position, age, id, state, cargo, born, events } = particles;
    let first =
        [("born", born), ("collisions", &mut events.collisions), ("exited", &mut events.exited)];
    let later = [("retried", &mut events.retried), ("shifted", &mut events.shifted)];
    for (name, count) in first.into_iter().chain(later.into_iter().filter(|_| version >= 2)) {
        archive.value(&format!("{set}/{name}"), count);
        archive.check(set, *count < 1 << 60);
    }
    archive.column(&format!("{set}/id"), id);
    archive.column(&format!("{set}/state"), state);
    archive.check(set, state.len() == id.len());
    let positions = position
        .iter_mut()
        .enumerate()
        .map(|(axis, column)| (format!("position/{axis}"), column, 0.0..=grid.cells[axis] as f32));
    let carried = cargo
        .iter_mut()
        .enumerate()
        .map(|(n, column)| (format!("cargo/{n}"), column, f32::MIN..=f32::MAX));
    for (name, column, range) in
        positions.chain(carried).chain([("age".to_owned(), age, 0.0..=f32::MAX)])
    {
        archive.column(&format!("{set}/{name}"), column);
        archive.check(
            set,
            column.len() == id.len() && column.iter().all(|value| range.contains(value)),
        );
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
