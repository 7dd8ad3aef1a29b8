//! The list of the files that runs have written in a folder, which tells them from the user's.
//!
//! A name is listed before its file is begun, so the list is complete even after a kill.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Component, Path, PathBuf};

use super::disk::{
    append_line, partial_path, read_complete_lines, remove, write_atomically, write_lines,
};
use crate::output::error::{OutputError, Result};

pub(super) const MANIFEST: &str = "curlflow.files";

/// The listed paths. Each is relative to the folder, has `/` between its parts, and takes one line.
#[derive(Debug)]
pub(super) struct Manifest {
    folder: PathBuf,
    names: BTreeSet<String>,
}

impl Manifest {
    /// Reads the list, removes half-written files and forgets files that are gone.
    pub fn open(folder: &Path) -> Result<Self> {
        let mut names = BTreeSet::new();
        for name in read_complete_lines(&folder.join(MANIFEST))? {
            check_name(folder, &name)?;
            let path = folder.join(&name);
            remove(&partial_path(&path))?;
            if path.is_file() {
                names.insert(name);
            }
        }
        let folder = folder.to_owned();
        let manifest = Self { folder, names };
        manifest.save()?;
        Ok(manifest)
    }

    pub fn names(&self) -> &BTreeSet<String> {
        &self.names
    }

    /// Refuses a name that is taken by something a run did not write.
    pub fn check_free(&self, name: &str) -> Result {
        let path = self.folder.join(name);
        if !self.names.contains(name) && path.symlink_metadata().is_ok() {
            return Err(OutputError::InTheWay(path));
        }
        Ok(())
    }

    /// Lists a file that is about to be written, and returns its full path.
    pub fn claim(&mut self, name: &str) -> Result<PathBuf> {
        if !self.names.contains(name) {
            check_name(&self.folder, name)?;
            self.check_free(name)?;
            append_line(&self.folder.join(MANIFEST), name)?;
            self.names.insert(name.to_owned());
        }
        Ok(self.folder.join(name))
    }

    /// Removes listed files in the given order, and the subfolders that this empties.
    pub fn remove(&mut self, names: &[String]) -> Result {
        for name in names {
            if self.names.contains(name) {
                remove(&self.folder.join(name))?;
                self.names.remove(name);
            }
            if let Some((subfolder, _)) = name.rsplit_once('/') {
                // This fails, as it should, while anything is left inside.
                let _ = fs::remove_dir(self.folder.join(subfolder));
            }
        }
        self.save()
    }

    /// Rewrites the list in order, so that it does not show where a run was interrupted.
    pub fn save(&self) -> Result {
        let path = self.folder.join(MANIFEST);
        if self.names.is_empty() {
            return remove(&path);
        }
        write_atomically(&path, |out| write_lines(out, &self.names))
    }
}

/// Refuses a name that could lead out of the folder, or that would not fit on one line.
fn check_name(folder: &Path, name: &str) -> Result {
    let is_inside = Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    if is_inside && !name.is_empty() && !name.contains(char::is_control) {
        return Ok(());
    }
    Err(OutputError::BadName { folder: folder.to_owned(), name: name.to_owned() })
}
