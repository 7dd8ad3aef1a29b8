//! What the stages of a step report: how their solves went, the flow's speed, and the time taken.

use serde::{Deserialize, Serialize};

use super::stopwatch::{Seconds, Stage, Stopwatch};
use crate::fluid::{Kinetics, SolveReport};
use crate::grid::Field;
use crate::state::{Archive, MAX_COUNT};

/// What ended a step early.
#[derive(Clone, Debug)]
pub(crate) enum StepFailure {
    /// A projection did not converge, or left a flow that is not finite.
    Pressure,
    Viscosity,
    /// Gas expands in the cell with this index, and has no way out.
    Sealed(usize),
    /// A scripted obstacle changes the volume of the sealed chamber that has this cell.
    Piston {
        cell: usize,
        compresses: bool,
    },
    /// A formula has no value. The message says where.
    Formula(String),
}

pub(crate) type Outcome = Result<(), StepFailure>;

pub(crate) struct Monitor {
    /// As of the last projection.
    kinetics: Kinetics,
    solves: Solves,
    interventions: Interventions,
    stopwatch: Stopwatch,
    /// Present if the pressure is to be written out.
    step_pressure: Option<StepPressure>,
}

/// What limiters and corrections have done since time 0. [`Stats`](crate::simulation::Stats) gives
/// their meanings and units.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Interventions {
    pub confinement_limited: f64,
    pub fluid_squeezed: f64,
    pub expansion_suppressed: f64,
    pub particles_spaced: f64,
}

/// This frame's projections.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Solves {
    pub pressure: SolveReport,
    /// Of the band of air round a liquid.
    pub air: SolveReport,
}

impl Solves {
    const NONE: Self = Self { pressure: SolveReport::NONE, air: SolveReport::NONE };
}

/// The pressure of all projections in the last step.
pub(crate) struct StepPressure {
    /// In m/s.
    pub sum: Field,
    /// The seconds for which they acted.
    pub duration: f64,
}

impl Monitor {
    /// `pressure` is a field to add up each step's pressure in, if that is to be written out.
    pub fn new(stopwatch: Stopwatch, pressure: Option<Field>) -> Self {
        Self {
            kinetics: Kinetics::default(),
            solves: Solves::NONE,
            interventions: Interventions::default(),
            stopwatch,
            step_pressure: pressure.map(|sum| StepPressure { sum, duration: 0.0 }),
        }
    }

    pub fn begin_frame(&mut self) {
        self.stopwatch = Stopwatch::start();
        self.solves = Solves::NONE;
    }

    pub fn begin_step(&mut self) {
        if let Some(pressure) = &mut self.step_pressure {
            pressure.sum.clear();
            pressure.duration = 0.0;
        }
    }

    /// The flow's speed and energy, as of the last projection.
    pub fn kinetics(&self) -> Kinetics {
        self.kinetics
    }

    pub fn solves(&self) -> Solves {
        self.solves
    }

    pub fn interventions(&self) -> Interventions {
        self.interventions
    }

    pub fn interventions_mut(&mut self) -> &mut Interventions {
        &mut self.interventions
    }

    pub fn seconds(&self) -> Seconds {
        self.stopwatch.seconds()
    }

    pub fn step_pressure(&self) -> Option<&StepPressure> {
        self.step_pressure.as_ref()
    }

    /// Adds the time since the last lap to a stage. Every stage of a step ends with this.
    pub fn lap(&mut self, stage: Stage) {
        self.stopwatch.lap(stage);
    }

    /// Records a projection and the flow that it left, and fails if the run cannot go on.
    pub(super) fn record_projection(&mut self, report: SolveReport, kinetics: Kinetics) -> Outcome {
        self.solves.pressure = self.solves.pressure.and(report);
        self.kinetics = kinetics;
        self.lap(Stage::Pressure);
        if report.converged && kinetics.energy.is_finite() {
            Ok(())
        } else {
            Err(StepFailure::Pressure)
        }
    }

    pub(super) fn record_pressure(&mut self, pressure: &Field, duration: f64) {
        if let Some(step) = &mut self.step_pressure {
            step.sum.combine(pressure, |sum, pressure| sum + pressure);
            step.duration += duration;
        }
    }

    pub fn record_air_projection(&mut self, report: SolveReport) {
        self.solves.air = self.solves.air.and(report);
    }

    pub(super) fn archive_solves(&mut self, archive: &mut Archive) {
        if archive.version() >= 2 {
            archive.value("solves", &mut self.solves);
            let iterations = self.solves.pressure.iterations.max(self.solves.air.iterations);
            archive.check("solves", (iterations as u64) < MAX_COUNT);
        }
    }

    pub(super) fn archive_kinetics(&mut self, archive: &mut Archive) {
        archive.value("activity", &mut self.kinetics);
    }

    /// Checkpoints before version 4 lack these, which then count from where the run goes on.
    pub(super) fn archive_interventions(&mut self, archive: &mut Archive) {
        if archive.has("interventions") {
            archive.value("interventions", &mut self.interventions);
        }
    }

    pub(super) fn take_over(&mut self, old: Self) {
        self.kinetics = old.kinetics;
        self.solves = old.solves;
        self.interventions = old.interventions;
        self.stopwatch = old.stopwatch;
    }
}
