//! Moves tracers through saved velocity fields, linear in time between them.

use serde::{Deserialize, Serialize};

use super::archive::{Archive, STATE_VERSION, Sections, Sink};
use super::misfit::Names;
use super::persist::{MAX_COUNT, visit_tracers};
use super::saved::{Contents, LoadedFlow};
use super::stats::Stopwatch;
use super::tracers::Tracers;
use super::{Dimension, Estimate, Frame, ParticleStats, SimulationError, Stats, either};
use crate::flow_file::SavedFlow;
use crate::particles::{Sampler, Sorter, State};
use crate::scene::{Time, TracerSet};

/// One of `count` equal shares of the particles, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub index: u32,
    pub count: u32,
}

/// Tracers on their way through a series of fields.
pub(crate) struct Replay(Dimension<ReplayState<2>, ReplayState<3>>);

impl Replay {
    /// Seeds the sets in the first field. `times` are those of all the fields, two or more, and the
    /// sets' own times count from the first.
    pub fn new(
        first: SavedFlow,
        times: &[f64],
        contents: Contents,
        sets: &[TracerSet],
        shard: Shard,
    ) -> Result<Self, SimulationError> {
        Estimate::of_replay(&first.lattice, times[times.len() - 1] - times[0], sets).check()?;
        let interval = times[1] - times[0];
        Ok(Self(match first.lattice.dimension {
            2 => {
                Dimension::Two(Box::new(ReplayState::new(first, interval, contents, sets, shard)?))
            }
            _ => Dimension::Three(Box::new(ReplayState::new(
                first, interval, contents, sets, shard,
            )?)),
        }))
    }

    /// Sets out for a later field.
    pub fn head_for(&mut self, next: SavedFlow) -> Result<(), SimulationError> {
        either!(&mut self.0, state => state.head_for(next))
    }

    /// Takes one step towards that field, and returns whether it got there.
    pub fn step(&mut self) -> bool {
        either!(&mut self.0, state => state.step())
    }

    /// The current state, as frame `index`.
    pub fn report(&self, index: usize) -> (Frame, Stats) {
        either!(&self.0, state => state.report(index))
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        either!(&mut self.0, state => std::mem::take(&mut state.warnings))
    }

    /// Hands over all that the next steps depend on, other than the fields and the sets.
    pub fn save(&mut self, sink: Sink) {
        either!(&mut self.0, state => state.visit(&mut Archive::saving(sink)))
    }

    /// Goes on from what [`Self::save`] gave. `reached` is the last field that it had got to, unless
    /// that is the first, with the time since the field before.
    pub fn restore(
        &mut self,
        reached: Option<(SavedFlow, f64)>,
        sections: Sections,
    ) -> Result<(), SimulationError> {
        either!(&mut self.0, state => state.restore(reached, sections))
    }
}

struct ReplayState<const D: usize> {
    current: LoadedFlow<D>,
    next: Option<LoadedFlow<D>>,
    contents: Contents,
    tracers: Vec<Tracers<D>>,
    sorter: Sorter,
    shard: Shard,
    /// Steps since the first field, and since the last one that was reached.
    steps: u64,
    steps_taken: usize,
    /// The steps from one field to the next.
    frame_steps: usize,
    first_time: f64,
    watch: Stopwatch,
    warnings: Vec<String>,
}

impl<const D: usize> ReplayState<D> {
    fn new(
        first: SavedFlow,
        interval: f64,
        contents: Contents,
        sets: &[TracerSet],
        shard: Shard,
    ) -> Result<Self, SimulationError> {
        let (mut watch, mut warnings) = (Stopwatch::start(), Vec::new());
        let interpolations: Vec<_> = sets.iter().map(|set| set.interpolation).collect();
        let current = LoadedFlow::new(first, interval, contents, &interpolations);
        let mut tracers = Vec::new();
        for set in sets {
            let mut set = Tracers::new(
                set,
                (0, Time::default().fps),
                &current.flow,
                &Names::default(),
                &mut warnings,
            )?;
            keep_shard(&mut set, shard, 0);
            tracers.push(set);
        }
        warnings.extend(current.warning());
        watch.lap(|seconds| &mut seconds.particles);
        Ok(Self {
            first_time: current.time,
            current,
            next: None,
            contents,
            tracers,
            sorter: Sorter::default(),
            shard,
            steps: 0,
            steps_taken: 0,
            frame_steps: 0,
            watch,
            warnings,
        })
    }

    fn load(&self, saved: SavedFlow, interval: f64) -> Result<LoadedFlow<D>, SimulationError> {
        let refuse = |message: &str| Err(SimulationError::Refused(message.to_owned()));
        let flow = &self.current.flow;
        if saved.lattice != flow.lattice
            || (0..D).any(|axis| saved.periodic[axis] != flow.grid().periodic(axis))
        {
            return refuse(
                "its grid differs from that of the field before; all fields must share one grid",
            );
        }
        let interpolations: Vec<_> = self.tracers.iter().map(|set| set.interpolation).collect();
        let loaded = LoadedFlow::new(saved, interval, self.contents, &interpolations);
        if loaded.flow.obstacles().distance != flow.obstacles().distance {
            return refuse(
                "its solids differ from those of the field before; for moving obstacles put the \
                 tracers in the scene",
            );
        }
        Ok(loaded)
    }

    fn head_for(&mut self, next: SavedFlow) -> Result<(), SimulationError> {
        self.watch = Stopwatch::start();
        let interval = next.time - self.current.time;
        let next = self.load(next, interval)?;
        if self.current.projected.is_none() {
            self.warnings.extend(next.warning());
        }
        self.frame_steps = self.current.steps_to(&next)?;
        // A resumed trace may be part of the way there already.
        self.steps_taken = self.steps_taken.min(self.frame_steps - 1);
        for taken in 0..self.steps_taken {
            self.current.approach(&next, self.end_of_step(&next, taken));
        }
        self.next = Some(next);
        self.watch.lap(|seconds| &mut seconds.potential);
        Ok(())
    }

    /// The time at which the step ends that comes after `taken` others.
    fn end_of_step(&self, next: &LoadedFlow<D>, taken: usize) -> f64 {
        match self.frame_steps - taken {
            1 => next.time,
            left => self.current.time + (next.time - self.current.time) / left as f64,
        }
    }

    fn step(&mut self) -> bool {
        let Some(next) = self.next.take() else { return true };
        let (LoadedFlow { flow, time, .. }, end) =
            (&self.current, self.end_of_step(&next, self.steps_taken));
        for set in &mut self.tracers {
            let before = set.particles.len();
            set.emit(flow, &(time - self.first_time..end - self.first_time));
            keep_shard(set, self.shard, before);
            let sampler = Sampler {
                end: Some((next.flow.snapshot(), (next.time - time) as f32)),
                ..flow.sampler(set.interpolation, 0.0)
            };
            set.advance(&sampler, &mut self.sorter, self.steps, end - time);
        }
        self.steps += 1;
        self.steps_taken = (self.steps_taken + 1) % self.frame_steps;
        self.watch.lap(|seconds| &mut seconds.particles);
        if self.steps_taken == 0 {
            self.current = next;
            return true;
        }
        self.current.approach(&next, end);
        self.next = Some(next);
        self.watch.lap(|seconds| &mut seconds.potential);
        false
    }

    fn restore(
        &mut self,
        reached: Option<(SavedFlow, f64)>,
        sections: Sections,
    ) -> Result<(), SimulationError> {
        if let Some((flow, interval)) = reached {
            self.current = self.load(flow, interval)?;
        }
        let mut archive = Archive::restoring(sections);
        self.visit(&mut archive);
        archive.finish()
    }

    fn visit(&mut self, archive: &mut Archive) {
        archive.value("steps", &mut self.steps);
        archive.check("steps", self.steps < MAX_COUNT);
        archive.value("steps_taken", &mut self.steps_taken);
        visit_tracers(archive, STATE_VERSION, self.current.flow.grid(), &mut self.tracers);
    }

    fn report(&self, index: usize) -> (Frame, Stats) {
        let LoadedFlow { flow, time, kinetics, .. } = &self.current;
        let frame = Frame {
            index,
            time: *time,
            lattice: flow.lattice,
            velocity: flow.export_velocity(),
            obstacles: flow.obstacles().clone(),
            whole: None,
            pressure: None,
            vorticity: None,
            scalars: Vec::new(),
            liquid: None,
            surface: None,
            particles: self.tracers.iter().map(|set| set.frame(flow)).collect(),
        };
        let stats = Stats {
            frame: index,
            time: *time,
            steps: self.frame_steps,
            seconds: self.watch.seconds,
            max_speed: kinetics.top_speed.into(),
            kinetic_energy: kinetics.energy * flow.lattice.cell_volume(),
            solid_volume: flow.solid_volume(),
            particles: self
                .tracers
                .iter()
                .map(|set| (set.name.clone(), ParticleStats::of(&set.particles)))
                .collect(),
            ..Stats::default()
        };
        (frame, stats)
    }
}

/// Removes the particles from place `first` on that belong to other shards.
fn keep_shard<const D: usize>(set: &mut Tracers<D>, shard: Shard, first: usize) {
    for (id, state) in set.particles.id.iter().zip(&mut set.particles.state).skip(first) {
        if id % shard.count != shard.index {
            *state = State::Gone;
        }
    }
}
