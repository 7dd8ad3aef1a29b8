//! The errors of a batch and of its experiments.

use crate::output::OutputError;
use crate::scene::SceneError;
use crate::simulation::SimulationError;

pub(super) type Result<T = ()> = std::result::Result<T, ReproduceError>;

/// Why a batch did not start, or an experiment did not finish.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ReproduceError {
    /// The user's arguments are at fault.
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
