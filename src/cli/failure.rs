//! How a command ends when it does not succeed.

use std::error::Error;
use std::fmt::Display;
use std::path::Path;
use std::process::ExitCode;

use crate::flow_file::FlowError;
use crate::output::OutputError;
use crate::scene::SceneError;
use crate::simulation::SimulationError;

pub(super) type CommandResult<T = ()> = Result<T, Failure>;

/// A message and an exit status.
#[derive(Debug)]
pub(super) struct Failure {
    status: u8,
    message: String,
}

/// The exit status after an interruption.
pub(super) const INTERRUPTED: u8 = 130;

impl Failure {
    /// The scene or the arguments are at fault.
    pub fn refused(message: impl Display) -> Self {
        Self { status: 2, message: message.to_string() }
    }

    /// Something went wrong while running.
    pub fn failed(message: impl Display) -> Self {
        Self { status: 1, message: message.to_string() }
    }

    pub fn interrupted(frame: usize) -> Self {
        let message = format!("Interrupted after frame {frame}; continue with --resume");
        Self { status: INTERRUPTED, message }
    }

    /// A simulation's error, prefixed with the file that caused it.
    pub fn of(file: &Path) -> impl Fn(SimulationError) -> Self {
        let located = move |message| format!("{}: {message}", file.display());
        move |error| match error {
            SimulationError::Refused(message) => Self::refused(located(message)),
            SimulationError::Failed(message) => Self::failed(located(message)),
        }
    }

    pub fn unreadable(path: &Path, error: std::io::Error) -> Self {
        Self::refused(format!("cannot read {}: {error}", path.display()))
    }

    pub fn report(self) -> ExitCode {
        let prefix = if self.status == INTERRUPTED { "" } else { "error: " };
        super::say(format_args!("{prefix}{}", self.message));
        self.status.into()
    }
}

impl From<SceneError> for Failure {
    fn from(error: SceneError) -> Self {
        let cause = error.source().map(|cause| format!(": {cause}")).unwrap_or_default();
        Self::refused(format!("{error}{cause}"))
    }
}

impl From<FlowError> for Failure {
    fn from(error: FlowError) -> Self {
        Self::refused(error)
    }
}

impl From<OutputError> for Failure {
    fn from(error: OutputError) -> Self {
        match error {
            OutputError::Io { .. } => Self::failed(error),
            _ => Self::refused(error),
        }
    }
}
