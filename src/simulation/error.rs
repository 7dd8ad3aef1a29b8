//! Why a run could not start or go on.

use std::error::Error;

use crate::geometry::MeshError;
use crate::state::Damaged;

/// Why a run could not start or go on. Each message names the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SimulationError {
    /// The scene asks for something that cannot be done.
    #[error("{0}")]
    Refused(String),
    /// The run cannot go past its last frame.
    #[error("{0}")]
    Failed(String),
}

impl SimulationError {
    /// A mesh that the scene names at `path` cannot be read.
    pub(super) fn mesh(path: &str, error: &MeshError) -> Self {
        let mut message = format!("{path}: {error}");
        let mut next_cause = error.source();
        while let Some(cause) = next_cause {
            message = format!("{message}: {cause}");
            next_cause = cause.source();
        }
        Self::Refused(message)
    }
}

/// Why a step failed. Its text names the place and the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct StepError {
    /// The cause.
    pub kind: StepErrorKind,
    /// The run's time, in seconds.
    pub time: f64,
    pub(super) message: String,
}

/// The causes of a [`StepError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StepErrorKind {
    /// The flow is far faster than the scene accounts for.
    Diverged,
    /// Fluid is driven into or out of a sealed region.
    Trapped,
    /// The viscosity solve did not converge.
    Viscosity,
    /// A frame needs an absurd number of steps.
    TooManySteps,
    /// A set of particles has used up its ids.
    OutOfIds,
    /// A formula has no finite value.
    Formula,
    /// An adaptive domain has outgrown the memory.
    OutOfMemory,
}

impl From<StepError> for SimulationError {
    fn from(error: StepError) -> Self {
        Self::Failed(error.message)
    }
}

impl From<Damaged> for SimulationError {
    fn from(damaged: Damaged) -> Self {
        Self::Refused(damaged.to_string())
    }
}
