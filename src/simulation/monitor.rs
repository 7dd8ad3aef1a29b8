//! What the stages of a step report: how their solves went, the flow's speed, and the time taken.

use serde::{Deserialize, Serialize};

use super::flow::FlowField;
use super::stats::Stopwatch;
use crate::fluid::{FreeSurface, Kinetics, SolveReport, measure};

pub(super) struct Monitor {
    /// As of the last projection.
    pub kinetics: Kinetics,
    pub solves: Solves,
    pub watch: Stopwatch,
}

/// This frame's projections.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Solves {
    pub pressure: SolveReport,
    /// Of the band of air round a liquid.
    pub air: SolveReport,
}

impl Solves {
    pub const NONE: Self = Self { pressure: SolveReport::NONE, air: SolveReport::NONE };
}

/// What ended a step early.
#[derive(Clone, Debug)]
pub(super) enum Unsolved {
    Pressure,
    Viscosity,
    /// Gas expands in this cell, and has no way out.
    Sealed(usize),
    /// A formula has no value, as this says.
    Formula(String),
}

impl Monitor {
    /// Books a projection, and measures the flow that it left.
    pub fn projected<const D: usize>(
        &mut self,
        report: SolveReport,
        flow: &FlowField<D>,
        surface: Option<FreeSurface>,
    ) -> Result<(), Unsolved> {
        self.solves.pressure = self.solves.pressure.and(report);
        self.kinetics = measure(&flow.solids, surface.map(|surface| surface.phi), &flow.velocity);
        self.watch.lap(|seconds| &mut seconds.pressure);
        let is_sound = report.converged && self.kinetics.energy.is_finite();
        if is_sound { Ok(()) } else { Err(Unsolved::Pressure) }
    }
}
