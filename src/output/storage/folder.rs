//! The folder of one run: locked, and changed only in ways that survive a kill.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use super::disk;
use super::manifest::{MANIFEST, Manifest};
use super::series::{self, FrameFile};
use crate::output::error::{OutputError, Result};

/// The scene as run.
pub(crate) const SCENE: &str = "scene.json";
/// The state that a run resumes from.
pub(in crate::output) const CHECKPOINT: &str = "checkpoint.bin";
/// One line of statistics for each frame.
pub(in crate::output) const STATS: &str = "stats.jsonl";
/// The animation of the preview pictures.
pub(in crate::output) const ANIMATION: &str = "preview.gif";
/// The USD stage.
pub(in crate::output) const STAGE: &str = "scene.usda";
const LOCK: &str = ".curlflow.lock";

/// What to do with an earlier run in the folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Refuse a folder that holds a run.
    Fresh,
    /// Remove the files that the earlier run wrote.
    Overwrite,
    /// Keep the earlier run's files. A folder without a run is accepted too.
    Resume,
}

/// A folder that no other run can open while this value lives. It never replaces or removes a
/// file that a run did not write.
#[derive(Debug)]
pub(crate) struct RunFolder {
    path: PathBuf,
    manifest: RefCell<Manifest>,
    /// The number that frame 0 has in the names of files.
    first_frame: usize,
    /// The files that may not be on the disk yet.
    unsynced: RefCell<BTreeSet<PathBuf>>,
    /// The system releases the lock when the process ends, however it ends.
    _lock: File,
}

impl RunFolder {
    /// Creates and locks the folder, and removes the half-written files of a killed run.
    pub fn open(path: &Path, mode: Mode) -> Result<Self> {
        fs::create_dir_all(path).map_err(OutputError::cannot("create the folder", path))?;
        let lock = lock(path)?;
        let mut manifest = Manifest::open(path)?;
        if mode == Mode::Fresh && !manifest.names().is_empty() {
            return Err(OutputError::EarlierRun(path.to_owned()));
        }
        for name in [SCENE, STATS, CHECKPOINT] {
            manifest.check_free(name)?;
        }
        if mode == Mode::Overwrite {
            // In case we are killed halfway, files that refer to others are removed first: the
            // checkpoint, then the lists of frames, then the frames.
            let mut names = Vec::from_iter(manifest.names().iter().cloned());
            names.sort_by_key(|name| (name != CHECKPOINT, series::frame_of(name).is_some()));
            manifest.remove(&names)?;
        }
        Ok(Self {
            path: path.to_owned(),
            manifest: RefCell::new(manifest),
            first_frame: 0,
            unsynced: RefCell::default(),
            _lock: lock,
        })
    }

    pub(in crate::output) fn set_first_frame(&mut self, number: usize) {
        self.first_frame = number;
    }

    /// The number that the frame with this index has in the names of files.
    pub(in crate::output) fn frame_number(&self, index: usize) -> usize {
        self.first_frame + index
    }

    /// The name of the file in a series for the frame with this index.
    pub(in crate::output) fn frame_file(
        &self,
        series: &str,
        index: usize,
        extension: &str,
    ) -> String {
        series::frame_file(series, self.frame_number(index), extension)
    }

    /// The path that the folder was opened with.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether this run or the one it resumes has written the file.
    pub fn holds(&self, name: &str) -> bool {
        self.manifest.borrow().names().contains(name) && self.path.join(name).is_file()
    }

    /// Writes a file that appears whole or not at all. `name` is relative to the folder, with `/`
    /// between its parts.
    pub fn write(
        &self,
        name: &str,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result {
        disk::write_atomically(&self.claim(name)?, fill)
    }

    /// Gives a file of the run a second name. Where there are no hard links, it is copied.
    pub(in crate::output) fn link(&self, existing: &str, name: &str) -> Result {
        let existing = self.path.join(existing);
        let path = self.claim(name)?;
        if fs::hard_link(&existing, &path).is_ok() {
            return Ok(());
        }
        disk::write_atomically(&path, |out| io::copy(&mut File::open(&existing)?, out).map(drop))
    }

    /// Like [`Self::write`], for the checkpoint. A resumed run relies on every file written before
    /// the checkpoint, so those files are synced to the disk first, and then the checkpoint.
    pub fn write_checkpoint(
        &self,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result {
        let path = self.manifest.borrow_mut().claim(CHECKPOINT)?;
        let mut files = self.unsynced.take();
        files.insert(self.path.join(MANIFEST));
        let folders: BTreeSet<_> = files.iter().filter_map(|file| file.parent()).collect();
        for file in &files {
            disk::sync(file)?;
        }
        for folder in folders {
            disk::sync(folder)?;
        }
        disk::write_atomically(&path, fill)?;
        disk::sync(&path)?;
        disk::sync(&self.path)
    }

    /// Lists a file that is about to be written, and returns its full path.
    fn claim(&self, name: &str) -> Result<PathBuf> {
        let path = self.manifest.borrow_mut().claim(name)?;
        self.unsynced.borrow_mut().insert(path.clone());
        Ok(path)
    }

    /// The files that this run or the one it resumes has written.
    pub(in crate::output) fn names(&self) -> Vec<String> {
        self.manifest.borrow().names().iter().cloned().collect()
    }

    /// Removes files that the run has written, in the order given.
    pub(in crate::output) fn remove(&self, names: &[String]) -> Result {
        self.manifest.borrow_mut().remove(names)
    }

    /// Adds a line to the statistics.
    pub(in crate::output) fn append_stats(&self, line: &str) -> Result {
        disk::append_line(&self.claim(STATS)?, line.trim_end())
    }

    /// The listed files of a series with one extension, by rising frame. The user may have removed
    /// some of them since.
    pub(in crate::output) fn frame_files(&self, series: &str, extension: &str) -> Vec<FrameFile> {
        let mut files = Vec::new();
        for name in self.manifest.borrow().names() {
            if let Some(frame) = series::frame_of(name)
                && *name == series::frame_file(series, frame, extension)
            {
                files.push(FrameFile { frame, name: name.clone() });
            }
        }
        files.sort();
        files
    }
}

impl Drop for RunFolder {
    fn drop(&mut self) {
        // The list is valid in any order, so a failure to sort it loses nothing.
        let _ = self.manifest.get_mut().save();
    }
}

fn lock(folder: &Path) -> Result<File> {
    let path = folder.join(LOCK);
    let file = File::create(&path).map_err(OutputError::cannot("write to", folder))?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(OutputError::Busy(folder.to_owned())),
        // Cluster file systems without locks each report a different error. On those it is better
        // to run without a lock than not to run.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(file),
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::output::synthetic::contents;

    fn put(folder: &RunFolder, name: &str) -> Result {
        folder.write(name, |out| out.write_all(b"ours"))
    }

    #[test]
    fn two_runs_cannot_share_a_folder() {
        let dir = tempfile::tempdir().unwrap();
        let first = RunFolder::open(dir.path(), Mode::Fresh).unwrap();
        put(&first, SCENE).unwrap();
        for mode in [Mode::Fresh, Mode::Overwrite, Mode::Resume] {
            let second = RunFolder::open(dir.path(), mode);
            assert!(matches!(second, Err(OutputError::Busy(_))));
        }
        drop(first);
        let refusal = RunFolder::open(dir.path(), Mode::Fresh).unwrap_err();
        let refusal = refusal.to_string();
        assert!(refusal.contains("--resume") && refusal.contains("--overwrite"));
        let resumed = RunFolder::open(dir.path(), Mode::Resume).unwrap();
        assert!(resumed.holds(SCENE));
    }

    #[test]
    fn overwriting_removes_only_what_a_run_wrote() {
        let dir = tempfile::tempdir().unwrap();
        let folder = RunFolder::open(dir.path(), Mode::Fresh).unwrap();
        for name in [SCENE, "grid/grid_0000.vti", "old/old_0000.ply", "old.pvd"] {
            put(&folder, name).unwrap();
        }
        drop(folder);
        let theirs = ["grid/grid_0001.vti", "grid/notes.txt", "mine.pvd"];
        for name in theirs {
            fs::write(dir.path().join(name), "theirs").unwrap();
        }
        let folder = RunFolder::open(dir.path(), Mode::Overwrite).unwrap();
        let clash = put(&folder, theirs[0]);
        assert!(matches!(clash, Err(OutputError::InTheWay(_))));
        let left = contents(dir.path());
        assert!(left.keys().skip(1).eq(theirs), "{:?}", left.keys());
        assert_eq!(left[theirs[0]], b"theirs");
        assert!(!dir.path().join("old").exists());
    }

    #[test]
    fn a_users_own_scene_is_never_replaced() {
        let dir = tempfile::tempdir().unwrap();
        fs::write(dir.path().join(SCENE), "theirs").unwrap();
        for mode in [Mode::Fresh, Mode::Overwrite, Mode::Resume] {
            let folder = RunFolder::open(dir.path(), mode);
            assert!(matches!(folder, Err(OutputError::InTheWay(_))));
        }
        assert_eq!(contents(dir.path())[SCENE], b"theirs");
    }

    #[test]
    fn a_failed_write_names_its_cause_and_changes_nothing() {
        let dir = tempfile::tempdir().unwrap();
        let folder = RunFolder::open(dir.path(), Mode::Fresh).unwrap();
        put(&folder, CHECKPOINT).unwrap();
        let before = contents(dir.path());
        let failure = folder.write(CHECKPOINT, |out| {
            out.write_all(&[0; 1 << 19])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        let message = failure.unwrap_err().to_string();
        assert!(message.contains(CHECKPOINT) && message.contains("no storage space"));
        assert_eq!(contents(dir.path()), before);
    }

    #[test]
    fn opening_clears_what_a_kill_left() {
        let dir = tempfile::tempdir().unwrap();
        let path = |name| dir.path().join(name);
        put(&RunFolder::open(dir.path(), Mode::Fresh).unwrap(), SCENE).unwrap();
        let before = contents(dir.path());
        fs::write(path("curlflow.files"), "scene.json\ngrid.pvd\ngri").unwrap();
        fs::write(path(".grid.pvd.partial"), "half").unwrap();
        let _folder = RunFolder::open(dir.path(), Mode::Resume).unwrap();
        assert_eq!(contents(dir.path()), before);
    }

    #[test]
    fn no_name_leads_out_of_the_folder() {
        let dir = tempfile::tempdir().unwrap();
        let run = dir.path().join("run");
        let outside = dir.path().join("outside");
        fs::write(&outside, "theirs").unwrap();
        let written = put(&RunFolder::open(&run, Mode::Fresh).unwrap(), "../new");
        assert!(matches!(written, Err(OutputError::BadName { .. })));
        fs::write(run.join("curlflow.files"), "../outside\n").unwrap();
        assert!(RunFolder::open(&run, Mode::Overwrite).is_err());
        assert!(outside.exists());
    }
}
