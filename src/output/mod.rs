//! Writes a run's frames and checkpoint to a folder, and resumes from it.

mod archive;
mod checkpoint;
mod disk;
mod error;
mod folder;
mod formats;
mod manifest;
pub(crate) mod preview;
mod pvd;
mod recorder;
mod resume;
mod run;
mod series;
#[cfg(test)]
mod synthetic;

pub(crate) use checkpoint::{Checkpoint, fingerprint, fingerprints};
pub use error::{OutputError, ResumeError};
pub use folder::Mode;
pub(crate) use folder::{RunFolder, SCENE};
pub(crate) use formats::{disk_estimate, particle_writers};
pub(crate) use recorder::Recorder;
pub(crate) use resume::{open_checkpoint, refuse};
pub use run::RunWriter;
