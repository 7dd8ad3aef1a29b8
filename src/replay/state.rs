//! The tracers of a replay, and their steps from one saved field to the next.

use serde::{Deserialize, Serialize};

use super::loaded::{Contents, LoadedFlow};
use crate::flow_file::SavedFlow;
use crate::particles::{Sorter, State};
use crate::scene::{Time, TracerSet};
use crate::simulation::build::TracerBuilder;
use crate::simulation::diagnostics::Warnings;
use crate::simulation::report::{flow_frame, tracer_frame};
use crate::simulation::{Frame, ParticleStats, SimulationError, Stats};
use crate::state::{Archive, MAX_COUNT, STATE_VERSION, Sections, Sink};
use crate::world::{Stage, Stopwatch, Tracers};

/// One of `count` equal parts of the particles. The `index` counts from 0.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub index: u32,
    pub count: u32,
}

impl Shard {
    /// Removes the particles of other shards from a set, from its place `first` on.
    fn remove_others<const D: usize>(self, set: &mut Tracers<D>, first: usize) {
        let particles = set.particles_mut();
        for n in first..particles.len() {
            if particles.id[n] % self.count != self.index {
                particles.state[n] = State::Gone;
            }
        }
    }
}

pub(super) struct ReplayState<const D: usize> {
    /// The flow at the tracers' time. Between two fields it is a blend of them.
    current: LoadedFlow<D>,
    next: Option<LoadedFlow<D>>,
    contents: Contents,
    tracers: Vec<Tracers<D>>,
    sorter: Sorter,
    shard: Shard,
    /// The time of the first field, which the sets' own times count from.
    first_time: f64,
    total_steps: u64,
    /// The steps from the last field that was reached to the next.
    steps_to_next: usize,
    /// How many of those have been taken.
    steps_taken: usize,
    stopwatch: Stopwatch,
    warnings: Vec<String>,
}

impl<const D: usize> ReplayState<D> {
    /// `interval` is the time from the first field to the second.
    pub fn new(
        first: SavedFlow,
        interval: f64,
        contents: Contents,
        sets: &[TracerSet],
        shard: Shard,
    ) -> Result<Self, SimulationError> {
        let mut stopwatch = Stopwatch::start();
        let interpolations: Vec<_> = sets.iter().map(|set| set.interpolation).collect();
        let current = LoadedFlow::new(first, interval, contents, &interpolations);

        let fps = Time::default().fps;
        let builder = TracerBuilder {
            flow: current.flow(),
            seed: 0,
            fps,
            duration: 0.0,
            named_obstacles: &[],
        };
        let mut of_sets = Warnings::default();
        let mut tracers = builder.build_all(sets, &mut of_sets)?;
        for set in &mut tracers {
            shard.remove_others(set, 0);
        }
        let mut warnings = of_sets.take_new();
        if let Some(warning) = current.warning() {
            warnings.push(warning);
        }
        stopwatch.lap(Stage::Particles);
        Ok(Self {
            first_time: current.time(),
            current,
            next: None,
            contents,
            tracers,
            sorter: Sorter::default(),
            shard,
            total_steps: 0,
            steps_to_next: 0,
            steps_taken: 0,
            stopwatch,
            warnings,
        })
    }

    /// Prepares a later field, which must have the same grid and solids as the current one.
    fn load(&self, saved: SavedFlow, interval: f64) -> Result<LoadedFlow<D>, SimulationError> {
        let refuse = |message: &str| Err(SimulationError::Refused(message.to_owned()));
        let flow = self.current.flow();
        if saved.lattice != *flow.lattice()
            || (0..D).any(|axis| saved.periodic[axis] != flow.grid().periodic(axis))
        {
            return refuse(
                "its grid differs from that of the field before; all fields must share one grid",
            );
        }
        let interpolations: Vec<_> = self.tracers.iter().map(Tracers::interpolation).collect();
        let loaded = LoadedFlow::new(saved, interval, self.contents, &interpolations);
        if loaded.flow().obstacle_frame().distance.view() != flow.obstacle_frame().distance.view() {
            return refuse(
                "its solids differ from those of the field before; for moving obstacles put the \
                 tracers in the scene",
            );
        }
        Ok(loaded)
    }

    pub fn head_for(&mut self, next: SavedFlow) -> Result<(), SimulationError> {
        self.stopwatch = Stopwatch::start();
        let interval = next.time - self.current.time();
        let next = self.load(next, interval)?;
        // A series of fields that all need projecting gets one warning.
        if self.current.warning().is_none()
            && let Some(warning) = next.warning()
        {
            self.warnings.push(warning);
        }
        self.steps_to_next = self.current.steps_to(&next)?;
        // A resumed trace may be part of the way there already.
        self.steps_taken = self.steps_taken.min(self.steps_to_next - 1);
        for taken in 0..self.steps_taken {
            self.current.blend_towards(&next, self.end_of_step(&next, taken));
        }
        self.next = Some(next);
        self.stopwatch.lap(Stage::Potential);
        Ok(())
    }

    /// The time at which the step ends that comes after `taken` others.
    fn end_of_step(&self, next: &LoadedFlow<D>, taken: usize) -> f64 {
        let start = self.current.time();
        match self.steps_to_next - taken {
            1 => next.time(),
            remaining => start + (next.time() - start) / remaining as f64,
        }
    }

    pub fn step(&mut self) -> bool {
        let Some(next) = self.next.take() else { return true };
        let flow = self.current.flow();
        let start = self.current.time();
        let end = self.end_of_step(&next, self.steps_taken);
        for set in &mut self.tracers {
            let first_new = set.particles().len();
            set.emit(flow, &(start - self.first_time..end - self.first_time));
            self.shard.remove_others(set, first_new);
            let sampler = flow
                .sampler(set.interpolation(), 0.0)
                .with_end(next.flow().snapshot(), (next.time() - start) as f32);
            set.advance(&sampler, &mut self.sorter, self.total_steps, end - start);
        }
        self.total_steps += 1;
        self.steps_taken += 1;
        self.stopwatch.lap(Stage::Particles);

        if self.steps_taken == self.steps_to_next {
            self.steps_taken = 0;
            self.current = next;
            return true;
        }
        self.current.blend_towards(&next, end);
        self.next = Some(next);
        self.stopwatch.lap(Stage::Potential);
        false
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    pub fn save(&mut self, sink: Sink) {
        self.archive(&mut Archive::saving(sink));
    }

    pub fn restore(
        &mut self,
        reached: Option<(SavedFlow, f64)>,
        sections: Sections,
    ) -> Result<(), SimulationError> {
        if let Some((flow, interval)) = reached {
            self.current = self.load(flow, interval)?;
        }
        let mut archive = Archive::restoring(sections, STATE_VERSION);
        self.archive(&mut archive);
        Ok(archive.finish()?)
    }

    fn archive(&mut self, archive: &mut Archive) {
        archive.value("steps", &mut self.total_steps);
        archive.check("steps", self.total_steps < MAX_COUNT);
        archive.value("steps_taken", &mut self.steps_taken);
        for set in &mut self.tracers {
            set.archive(archive, self.current.flow().grid());
        }
    }

    pub fn frame(&self, index: usize) -> Frame {
        let flow = self.current.flow();
        let particles = self.tracers.iter().map(|set| tracer_frame(set, flow)).collect();
        Frame { particles, ..flow_frame(flow, index, self.current.time()) }
    }

    pub fn stats(&self, index: usize) -> Stats {
        let flow = self.current.flow();
        let kinetics = self.current.kinetics();
        let sets = self.tracers.iter();
        Stats {
            frame: index,
            time: self.current.time(),
            steps: self.steps_to_next,
            seconds: self.stopwatch.seconds(),
            max_speed: kinetics.top_speed.into(),
            kinetic_energy: kinetics.energy * flow.lattice().cell_volume(),
            solid_volume: flow.solid_volume(),
            particles: sets
                .map(|set| (set.name().into(), ParticleStats::of(set.particles())))
                .collect(),
            ..Stats::default()
        }
    }
}
