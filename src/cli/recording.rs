//! Where `simulate` and `trace` write, and how often they save.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::output::Mode;

/// The wall time between checkpoints, unless the scene sets `output.checkpoint_every`.
pub(super) const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);

/// What to do with an earlier run in the output folder.
#[derive(clap::Args)]
pub(super) struct ExistingRun {
    /// Continue or extend the run in the folder, or begin one if there is none.
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the run in the folder. Other files in it stay.
    #[arg(long)]
    overwrite: bool,
}

impl ExistingRun {
    pub fn mode(&self) -> Mode {
        if self.resume {
            Mode::Resume
        } else if self.overwrite {
            Mode::Overwrite
        } else {
            Mode::Fresh
        }
    }
}

/// `output/<the file's stem><suffix>`.
pub(super) fn default_folder(file: &Path, suffix: &str) -> PathBuf {
    let mut name = file.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    Path::new("output").join(name)
}
