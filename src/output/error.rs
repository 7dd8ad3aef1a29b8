//! Why a run could not write.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A refused folder or a failed write.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OutputError {
    /// Another run has the folder locked.
    #[error("another run is writing to {0}; wait for it, or choose another folder with -o")]
    Busy(PathBuf),
    /// The folder holds a run, and the mode is to refuse one.
    #[error(
        "{0} holds an earlier run; continue it with --resume, replace it with --overwrite, \
         or choose another folder with -o"
    )]
    EarlierRun(PathBuf),
    /// A file that no run wrote would be replaced.
    #[error(
        "{0} is in the way, and no run in this folder wrote it; move it, or choose another \
         folder with -o"
    )]
    InTheWay(PathBuf),
    /// The list of the run's files names one outside its folder.
    #[error("{name:?} is not the name of a file inside {folder}")]
    BadName {
        /// The run's folder.
        folder: PathBuf,
        /// The name.
        name: String,
    },
    /// An operation on the file system failed.
    #[error("cannot {action} {path}: {cause}")]
    Io {
        /// What was tried, as a verb.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        cause: Arc<io::Error>,
    },
    /// The folder holds a run that cannot be resumed.
    #[error(
        "cannot resume {folder}: {reason}; start again with --overwrite, or choose another folder with -o"
    )]
    Resume {
        /// The run's folder.
        folder: PathBuf,
        /// Why the run cannot be resumed.
        reason: ResumeError,
    },
}

/// Why the run in a folder cannot be resumed.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ResumeError {
    /// The run's `scene.json` cannot be read. The text gives the reason.
    #[error("{0}")]
    Scene(String),
    /// The scene differs from the run's in these ways, which would change the flow.
    #[error("the scene has changed ({})", .0.join("; "))]
    SceneChanged(Vec<String>),
    /// This mesh or flow file differs from the run's.
    #[error("the file {0} has changed")]
    MeshChanged(PathBuf),
    /// The checkpoint is damaged or too new. The text says which.
    #[error("checkpoint.bin cannot be used: {0}")]
    Checkpoint(String),
    /// The run is further on than the scene's last frame.
    #[error("it is at frame {frame}, past the {last} asked for")]
    PastTheEnd {
        /// The checkpoint's frame.
        frame: usize,
        /// The scene's last frame.
        last: usize,
    },
    /// The folder's trace is not the one that was asked for. The text gives the difference.
    #[error("{0}")]
    OtherTrace(&'static str),
}

impl OutputError {
    /// For `map_err`: "cannot `action` `path`", with the cause.
    pub(super) fn cannot(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.to_owned(), cause: Arc::new(cause) }
    }
}

pub(super) type Result<T = ()> = std::result::Result<T, OutputError>;
