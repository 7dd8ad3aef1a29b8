//! What the step of a gas or a liquid acts on, apart from its own state.

use std::ops::Range;

use super::flow::{FlowField, Midway};
use super::monitor::{Monitor, Unsolved};
use super::obstacles::Obstacles;
use super::timing::Timing;
use super::tracers::Tracers;
use crate::fluid::forces::Force;
use crate::fluid::{Flip, FreeSurface, SolveReport, VelocitySource, Viscosity, ViscousBoundaries};
use crate::grid::{Faces, Field, Scratch};
use crate::particles::{Clearances, Sorter};

pub(super) struct World<'a, const D: usize> {
    pub flow: &'a mut FlowField<D>,
    pub obstacles: &'a mut Obstacles<D>,
    pub tracers: &'a mut [Tracers<D>],
    pub sorter: &'a mut Sorter,
    pub monitor: &'a mut Monitor,
    pub timing: &'a mut Timing,
}

/// One step of a run.
pub(super) struct Step {
    /// In seconds.
    pub span: Range<f64>,
    /// Counted from time 0.
    pub number: u64,
    /// The steps up to the next frame or keyframe, this one included, if the flow keeps its speed.
    pub left: usize,
}

impl Step {
    pub fn dt(&self) -> f64 {
        self.span.end - self.span.start
    }

    pub fn halves(&self) -> [Range<f64>; 2] {
        let middle = self.span.start.midpoint(self.span.end);
        [self.span.start..middle, middle..self.span.end]
    }
}

impl<const D: usize> World<'_, D> {
    /// Moves the tracers and any FLIP particles through the present velocity, for a step.
    /// The solids are where they are `epoch` seconds into it.
    pub fn move_particles(&mut self, step: &Step, epoch: f64, flip: Option<&mut Flip<D>>) {
        for set in self.tracers.iter_mut() {
            set.advance(
                &self.flow.sampler(set.interpolation, epoch),
                self.sorter,
                step.number,
                step.dt(),
            );
        }
        if let Some(flip) = flip {
            self.flow.advect_particles(flip, &step.span, epoch);
        }
        self.monitor.watch.lap(|seconds| &mut seconds.particles);
    }

    /// Takes the obstacles from the start of `span` to its end. Particles, which are where they are at
    /// `now`, keep their clearance from them. If any has moved, returns the interpolants from before.
    pub fn move_obstacles(
        &mut self,
        span: &Range<f64>,
        now: f64,
        flip: Option<&mut Flip<D>>,
    ) -> Option<Midway<D>> {
        if !self.obstacles.move_during(span) {
            return None;
        }
        let tracers = self.tracers.iter_mut().map(|set| (set.interpolation, &mut set.particles));
        let mut sets = Vec::new();
        for (interpolation, particles) in
            tracers.chain(flip.map(|flip| (flip.interpolation, &mut flip.particles)))
        {
            let clearances =
                Clearances::note(particles, &self.flow.sampler(interpolation, span.start - now));
            sets.push((clearances, interpolation, particles));
        }
        let before = self.obstacles.advance(span, self.flow);
        for (clearances, interpolation, particles) in sets {
            clearances.restore(particles, &self.flow.sampler(interpolation, span.end - now));
        }
        self.monitor.watch.lap(|seconds| &mut seconds.obstacles);
        before
    }

    /// Adds what forces give during a span to the velocity.
    pub fn apply_forces(
        &mut self,
        forces: &mut [Box<dyn Force<D>>],
        span: &Range<f64>,
        scratch: &mut Scratch,
    ) {
        for force in forces {
            if force.reads_neighbours() {
                self.flow.impose_sides();
                self.flow.fill_ghosts();
            }
            force.apply(&self.flow.solids.grid, &mut self.flow.velocity, span, scratch);
        }
    }

    /// Evaluates the formulas of forces during a span, and those of inflows at its end.
    pub fn evaluate(
        &mut self,
        forces: &mut [Box<dyn Force<D>>],
        span: &Range<f64>,
    ) -> Result<(), Unsolved> {
        let grid = self.flow.grid();
        forces
            .iter_mut()
            .try_for_each(|force| force.prepare(grid, span))
            .map_err(Unsolved::Formula)?;
        self.flow.inflows.set_time(span.end).map_err(Unsolved::Formula)?;
        self.timing.allow_for(
            self.flow.inflows.top_speed(),
            forces.iter().map(|force| force.magnitude()).sum(),
        );
        Ok(())
    }

    /// Books a projection whose `pressure` acted for so many `seconds`, and measures the flow that it left.
    pub fn projected(
        &mut self,
        report: SolveReport,
        (pressure, seconds): (&Field, f64),
        surface: Option<FreeSurface>,
    ) -> Result<(), Unsolved> {
        self.obstacles.loads.add_pressure(
            self.flow,
            pressure,
            seconds,
            surface.map(|surface| surface.phi),
        );
        self.monitor.projected(report, self.flow, surface)
    }

    /// Diffuses a velocity for `dt` seconds. `phi` is a liquid's level set, and `sources` are those that are on.
    pub fn diffuse(
        &mut self,
        viscosity: &mut Viscosity<D>,
        (phi, sources): (Option<&Field>, &[&VelocitySource<D>]),
        dt: f64,
    ) -> Result<(), Unsolved> {
        let FlowField { solids, inflows, velocity, .. } = &mut *self.flow;
        let boundaries = ViscousBoundaries {
            solids,
            inflows,
            no_slip: self.obstacles.no_slip.as_ref(),
            phi,
            sources,
        };
        let converged = viscosity.apply(boundaries, velocity, dt as f32);
        self.flow.impose_sides();
        self.monitor.watch.lap(|seconds| &mut seconds.forces);
        if converged { Ok(()) } else { Err(Unsolved::Viscosity) }
    }

    /// Books `share` times what the last viscous solve gave the no-slip obstacles.
    pub fn dragged(&mut self, reaction: &Faces<D>, share: f64) {
        if self.obstacles.no_slip.is_some() {
            self.obstacles.loads.add_reaction(self.flow, reaction, share);
        }
    }
}
