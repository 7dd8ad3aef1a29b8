//! Changes to files that survive a kill, a full disk or a power cut.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::output::error::{OutputError, Result};

/// How often a blocked rename is tried again. The waits double from 10 ms, to 2.5 s in all.
const RENAME_RETRIES: u32 = 8;

/// The temporary path of a file that is being written. It is hidden, and no pattern for frames
/// matches it.
pub(super) fn partial_path(path: &Path) -> PathBuf {
    let name = path.file_name().unwrap_or_default().display();
    path.with_file_name(format!(".{name}.partial"))
}

/// Removes a file, if it exists.
pub(super) fn remove(path: &Path) -> Result {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result.map_err(OutputError::cannot("remove", path)),
    }
}

/// Creates or replaces a file in one step. On failure the old file stays. A replacement is synced
/// to the disk before it takes the old file's place.
pub(super) fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result {
    let partial = partial_path(path);
    let outcome = write_and_rename(&partial, path, fill);
    if outcome.is_err() {
        let _ = fs::remove_file(&partial);
    }
    outcome.map_err(OutputError::cannot("write", path))
}

fn write_and_rename(
    partial: &Path,
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<()> {
    if let Some(parent) = path.parent() {
        fs::create_dir_all(parent)?;
    }
    let mut out = BufWriter::with_capacity(1 << 18, File::create(partial)?);
    fill(&mut out)?;
    let file = out.into_inner()?;
    if path.exists() {
        sync_if_supported(&file)?;
    }
    drop(file);
    rename(partial, path)
}

/// Renames a file, with retries: Windows and its network drives refuse to replace a file while a
/// viewer reads it.
fn rename(from: &Path, to: &Path) -> io::Result<()> {
    const SHARING_VIOLATION: i32 = 32;
    let is_blocked = |error: &io::Error| {
        matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ResourceBusy)
            || (cfg!(windows) && error.raw_os_error() == Some(SHARING_VIOLATION))
    };
    for retry in 0..RENAME_RETRIES {
        match fs::rename(from, to) {
            Err(error) if is_blocked(&error) => {
                std::thread::sleep(Duration::from_millis(10 << retry))
            }
            outcome => return outcome,
        }
    }
    fs::rename(from, to)
}

/// Waits until a file, or a folder's list of names, is on the disk.
pub(super) fn sync(path: &Path) -> Result {
    // Windows syncs only files that are open for writing, and no folders.
    match OpenOptions::new().read(true).write(cfg!(windows)).open(path) {
        Ok(file) => sync_if_supported(&file).map_err(OutputError::cannot("write", path)),
        // The user may have taken a frame away.
        Err(_) => Ok(()),
    }
}

/// Some file systems cannot sync a file, which is no reason to stop the run.
fn sync_if_supported(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) => {
            Ok(())
        }
        outcome => outcome,
    }
}

/// Adds a line in a single write, and takes back any part of it that a full disk leaves.
pub(super) fn append_line(path: &Path, line: &str) -> Result {
    try_append_line(path, line).map_err(OutputError::cannot("write", path))
}

fn try_append_line(path: &Path, line: &str) -> io::Result<()> {
    let mut file = OpenOptions::new().create(true).append(true).open(path)?;
    let original_length = file.metadata()?.len();
    let outcome = file.write_all(format!("{line}\n").as_bytes());
    if outcome.is_err() {
        // Windows cannot shorten a file through a handle that only appends.
        let for_writing = OpenOptions::new().write(true).open(path);
        let _ = for_writing.and_then(|file| file.set_len(original_length));
    }
    outcome
}

pub(in crate::output) fn write_lines<'a>(
    out: &mut impl Write,
    lines: impl IntoIterator<Item = &'a String>,
) -> io::Result<()> {
    for line in lines {
        writeln!(out, "{line}")?;
    }
    Ok(())
}

/// The lines of a file that end in a line break. A missing file has no lines.
pub(in crate::output) fn read_complete_lines(path: &Path) -> Result<Vec<String>> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        result => result.map_err(OutputError::cannot("read", path))?,
    };
    let text = String::from_utf8_lossy(&bytes);
    let end = text.rfind('\n').map_or(0, |last_break| last_break + 1);
    Ok(text[..end].lines().map(str::to_owned).collect())
}
