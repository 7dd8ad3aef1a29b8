//! How a command ends when it does not succeed.

use std::error::Error;
use std::fmt::Display;
use std::path::Path;
use std::process::ExitCode;

use super::console::{PrintError, say};
use crate::flow_file::FlowError;
use crate::output::OutputError;
use crate::reproduce::ReproduceError;
use crate::scene::SceneError;
use crate::simulation::SimulationError;

pub(super) type CommandResult<T = ()> = Result<T, Failure>;

/// A message and an exit status.
#[derive(Debug)]
pub(super) struct Failure {
    status: u8,
    message: String,
}

/// The exit status after an error while running.
const FAILED: u8 = 1;

/// The exit status when the scene or the arguments are at fault.
const REFUSED: u8 = 2;

/// The exit status after an interruption.
pub(super) const INTERRUPTED: u8 = 130;

impl Failure {
    /// The scene or the arguments are at fault.
    pub fn refused(message: impl Display) -> Self {
        Self { status: REFUSED, message: message.to_string() }
    }

    /// Something went wrong while running.
    pub fn failed(message: impl Display) -> Self {
        Self { status: FAILED, message: message.to_string() }
    }

    pub fn interrupted(frame: usize) -> Self {
        let message = format!("Interrupted after frame {frame}; continue with --resume");
        Self { status: INTERRUPTED, message }
    }

    /// A simulation's error, prefixed with the file that caused it.
    pub fn of_simulation(file: &Path, error: SimulationError) -> Self {
        let file = file.display();
        match error {
            SimulationError::Refused(message) => Self::refused(format!("{file}: {message}")),
            SimulationError::Failed(message) => Self::failed(format!("{file}: {message}")),
        }
    }

    pub fn unreadable(path: &Path, error: std::io::Error) -> Self {
        Self::refused(format!("cannot read {}: {error}", path.display()))
    }

    /// Prints the message, and returns the exit status.
    pub fn report(self) -> ExitCode {
        let prefix = if self.status == INTERRUPTED { "" } else { "error: " };
        say(format_args!("{prefix}{}", self.message));
        self.status.into()
    }
}

impl From<SceneError> for Failure {
    fn from(error: SceneError) -> Self {
        match error.source() {
            Some(cause) => Self::refused(format!("{error}: {cause}")),
            None => Self::refused(error),
        }
    }
}

impl From<PrintError> for Failure {
    fn from(error: PrintError) -> Self {
        Self::failed(error)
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

impl From<ReproduceError> for Failure {
    fn from(error: ReproduceError) -> Self {
        match error {
            ReproduceError::Refused(message) => Self::refused(message),
            ReproduceError::Scene(error) => error.into(),
            ReproduceError::Output(error) => error.into(),
            _ => Self::failed(error),
        }
    }
}
