//! The steps of a gas that is carried by [flow maps](super::flow_map).
//!
//! A map spans a few steps. While it is under way, the grid holds the *guide*: an estimate of the
//! velocity at each step's middle, which the map and the particles are traced through. One projected,
//! second-order step takes the guide from the middle of one step to the middle of the next. When the
//! map ends, the velocity from its start is pulled through it, and the guide is corrected to that.
//!
//! ```text
//! steps    |-------------|-------------|-------------|
//! guide    |----->o------------>o------------>o----->|
//! forces   ½             1             1             ½
//! ```
//!
//! Viscosity acts at the map's two ends, half at each. A map of one step would cost three times as
//! much as a [midpoint step](super::midpoint) and gain next to nothing, so that step is taken instead.

use std::mem::swap;
use std::ops::Range;

use super::flow_map::{FlowMap, MAX_MAP_STEPS, MAX_STORED_STEPS};
use super::kicks::{ViscousTime, first_kick, last_kick};
use super::{Gas, midpoint};
use crate::fluid::Scheme;
use crate::grid::{Faces, Grid, assign};
use crate::state::Archive;
use crate::world::{Outcome, Stage, Step, StepSettings, World};

/// A map ends before `ν t / h²` passes this. By then viscosity blurs more than interpolation does.
const MAX_DIFFUSION: f64 = 0.25;

/// A map ends before the fastest fluid has crossed this many cells. Longer maps are strained so far
/// that they feed energy into the vortices.
const MAX_TRAVEL: f64 = 3.0;

/// Shortens the steps, so that a map and a frame each have room for two.
pub(crate) fn leave_room_for_maps(settings: &mut StepSettings) {
    // Just under ½, so that rounding cannot leave room for only one step.
    settings.cfl = settings.cfl.min(0.499 * MAX_TRAVEL);
    settings.min_steps_per_frame = 2.0;
}

pub(crate) struct MappedStepper<const D: usize> {
    map: FlowMap<D>,
    /// The steps that the present map is to have.
    planned_steps: usize,
    /// The seconds of viscosity that were applied at its start.
    initial_viscous_time: f64,
}

impl<const D: usize> MappedStepper<D> {
    pub(super) fn new(grid: &Grid<D>) -> Self {
        Self { map: FlowMap::new(grid), planned_steps: 0, initial_viscous_time: 0.0 }
    }

    pub(super) fn map(&self) -> &FlowMap<D> {
        &self.map
    }

    pub(super) fn map_mut(&mut self) -> &mut FlowMap<D> {
        &mut self.map
    }

    pub(super) fn step(&mut self, gas: &mut Gas<D>, step: &Step, world: &mut World<D>) -> Outcome {
        let start_chambers = world.flow.chambers().clone();
        let leap = step.span.start - self.map.guide_lag()..step.first_half().end;

        if self.map.is_under_way() {
            self.add_forces_to_guide(gas, &leap, world)?;
        } else {
            let steps = plan_steps(gas, step, world);
            if steps == 1 {
                return midpoint::step(gas, step, self.map.idle_fields(), world);
            }
            self.begin_map(gas, step, steps, world)?;
        }
        advance_guide(gas, &leap, self.map.spare_faces(), world)?;
        midpoint::transport(gas, step, &start_chambers, world)?;
        self.extend_map(step, world);

        if self.map.step_count() >= self.planned_steps || step.remaining == 1 {
            self.end_map(gas, step, world)?;
        }
        Ok(())
    }

    /// Applies half a step of forces and half the map's viscosity, and starts a map from the result.
    fn begin_map(
        &mut self,
        gas: &mut Gas<D>,
        step: &Step,
        steps: usize,
        world: &mut World<D>,
    ) -> Outcome {
        self.planned_steps = steps;
        self.initial_viscous_time = steps as f64 * (0.5 * step.dt());
        let workspace = self.map.idle_fields();
        first_kick(gas, &step.first_half(), self.initial_viscous_time, workspace, world)?;
        self.map.begin(&world.flow);
        Ok(())
    }

    /// Applies the forces where two steps meet. The map keeps the guide from before them, to trace
    /// back through, and what they add, to carry along.
    fn add_forces_to_guide(
        &mut self,
        gas: &mut Gas<D>,
        span: &Range<f64>,
        world: &mut World<D>,
    ) -> Outcome {
        self.map.store_guide(world.flow.velocity());
        gas.add_forces(span, world)?;
        self.map.store_force_increment(&world.flow);
        world.flow.extend_into_solids();
        Ok(())
    }

    fn extend_map(&mut self, step: &Step, world: &mut World<D>) {
        self.map.add_step(&world.flow, step.dt());
        world.monitor.lap(Stage::Advection);
    }

    /// Takes the guide to the step's end, and replaces it by what the map gives.
    fn end_map(&mut self, gas: &mut Gas<D>, step: &Step, world: &mut World<D>) -> Outcome {
        let half = 0.5 * step.dt();
        let solids = world.flow.solids().clone();
        gas.advect_velocity(Scheme::SemiLagrangian, half, &solids, world);
        gas.brake_backflow(half, world);

        let duration = self.map.duration();
        gas.apply_map(&mut self.map, world);

        // If the flow slows down, the frame needs fewer steps, and the map is shorter than planned.
        // Its start may then have had all of its viscosity, but the last kick gets half a step's.
        let diffusion = (duration - self.initial_viscous_time).max(half);
        last_kick(gas, &step.second_half(), ViscousTime { diffusion, drag: duration }, world)?;
        midpoint::finish(gas, step, world);
        Ok(())
    }

    /// A map is under way only in a checkpoint that was made within a frame.
    pub(super) fn archive(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        self.map.archive_steps(archive);
        if !self.map.is_under_way() {
            return;
        }
        let mut plan = (self.planned_steps, self.initial_viscous_time);
        archive.value("map/plan", &mut plan);
        self.planned_steps = plan.0;
        self.initial_viscous_time = plan.1;
        let allowed_steps = self.map.step_count() + 1..=MAX_STORED_STEPS;
        archive.check("map/plan", allowed_steps.contains(&self.planned_steps));
        self.map.archive_fields(archive, grid);
    }
}

/// Takes the guide through a span to second order, with a single projection.
///
/// The last pressure stands in for the unknown one during the first half of the span, and is
/// applied before the advection. After the advection it is taken out again, so that the projection
/// finds the whole of the new pressure.
fn advance_guide<const D: usize>(
    gas: &mut Gas<D>,
    span: &Range<f64>,
    departure: &mut Faces<D>,
    world: &mut World<D>,
) -> Outcome {
    let duration = span.end - span.start;
    let solids = world.flow.solids().clone();
    let mut pressure_factor = 0.0;
    if gas.pressure_duration() > 0.0 {
        // If the steps have grown, the old pressure is not applied for longer than it acted.
        pressure_factor = (0.5 * duration / gas.pressure_duration()).min(1.0) as f32;
    }
    let early_time = f64::from(pressure_factor) * gas.pressure_duration();

    // The stages act on the grid's velocity. So save the guide, apply the pressure on the grid, and
    // swap: `departure` then has the pressure, and the grid has the plain guide again.
    assign(departure, world.flow.velocity());
    gas.brake_backflow(early_time, world);
    gas.apply_pressure_before_advection(pressure_factor, world);
    world.flow.extend_into_solids();
    swap(departure, world.flow.velocity_mut());

    // Half a span of advection gives the velocity that the whole span's paths follow.
    gas.advect_from(departure, Scheme::Straight, 0.5 * duration, &solids, world);
    world.flow.impose_sides();
    world.flow.extend_into_solids();
    gas.advect_from(departure, gas.scheme(), duration, &solids, world);

    gas.brake_backflow(duration - early_time, world);
    gas.apply_pressure(-pressure_factor, world);
    midpoint::project_prediction(gas, span, world)
}

/// The steps in a map that begins with this one. The rest of the frame is divided into maps of
/// equal length.
fn plan_steps<const D: usize>(gas: &Gas<D>, step: &Step, world: &World<D>) -> usize {
    // A map is traced past solids that stay in one place. A free body always counts as moving.
    if world.obstacles.may_move_during(&step.span) {
        return 1;
    }
    let for_viscosity = MAX_DIFFUSION / (gas.diffusion_rate() * step.dt());
    let for_travel = MAX_TRAVEL / world.travel(step.dt());
    let max_steps = (for_viscosity.min(for_travel) as usize).clamp(1, MAX_MAP_STEPS);
    let maps = step.remaining.div_ceil(max_steps);
    step.remaining.div_ceil(maps)
}
