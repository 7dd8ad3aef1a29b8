//! Why a run could not start or go on.

use glam::DVec3;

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

/// A position in metres, for a message.
pub(super) fn place(position: DVec3, dimension: usize) -> String {
    let round = |x: &f64| format!("{}", (x * 1e4).round() / 1e4);
    format!(
        "({})",
        position.to_array()[..dimension].iter().map(round).collect::<Vec<_>>().join(", ")
    )
}
