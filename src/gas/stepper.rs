//! Chooses how a gas gets through a step.

use super::mapped::MappedStepper;
use super::{Gas, first_order, midpoint};
use crate::grid::{Faces, Grid};
use crate::state::Archive;
use crate::world::{FlowField, Outcome, Step, World};

/// A time integration scheme, with the memory that it needs beyond the gas's own.
pub(crate) enum Stepper<const D: usize> {
    /// The velocity of frame 0 is kept, and only carries the smoke and the tracers.
    Steady,
    FirstOrder,
    Midpoint {
        workspace: Box<[Faces<D>; 3]>,
    },
    Mapped(Box<MappedStepper<D>>),
}

impl<const D: usize> Stepper<D> {
    pub fn midpoint(grid: &Grid<D>) -> Self {
        Self::Midpoint { workspace: Box::new(std::array::from_fn(|_| grid.faces())) }
    }

    pub fn mapped(grid: &Grid<D>) -> Self {
        Self::Mapped(Box::new(MappedStepper::new(grid)))
    }

    pub fn step(&mut self, gas: &mut Gas<D>, step: &Step, world: &mut World<D>) -> Outcome {
        gas.move_sources(&step.span, world);
        match self {
            Self::Steady => steady_step(gas, step, world),
            Self::FirstOrder => first_order::step(gas, step, world),
            Self::Midpoint { workspace } => midpoint::step(gas, step, workspace.each_mut(), world),
            Self::Mapped(mapped) => mapped.step(gas, step, world),
        }
    }

    /// The seconds by which the grid's velocity is behind the run's time. It is 0 unless a flow map
    /// is under way.
    pub fn velocity_lag(&self) -> f64 {
        match self {
            Self::Mapped(mapped) => mapped.map().guide_lag(),
            _ => 0.0,
        }
    }

    /// Makes again what a checkpoint leaves out. The flow's inflows must have their time.
    pub fn resume(&mut self, flow: &FlowField<D>) {
        if let Self::Mapped(mapped) = self {
            mapped.map_mut().fill_initial_ghosts(flow);
        }
    }

    /// Saves or restores a gas together with its stepper.
    pub fn archive(&mut self, gas: &mut Gas<D>, archive: &mut Archive, grid: &Grid<D>) {
        gas.archive_last_step(archive, grid);
        if let Self::Mapped(mapped) = self {
            mapped.archive(archive, grid);
        }
        gas.archive_fields(archive, grid);
    }
}

fn steady_step<const D: usize>(gas: &mut Gas<D>, step: &Step, world: &mut World<D>) -> Outcome {
    let chambers = world.flow.chambers().clone();
    world.move_particles(step, 0.0, None);
    gas.advect_smoke(step, &chambers, &chambers, world);
    gas.emit_and_burn(&step.span, world)
}
