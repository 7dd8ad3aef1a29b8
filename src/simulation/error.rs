//! Why a run could not start or go on.

use crate::geometry::MeshError;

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
    pub(super) fn mesh(path: &str, error: &MeshError) -> Self {
        let causes =
            std::iter::successors(std::error::Error::source(error), |cause| cause.source());
        Self::Refused(
            causes.fold(format!("{path}: {error}"), |text, cause| format!("{text}: {cause}")),
        )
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
