//! Records a run as it advances, and resumes it from a checkpoint.

mod checkpoint;
mod recorder;
mod resume;
mod run_writer;

pub(crate) use checkpoint::{Checkpoint, fingerprint, fingerprints};
pub(crate) use recorder::Recorder;
pub(crate) use resume::{open_checkpoint, refuse};
pub use run_writer::RunWriter;
