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
