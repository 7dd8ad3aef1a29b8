//! The state that a gas and a liquid both have, and the stages that both apply to it.

use std::ops::Range;

use super::exchange::{exchange_fluid, exchange_tracers};
use super::{FlowField, Monitor, Outcome, Stage, Step, StepFailure, StepLimits, Tracers};
use crate::fluid::forces::Force;
use crate::fluid::{Flip, FreeSurface};
use crate::grid::{Faces, Field, Scratch, Site};
use crate::particles::{Clearances, Rules, Sorter, trace};
use crate::solids::Obstacles;
use crate::solids::rigid::BodyState;
use crate::solids::rigid::spatial::Wrench;
use crate::state::{Archive, Regrid};

/// The parts of a run that do not depend on the kind of fluid. Each part guards its own state.
pub(crate) struct World<const D: usize> {
    pub flow: FlowField<D>,
    pub obstacles: Obstacles<D>,
    pub tracers: Vec<Tracers<D>>,
    /// Working space for sorting the tracers and the whitewater.
    pub sorter: Sorter,
    pub monitor: Monitor,
    pub limits: StepLimits,
}

/// The state of a [`World`], without all that can be made again from the scene.
pub(crate) struct WorldState<const D: usize> {
    velocity: Faces<D>,
    bodies: Vec<BodyState>,
    impulses: Vec<Wrench>,
    tracers: Vec<Tracers<D>>,
    monitor: Monitor,
    limits: StepLimits,
}

impl<const D: usize> World<D> {
    /// The longest step that the present speeds allow, in seconds.
    pub fn longest_step(&self) -> f64 {
        self.limits.longest_step(self.max_speed(), self.obstacles.max_speed())
    }

    /// The fluid's top speed as of the last projection, in m/s.
    pub fn max_speed(&self) -> f32 {
        self.monitor.kinetics().top_speed
    }

    /// The cells that the fastest fluid crosses in `dt` seconds.
    pub fn travel(&self, dt: f64) -> f64 {
        f64::from(self.max_speed()) * dt / self.flow.cell_size()
    }

    /// Moves the tracers and any FLIP particles through the present velocity for a step, and lets
    /// new FLIP particles in at the inflows. `solids_time` is as for [`FlowField::sampler`].
    pub fn move_particles(&mut self, step: &Step, solids_time: f64, flip: Option<&mut Flip<D>>) {
        let flow = &self.flow;
        for set in &mut self.tracers {
            let sampler = flow.sampler(set.interpolation(), solids_time);
            set.advance(&sampler, &mut self.sorter, step.number, step.dt());
        }
        if let Some(flip) = flip {
            let per_cell = flip.pattern().per_cell() as f64;
            flow.with_volume(None, flip.interpolation(), |volume| {
                flow.emit_at_inflows(volume, per_cell, &step.span, flip.particles_mut());
            });
            let sampler = flow.sampler(flip.interpolation(), solids_time);
            let rules = Rules::plain(flow.cell_size());
            trace(flip.particles_mut(), &sampler, rules, step.dt() as f32);
        }
        self.monitor.lap(Stage::Particles);
    }

    /// Takes the obstacles from the start of `span` to its end. The particles, whose positions are
    /// those of `particles_time`, keep their distance from the obstacles. `phi` is a liquid's
    /// level set. Returns whether anything has moved.
    pub fn move_obstacles(
        &mut self,
        span: &Range<f64>,
        particles_time: f64,
        flip: Option<&mut Flip<D>>,
        phi: Option<&Field>,
    ) -> bool {
        if !self.obstacles.may_move_during(span) {
            return false;
        }
        if self.obstacles.jumps_during(span) {
            self.jump_obstacles(span, flip, phi);
            return true;
        }
        let mut sets = Vec::new();
        for set in &mut self.tracers {
            sets.push((set.interpolation(), set.particles_mut()));
        }
        if let Some(flip) = flip {
            sets.push((flip.interpolation(), flip.particles_mut()));
        }
        let mut clearances = Vec::new();
        for (interpolation, particles) in &mut sets {
            let sampler = self.flow.sampler(*interpolation, span.start - particles_time);
            clearances.push(Clearances::note(particles, &sampler));
        }

        let Some(placement) = self.obstacles.advance(span) else { return false };
        self.flow.move_solids(placement);

        for (clearances, (interpolation, particles)) in clearances.into_iter().zip(sets) {
            let sampler = self.flow.sampler(interpolation, span.end - particles_time);
            clearances.restore(particles, &sampler);
        }
        self.monitor.lap(Stage::Obstacles);
        true
    }

    /// As [`Self::move_obstacles`], for a span in which some obstacle jumps.
    fn jump_obstacles(
        &mut self,
        span: &Range<f64>,
        flip: Option<&mut Flip<D>>,
        phi: Option<&Field>,
    ) {
        let before = self.flow.solids().clone();
        let placement = self.obstacles.advance(span).expect("only a mover can jump");
        self.flow.move_solids(placement);
        for set in &mut self.tracers {
            exchange_tracers(&self.flow, set.interpolation(), set.particles_mut());
        }
        if let Some(flip) = flip {
            exchange_fluid(&self.flow, &before, phi, flip);
        }
        self.monitor.lap(Stage::Obstacles);
    }

    /// Prepares to predict the velocity of a step's middle while the obstacles stay at its start.
    ///
    /// Forces must be taken with the obstacles where they start, or a floating body would be damped.
    /// But the flow must slide along them as they are in the middle. The sampler carries the flow along
    /// with the solids, so the grid must hold the middle's flow carried back again. This carries back
    /// the present flow, and gives the solids the velocity of the middle.
    pub fn look_ahead(&mut self, step: &Step) {
        if !self.obstacles.may_move_during(&step.span) {
            return;
        }
        let seconds = 0.5 * step.dt();
        let (solids, warp) = self.obstacles.with_later_velocities(self.flow.solids(), seconds);
        self.flow.change_solid_velocity(solids, warp);
        self.flow.carry_back_with_solids(seconds);
        self.monitor.lap(Stage::Obstacles);
    }

    /// Places the moving obstacles for a time at which the run goes on from a stored state.
    pub fn place_obstacles(&mut self, time: f64) {
        if let Some(placement) = self.obstacles.advance(&(time..time)) {
            self.flow.move_solids(placement);
        }
    }

    /// Evaluates the formulas of the forces during a span, and those of the inflows at its end.
    pub fn evaluate_formulas(
        &mut self,
        forces: &mut [Box<dyn Force<D>>],
        span: &Range<f64>,
    ) -> Outcome {
        for force in forces.iter_mut() {
            force.prepare(self.flow.grid(), span).map_err(StepFailure::Formula)?;
        }
        self.flow.inflows_mut().set_time(span.end).map_err(StepFailure::Formula)?;
        let magnitude = forces.iter().map(|force| force.magnitude()).sum();
        self.limits.allow_for(self.flow.inflows().top_speed(), magnitude);
        Ok(())
    }

    /// Adds to the velocity what the forces give during a span. Their formulas must be evaluated.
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
            let (solids, velocity) = self.flow.solids_and_velocity();
            force.apply(solids.grid(), velocity, span, scratch);
            let volume = force.limited_cells() * self.flow.lattice().cell_volume();
            self.monitor.interventions_mut().confinement_limited +=
                volume * (span.end - span.start);
        }
    }

    /// Adds a pressure that has acted for `duration` seconds to the obstacles' loads, and to the
    /// pressure that is written out.
    pub(super) fn record_pressure(
        &mut self,
        pressure: &Field,
        duration: f64,
        surface: Option<FreeSurface>,
    ) {
        let phi = surface.map(|surface| surface.phi);
        self.obstacles.loads_mut().add_pressure(self.flow.chambers(), pressure, duration, phi);
        self.monitor.record_pressure(pressure, duration);
    }

    pub fn update_curl_flow(&mut self) {
        self.flow.update_curl_flow();
        self.monitor.lap(Stage::Potential);
    }

    /// Saves or restores all but the tracers, which come last in a checkpoint.
    pub fn archive(&mut self, archive: &mut Archive) {
        self.monitor.archive_solves(archive);
        self.limits.archive(archive);
        if archive.version() >= 3 {
            let loads = self.obstacles.loads_mut();
            let mut impulses = loads.impulses().to_vec();
            archive.value("loads", &mut impulses);
            let is_valid = impulses.len() == loads.impulses().len();
            archive.check("loads", is_valid);
            if is_valid {
                loads.set_impulses(&impulses);
            }
        }
        for (number, body) in self.obstacles.bodies_mut() {
            let name = format!("body/{number}");
            archive.value(&name, body.state_mut());
            archive.check(&name, body.is_valid());
        }
        self.monitor.archive_kinetics(archive);
        self.monitor.archive_interventions(archive);
        let grid = *self.flow.grid();
        for (axis, faces) in self.flow.velocity_mut().iter_mut().enumerate() {
            archive.field(&format!("velocity/{axis}"), &grid, Site::Face(axis), faces);
        }
    }

    /// Frees all but the state that [`Self::take_over`] needs.
    pub fn into_state(mut self) -> WorldState<D> {
        WorldState {
            velocity: self.flow.into_velocity(),
            bodies: self.obstacles.bodies_mut().map(|(_, body)| body.state_mut().clone()).collect(),
            impulses: self.obstacles.loads().impulses().to_vec(),
            tracers: self.tracers,
            monitor: self.monitor,
            limits: self.limits,
        }
    }

    /// Goes on from the state of the same scene in another window.
    pub fn take_over(&mut self, old: WorldState<D>, regrid: &Regrid<D>) {
        regrid.faces(&old.velocity, self.flow.velocity_mut());
        for ((_, body), state) in self.obstacles.bodies_mut().zip(old.bodies) {
            *body.state_mut() = state;
        }
        self.obstacles.loads_mut().set_impulses(&old.impulses);
        for (set, old_set) in self.tracers.iter_mut().zip(old.tracers) {
            set.take_over(old_set, regrid);
        }
        self.monitor.take_over(old.monitor);
        self.limits.take_over(&old.limits);
    }
}
