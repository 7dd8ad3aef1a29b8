//! What `simulate` and `trace` both hand to the writer.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::Outcome;
use crate::output::{Checkpoint, Job, Mode, Recorder};
use crate::simulation::{Frame, Sink, Stats};

/// The wall time between checkpoints, unless the scene counts frames.
pub(super) const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);

/// What to do with an earlier run in the output folder.
#[derive(clap::Args)]
pub(super) struct Earlier {
    /// Continue or extend the run in the folder, or begin one if there is none.
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replace the run in the folder. Other files in it stay.
    #[arg(long)]
    overwrite: bool,
}

impl Earlier {
    pub fn mode(&self) -> Mode {
        match (self.resume, self.overwrite) {
            (true, _) => Mode::Resume,
            (_, true) => Mode::Overwrite,
            _ => Mode::Fresh,
        }
    }
}

/// `output/<the file's stem><suffix>`.
pub(super) fn default_folder(file: &Path, suffix: &str) -> PathBuf {
    let mut name = file.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    Path::new("output").join(name)
}

/// Queues what `report` gives, and books the time that this takes to its statistics.
pub(super) fn record(
    recorder: &mut Recorder,
    report: impl FnOnce() -> (Option<Frame>, Stats),
) -> Outcome<Stats> {
    let began = Instant::now();
    let (frame, mut stats) = report();
    if let Some(frame) = frame {
        recorder.record(Job::Frame(Box::new(frame)))?;
    }
    stats.seconds.output = began.elapsed().as_secs_f64();
    stats.seconds.total += stats.seconds.output;
    recorder
        .record(Job::Stats(serde_json::to_string(&stats).expect("plain numbers can be written")))?;
    Ok(stats)
}

/// Hands what `save` gives to the writer, a section at a time. `meshes` are their fingerprints.
pub(super) fn checkpoint(
    recorder: &mut Recorder,
    meshes: &[u32],
    save: impl FnOnce(Sink),
) -> Outcome {
    // `None` marks the end, so that a state that breaks off never replaces a whole one.
    let ((sender, receiver), meshes) = (mpsc::sync_channel(0), meshes.to_vec());
    let sections =
        std::iter::from_fn(move || receiver.recv().map_err(io::Error::other).transpose());
    recorder.record(Job::Task(Box::new(|folder| {
        folder.write_checkpoint(|out| Checkpoint::write(meshes, sections, out))
    })))?;
    // A writer that has failed tells why at the next job.
    save(&mut |name, bytes| _ = sender.send(Some((name, bytes))));
    _ = sender.send(None);
    Ok(())
}
