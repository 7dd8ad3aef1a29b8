//! Why a run could not write.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A refused folder or a failed write.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum OutputError {
    #[error("another run is writing to {0}; wait for it, or choose another folder with -o")]
    Busy(PathBuf),
    #[error(
        "{0} holds an earlier run; continue it with --resume, replace it with --overwrite, \
         or choose another folder with -o"
    )]
    EarlierRun(PathBuf),
    #[error(
        "{0} is in the way, and no run in this folder wrote it; move it, or choose another \
         folder with -o"
    )]
    InTheWay(PathBuf),
    #[error("{name:?} is not the name of a file inside {folder}")]
    BadName { folder: PathBuf, name: String },
    #[error("cannot {action} {path}: {cause}")]
    Io { action: &'static str, path: PathBuf, cause: Arc<io::Error> },
}

impl OutputError {
    /// For `map_err`: "cannot `action` `path`", with the cause.
    pub(super) fn cannot(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.to_owned(), cause: Arc::new(cause) }
    }
}

pub(super) type Result<T = ()> = std::result::Result<T, OutputError>;
