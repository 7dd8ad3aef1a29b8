//! How a command ends when it does not succeed.

use std::error::Error;
use std::fmt::Display;
use std::path::Path;
use std::process::ExitCode;

use crate::output::{FlowError, OutputError};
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
        Self {
            status: INTERRUPTED,
            message: format!("Interrupted after frame {frame}; continue with --resume"),
        }
    }

    /// A simulation's error, which came of `file`.
    pub fn of(file: &Path) -> impl Fn(SimulationError) -> Self {
        move |error| match error {
            SimulationError::Refused(message) => {
                Self::refused(format!("{}: {message}", file.display()))
            }
            SimulationError::Failed(message) => {
                Self::failed(format!("{}: {message}", file.display()))
            }
        }
    }

    pub fn report(self) -> ExitCode {
        super::say(format_args!(
            "{}{}",
            if self.status == INTERRUPTED { "" } else { "error: " },
            self.message
        ));
        self.status.into()
    }
}

impl From<SceneError> for Failure {
    fn from(error: SceneError) -> Self {
        Self::refused(
            error.source().map_or_else(|| error.to_string(), |cause| format!("{error}: {cause}")),
        )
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
