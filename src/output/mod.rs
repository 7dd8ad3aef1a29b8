//! Writes a run's frames and checkpoint to a folder, and resumes from it.

mod error;
mod formats;
pub(crate) mod preview;
mod recording;
mod storage;
#[cfg(test)]
mod synthetic;

pub use error::{OutputError, ResumeError};
pub(crate) use formats::{disk_estimate, particle_writers};
pub use recording::RunWriter;
pub(crate) use recording::{
    Checkpoint, Recorder, fingerprint, fingerprints, open_checkpoint, refuse,
};
pub use storage::folder::Mode;
pub(crate) use storage::folder::{RunFolder, SCENE};
