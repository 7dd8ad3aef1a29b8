//! The experiments of the Curl-Flow paper (Chang, Partono, Azevedo and Batty 2022), the methods
//! that only they use, and their report.
//!
//! An experiment is a function from a [`Lab`] to its findings: pictures, tables, and the paper's
//! claims, each with a verdict that is computed from the data.

mod batch;
mod catalogue;
mod experiments;
mod findings;
mod lab;
mod methods;
mod report;

pub(crate) use batch::Batch;
pub(crate) use catalogue::{EXPERIMENTS, Experiment, select};
pub(crate) use findings::Record;
pub(crate) use lab::Lab;

use crate::output::OutputError;
use crate::scene::SceneError;
use crate::simulation::SimulationError;

type Result<T = ()> = std::result::Result<T, ReproduceError>;

/// Why a batch did not start, or an experiment did not finish.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ReproduceError {
    /// The arguments are at fault.
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Scene(#[from] SceneError),
    #[error(transparent)]
    Simulation(#[from] SimulationError),
    #[error(transparent)]
    Output(#[from] OutputError),
    #[error("cannot draw a chart: {0}")]
    Chart(#[from] plotters::drawing::DrawingAreaErrorKind<std::io::Error>),
    #[error("conjugate gradients did not converge in {0} iterations")]
    Stalled(usize),
}
