//! The state of a run, and how it gets from frame to frame.

use std::ops::Range;

use super::StepError;
use super::adaptive::Adaptive;
use super::flow::FlowField;
use super::gas::{Gas, Stepper};
use super::liquid::Liquid;
use super::monitor::{Monitor, Solves};
use super::obstacles::Obstacles;
use super::stats::Stopwatch;
use super::timing::{Clock, Timing};
use super::tracers::Tracers;
use super::world::{Step, World};
use crate::fluid::{Expansion, Flip, Projection};
use crate::gas::{Fire, ScalarField};
use crate::particles::{Particles, Sorter};
use crate::scene::{Scene, WHITEWATER};

/// A keyframe this close to a frame's end, in seconds, is on it.
const SAME_TIME: f64 = 1e-9;

/// A step may be longer than the longest by this share, so that rounding does not add a step.
const LEEWAY: f64 = 1e-6;

/// A stream is this many times as fast where it goes round a solid.
const ROUND_A_SOLID: f64 = 2.0;

pub(crate) struct Solver<const D: usize> {
    /// In an adaptive domain, the part of the scene that is solved now.
    pub(super) scene: Scene,
    pub(super) adaptive: Option<Box<Adaptive>>,
    pub(super) timing: Timing,
    pub(super) clock: Clock,
    pub(crate) flow: FlowField<D>,
    pub(super) obstacles: Obstacles<D>,
    pub(super) fluid: Fluid<D>,
    pub(super) tracers: Vec<Tracers<D>>,
    pub(super) sorter: Sorter,
    pub(super) monitor: Monitor,
    /// The top speed in frame 0, and the most that any obstacle has had since.
    pub(super) given_speed: f32,
    /// The solids' volume in frame 0, in cells.
    pub(super) first_solid_volume: f64,
    pub(super) warnings: Vec<String>,
    /// The topics of the warnings that are given once a run, and have been.
    pub(super) warned: Vec<String>,
}

pub(super) enum Fluid<const D: usize> {
    Gas(Box<Gas<D>>, Stepper<D>),
    Liquid(Box<Liquid<D>>),
}

impl<const D: usize> Solver<D> {
    /// Runs to the next frame.
    pub fn advance(&mut self) -> Result<(), StepError> {
        while !self.step()? {}
        Ok(())
    }

    /// Takes one of the steps to the next frame, and returns whether it was the last.
    pub fn step(&mut self) -> Result<bool, StepError> {
        if self.clock.time == self.timing.frame_time(self.clock.frame) {
            self.monitor.watch = Stopwatch::start();
            self.monitor.solves = Solves::NONE;
            self.clock.frame_steps = 0;
            self.obstacles.loads.impulses.fill(Default::default());
        }
        self.adapt()?;
        self.timing.nozzle_speed = self
            .fluid
            .nozzle_speed(&(self.clock.time..self.clock.time + self.timing.frame_time(1)));
        let step = self.next_step()?;
        self.obstacles.loads.begin_step();
        self.tracers.iter_mut().for_each(|set| set.emit(&self.flow, &step.span));
        let allowed = self.accounted_speed(ROUND_A_SOLID) as f32;
        if let Fluid::Gas(gas, _) = &mut self.fluid {
            gas.forces.iter_mut().for_each(|force| force.allow(allowed));
        }
        let solved = match self.parts() {
            (Fluid::Gas(gas, stepper), mut world) => gas.step(stepper, &step, &mut world),
            (Fluid::Liquid(liquid), mut world) => liquid.step(&step, &mut world),
        };
        self.clock.time = step.span.end;
        self.clock.step += 1;
        self.clock.frame_steps += 1;
        // A free body's speed is an outcome, and no more to be trusted than the fluid's.
        let driven = if self.obstacles.movers.iter().all(|mover| mover.body.is_some()) {
            0.0
        } else {
            self.obstacles.speed
        };
        self.given_speed = self.given_speed.max(driven).max(self.timing.nozzle_speed);
        solved.map_err(|unsolved| self.explain(unsolved))?;
        self.diagnose()?;
        let is_last = step.span.end >= self.timing.frame_time(self.clock.frame + 1);
        self.clock.frame += usize::from(is_last);
        Ok(is_last)
    }

    /// Lets the tracers' velocities be read within a frame, where a second-order step leaves Curl-Flow behind.
    pub fn ready_tracers(&mut self) {
        if matches!(self.fluid, Fluid::Gas(..)) && !self.tracers.is_empty() {
            self.flow.update_curl_flow();
        }
    }

    pub(super) fn parts(&mut self) -> (&mut Fluid<D>, World<'_, D>) {
        let Self { fluid, flow, obstacles, tracers, sorter, monitor, timing, .. } = self;
        (fluid, World { flow, obstacles, tracers, sorter, monitor, timing })
    }

    /// Cuts the rest of the frame into equal steps. An obstacle's velocity changes at a keyframe, so
    /// a step ends there too.
    fn next_step(&self) -> Result<Step, StepError> {
        let (start, frame_end) = (self.clock.time, self.timing.frame_time(self.clock.frame + 1));
        let keyframe =
            self.obstacles.next_change(start).filter(|&time| time < frame_end - SAME_TIME);
        let goal = keyframe.unwrap_or(frame_end);
        let steps = ((goal - start) / self.longest_step() - LEEWAY).ceil().max(1.0);
        self.check_steps(steps)?;
        let end = if steps == 1.0 { goal } else { start + (goal - start) / steps };
        Ok(Step { span: start..end, number: self.clock.step, left: steps as usize })
    }

    pub(super) fn longest_step(&self) -> f64 {
        self.timing.longest_step(self.monitor.kinetics.top_speed, self.obstacles.speed)
    }

    /// Each particle set with its name.
    pub(super) fn particle_sets(&self) -> impl Iterator<Item = (&str, &Particles<D>)> {
        let fluid = self.fluid.flip().map(|flip| ("fluid", &flip.particles));
        let whitewater = self
            .fluid
            .liquid()
            .and_then(|liquid| liquid.whitewater.as_ref())
            .map(|set| (WHITEWATER, &set.particles));
        self.tracers
            .iter()
            .map(|set| (set.name.as_str(), &set.particles))
            .chain(fluid)
            .chain(whitewater)
    }
}

impl<const D: usize> Fluid<D> {
    pub fn liquid(&self) -> Option<&Liquid<D>> {
        match self {
            Self::Gas(..) => None,
            Self::Liquid(liquid) => Some(liquid),
        }
    }

    pub fn projection(&self) -> &Projection<D> {
        match self {
            Self::Gas(gas, _) => &gas.projection,
            Self::Liquid(liquid) => &liquid.projection,
        }
    }

    pub fn fire(&self) -> Option<&Fire> {
        match self {
            Self::Gas(gas, _) => gas.smoke.fire.as_ref(),
            Self::Liquid(_) => None,
        }
    }

    pub fn expansion(&self) -> Option<&Expansion> {
        match self {
            Self::Gas(gas, _) => gas.projection.expansion.as_ref(),
            Self::Liquid(_) => None,
        }
    }

    pub fn flip(&self) -> Option<&Flip<D>> {
        match self {
            Self::Gas(gas, _) => gas.flip.as_ref(),
            Self::Liquid(liquid) => Some(&liquid.flip),
        }
    }

    /// The top speed that moving sources set during a span.
    fn nozzle_speed(&self, span: &Range<f64>) -> f32 {
        match self {
            Self::Gas(gas, _) => gas
                .sweeps
                .iter()
                .filter_map(|sweep| {
                    Some(sweep.nozzle.top_speed(&gas.sources[sweep.blows?].active, span))
                })
                .fold(0.0, f32::max),
            Self::Liquid(liquid) => liquid
                .sources
                .iter()
                .filter_map(|source| {
                    Some(source.moving.as_ref()?.nozzle.top_speed(&source.inflow.active, span))
                })
                .fold(0.0, f32::max),
        }
    }

    pub fn scalars(&self) -> &[ScalarField] {
        match self {
            Self::Gas(gas, _) => &gas.smoke.scalars,
            Self::Liquid(_) => &[],
        }
    }
}
