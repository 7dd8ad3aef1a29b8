//! Moves tracers through saved velocity fields, linear in time between them.

use std::array::from_fn;
use std::sync::Arc;

use ndarray::{Array3, Axis};

use super::medium::Medium;
use super::stats::Stopwatch;
use super::tracers::Tracers;
use super::{Dimension, Estimate, Frame, ParticleStats, SimulationError, Stats, either};
use crate::fluid::{Activity, Projection, find_trapped, impose_sides, measure};
use crate::geometry::Solids;
use crate::grid::{Grid, Lattice, Side, Site};
use crate::linalg::Scratch;
use crate::particles::{Interpolant, Sampler, Sorter, State};
use crate::scene::TracerSet;

/// A field whose divergence is above this share of its flux, in the L2 norm, is projected.
const DIVERGENCE_FREE: f64 = 1e-4;

/// The most cells that the flow may cross in a step, and the most steps between two fields.
const CFL: f64 = 2.0;
const MOST_STEPS: f64 = 1e5;

/// A side is a wall if no flux through it is above this share of the top speed.
const SEALED: f32 = 1e-6;

/// A staggered velocity field from a file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SavedFlow {
    /// The grid's place in the scene.
    pub lattice: Lattice,
    /// Seconds.
    pub time: f64,
    /// One array per axis of the velocity on the faces normal to it, in m/s.
    pub velocity: Vec<Array3<f32>>,
    /// Signed distance to the solids on nodes, in metres: negative inside.
    pub solid: Option<Array3<f32>>,
    /// The axes along which the domain wraps around.
    pub periodic: [bool; 3],
}

/// One of `count` equal shares of the particles, from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shard {
    pub index: u32,
    pub count: u32,
}

/// Tracers on their way through a series of fields.
pub(crate) struct Replay(Dimension<Playback<2>, Playback<3>>);

impl Replay {
    /// Seeds the sets in the first field. Their own times count from that field's, and the last
    /// field comes `span` seconds after it.
    pub fn new(
        first: SavedFlow,
        span: f64,
        sets: &[TracerSet],
        shard: Shard,
    ) -> Result<Self, SimulationError> {
        Estimate::of_replay(&first.lattice, span, sets).check()?;
        Ok(Self(match first.lattice.dimension {
            2 => Dimension::Two(Box::new(Playback::new(first, sets, shard)?)),
            _ => Dimension::Three(Box::new(Playback::new(first, sets, shard)?)),
        }))
    }

    /// Moves on to a later field.
    pub fn advance(&mut self, next: SavedFlow) -> Result<(), SimulationError> {
        either!(&mut self.0, playback => playback.advance(next))
    }

    /// The current state, as frame `index`.
    pub fn report(&self, index: usize) -> (Frame, Stats) {
        either!(&self.0, playback => playback.report(index))
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        either!(&mut self.0, playback => std::mem::take(&mut playback.warnings))
    }
}

struct Playback<const D: usize> {
    current: Loaded<D>,
    tracers: Vec<Tracers<D>>,
    sorter: Sorter,
    shard: Shard,
    /// Steps since the first field, and since the one before.
    steps: u64,
    frame_steps: usize,
    first_time: f64,
    watch: Stopwatch,
    warnings: Vec<String>,
}

struct Loaded<const D: usize> {
    medium: Medium<D>,
    time: f64,
    activity: Activity,
    /// The divergence that it came with, over its flux, if it had to be projected.
    projected: Option<f64>,
}

impl<const D: usize> Playback<D> {
    fn new(first: SavedFlow, sets: &[TracerSet], shard: Shard) -> Result<Self, SimulationError> {
        let (watch, mut warnings) = (Stopwatch::start(), Vec::new());
        let current = Loaded::new(
            first,
            &sets.iter().map(|set| set.interpolation.into()).collect::<Vec<_>>(),
        );
        let tracers = sets
            .iter()
            .map(|set| Tracers::new(set, 0, &current.medium, &mut warnings))
            .collect::<Result<_, _>>()?;
        warnings.extend(current.warning());
        let mut playback = Self {
            first_time: current.time,
            current,
            tracers,
            sorter: Sorter::default(),
            shard,
            steps: 0,
            frame_steps: 0,
            watch,
            warnings,
        };
        playback.tracers.iter_mut().for_each(|set| keep_shard(set, shard, 0));
        playback.watch.lap(|seconds| &mut seconds.particles);
        Ok(playback)
    }

    fn advance(&mut self, next: SavedFlow) -> Result<(), SimulationError> {
        self.watch = Stopwatch::start();
        let refuse = |message: &str| Err(SimulationError::Refused(message.to_owned()));
        if next.lattice != self.current.medium.lattice
            || (0..D).any(|axis| next.periodic[axis] != self.current.medium.grid().periodic(axis))
        {
            return refuse(
                "its grid differs from that of the field before; all fields must share one grid",
            );
        }
        let next =
            Loaded::new(next, &self.tracers.iter().map(|set| set.interpolant).collect::<Vec<_>>());
        if next.medium.obstacles.distance != self.current.medium.obstacles.distance {
            return refuse(
                "its solids differ from those of the field before; for moving obstacles put the tracers in the scene",
            );
        }
        if self.current.projected.is_none() {
            self.warnings.extend(next.warning());
        }
        self.watch.lap(|seconds| &mut seconds.potential);
        self.frame_steps = self.current.steps_to(&next)?;
        for left in (2..=self.frame_steps).rev() {
            let end = self.current.time + (next.time - self.current.time) / left as f64;
            self.step(&next, end);
            self.current.approach(&next, end);
            self.watch.lap(|seconds| &mut seconds.potential);
        }
        self.step(&next, next.time);
        self.current = next;
        Ok(())
    }

    /// Moves the particles on to the time `end`, which is not after that of `next`.
    fn step(&mut self, next: &Loaded<D>, end: f64) {
        let Loaded { medium, time, .. } = &self.current;
        for set in &mut self.tracers {
            let before = set.particles.len();
            set.emit(medium, &(time - self.first_time..end - self.first_time));
            keep_shard(set, self.shard, before);
            let sampler = Sampler {
                end: Some((next.medium.snapshot(), (next.time - time) as f32)),
                ..medium.sampler(set.interpolant)
            };
            set.advance(&sampler, &mut self.sorter, self.steps, end - time);
        }
        self.steps += 1;
        self.watch.lap(|seconds| &mut seconds.particles);
    }

    fn report(&self, index: usize) -> (Frame, Stats) {
        let Loaded { medium, time, activity, .. } = &self.current;
        let frame = Frame {
            index,
            time: *time,
            lattice: medium.lattice,
            velocity: medium.export_velocity(),
            obstacles: medium.obstacles.clone(),
            density: None,
            temperature: None,
            liquid: None,
            surface: None,
            particles: self.tracers.iter().map(|set| set.frame(medium)).collect(),
        };
        let stats = Stats {
            frame: index,
            time: *time,
            steps: self.frame_steps,
            seconds: self.watch.seconds,
            max_speed: activity.top_speed.into(),
            kinetic_energy: activity.energy * medium.lattice.cell_volume(),
            solid_volume: medium.solid_volume,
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

impl<const D: usize> Loaded<D> {
    fn new(flow: SavedFlow, interpolants: &[Interpolant]) -> Self {
        let grid = Grid::of(&flow.lattice, sides(&flow));
        let solids = Arc::new(match &flow.solid {
            Some(solid) => Solids::new(
                grid,
                grid.import(Site::Node, (solid / flow.lattice.cell_size as f32).view()),
            ),
            None => Solids::none(grid),
        });
        let mut medium = Medium::new(flow.lattice, solids, interpolants.iter().copied());
        medium.velocity = from_fn(|axis| grid.import(Site::Face(axis), flow.velocity[axis].view()));
        let projected = make_divergence_free(&mut medium);
        medium.extend();
        medium.refresh();
        let activity = measure(&medium.solids, None, &medium.velocity);
        Self { medium, time: flow.time, activity, projected }
    }

    /// A particle's own substeps follow its speed alone, which says little where the flow is slow
    /// or has yet to start. So the fastest flow sets the step, as in a simulation.
    fn steps_to(&self, next: &Self) -> Result<usize, SimulationError> {
        let speed = f64::from(self.activity.top_speed.max(next.activity.top_speed));
        let cells = speed * (next.time - self.time) / self.medium.lattice.cell_size;
        (cells <= CFL * MOST_STEPS).then(|| (cells / CFL).ceil().max(1.0) as usize).ok_or_else(|| {
            SimulationError::Refused(format!(
                "the flow crosses {cells:.1e} cells since the field before; check that velocities \
                 are in m/s, cell_size in m and time in s, or save more fields"
            ))
        })
    }

    /// Becomes the field at a time on the way to `next`.
    fn approach(&mut self, next: &Self, time: f64) {
        let share = ((time - self.time) / (next.time - self.time)) as f32;
        for (faces, goal) in self.medium.velocity.iter_mut().zip(&next.medium.velocity) {
            faces.iter_mut().zip(goal.iter()).for_each(|(now, goal)| *now += share * (goal - *now));
        }
        self.medium.refresh();
        self.time = time;
    }

    fn warning(&self) -> Option<String> {
        let share = self.projected?;
        Some(format!(
            "the field at {} s is not divergence-free (by {share:.1e} of its flux), so it and any like it are projected first",
            self.time
        ))
    }
}

/// A file does not name its sides, so they are told from the velocity through them: none at a
/// wall, and the same inwards everywhere at an inflow.
fn sides<const D: usize>(flow: &SavedFlow) -> [[Side; 2]; D] {
    let top = flow.velocity.iter().flatten().fold(0.0f32, |top, speed| top.max(speed.abs()));
    let side = |axis: usize, end: usize| {
        let outermost = |component: usize| {
            let faces = &flow.velocity[component];
            faces.index_axis(Axis(axis), end * (faces.len_of(Axis(axis)) - 1))
        };
        let faces = outermost(axis);
        match faces.iter().copied().find(|speed| speed.abs() > SEALED * top) {
            _ if flow.periodic[axis] => Side::Periodic,
            None => Side::Wall,
            Some(first)
                if (first > 0.0) == (end == 0) && faces.iter().all(|&speed| speed == first) =>
            {
                // Along the side, the fluid enters as it moves just inside.
                let along = |other| outermost(other).mapv(f64::from).mean().unwrap_or(0.0) as f32;
                Side::Inflow(from_fn(|other| if other < D { along(other) } else { 0.0 }))
            }
            Some(_) => Side::Open,
        }
    };
    from_fn(|axis| [0, 1].map(|end| side(axis, end)))
}

/// Projects the velocity if it needs it, and then returns how far off it was.
fn make_divergence_free<const D: usize>(medium: &mut Medium<D>) -> Option<f64> {
    let Medium { solids, velocity, .. } = medium;
    let (mut projection, mut scratch): (_, Scratch) =
        (Projection::new(solids.grid), from_fn(|_| solids.grid.field()));
    impose_sides(&solids.grid, velocity);
    projection.assemble(solids, None, &mut scratch);
    let (divergence, floor) = projection.divergence(solids, velocity, &mut scratch[0]);
    let share = divergence * 0.5 * f64::from(f32::EPSILON) / floor;
    (share > DIVERGENCE_FREE).then(|| {
        let mut solids = Solids::clone(solids);
        if find_trapped(&solids, |_| false).is_some() {
            // An inflow has no way out, so it cannot be kept as it is.
            let release = |side| if let Side::Inflow(_) = side { Side::Open } else { side };
            solids.grid.sides = solids.grid.sides.map(|pair| pair.map(release));
            projection = Projection::new(solids.grid);
            projection.assemble(&solids, None, &mut scratch);
        }
        projection.project(&solids, None, velocity, 1e-6, false, &mut scratch);
        share
    })
}
