//! Finds a run's files again when its folder has been moved away from them.
//!
//! A run's own scene has relative paths, so that a project can be moved as a whole. Beside it is a
//! list of where the files were, for when the run's folder is moved alone.

use std::path::{Component, Path, PathBuf};

use crate::geometry::{files_of_mesh, is_sequence};
use crate::scene::Scene;

/// The name of the list, which has one absolute path on each line.
pub(crate) const ORIGINS: &str = ".curlflow.origins";

impl Scene {
    /// The text of [`ORIGINS`], if the scene names any files.
    pub(crate) fn origins(&self) -> Option<String> {
        let lines = self.input_files().into_iter().map(|path| format!("{}\n", path.display()));
        Some(lines.collect::<String>()).filter(|text| !text.is_empty())
    }
}

/// Where a file was, if its `relative` path from `folder` leads nowhere and the folder's list has it.
pub(super) fn origin_of(relative: &Path, folder: &Path) -> Option<PathBuf> {
    let list = std::fs::read_to_string(folder.join(ORIGINS)).ok()?;
    if is_present(&folder.join(relative)) {
        return None;
    }
    let tail: PathBuf =
        relative.components().skip_while(|&part| part == Component::ParentDir).collect();
    let mut matches = list.lines().map(Path::new).filter(|origin| origin.ends_with(&tail));
    match (matches.next(), matches.next()) {
        (Some(origin), None) if is_present(origin) => Some(origin.to_owned()),
        _ => None,
    }
}

fn is_present(path: &Path) -> bool {
    path.exists() || (is_sequence(path) && files_of_mesh(path).is_ok())
}
