//! Changes to files that survive a kill, a full disk or a power cut.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::error::{OutputError, Result};

/// How often a blocked rename is tried again. The waits double from 10 ms, to 2.5 s in all.
const RENAME_RETRIES: u32 = 8;

/// Where a file grows until it is whole: hidden, and matched by no pattern for frames.
pub(super) fn partial(path: &Path) -> PathBuf {
    let name = path.file_name().unwrap_or_default().display();
    path.with_file_name(format!(".{name}.partial"))
}

pub(super) fn remove(path: &Path) -> Result {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        result => result.map_err(OutputError::cannot("remove", path)),
    }
}

/// Creates or replaces a file in one step. On failure what was there stays, and what replaces it
/// is on the disk before it does.
pub(super) fn write_whole(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result {
    let partial = partial(path);
    let write = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut out = BufWriter::with_capacity(1 << 18, File::create(&partial)?);
        fill(&mut out)?;
        let file = out.into_inner()?;
        if path.exists() {
            force(&file)?;
        }
        drop(file);
        rename(&partial, path)
    };
    write().map_err(|cause| {
        let _ = fs::remove_file(&partial);
        OutputError::cannot("write", path)(cause)
    })
}

/// Windows, and shares that it serves, refuse to replace a file while a viewer reads it.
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
    // Windows forces only files that are open for writing, and no folders.
    match OpenOptions::new().read(true).write(cfg!(windows)).open(path) {
        Ok(file) => force(&file).map_err(OutputError::cannot("write", path)),
        // The user may have taken a frame away.
        Err(_) => Ok(()),
    }
}

/// Some file systems cannot be forced, which is no reason to stop.
fn force(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) => {
            Ok(())
        }
        outcome => outcome,
    }
}

/// Adds a line in a single write, and takes back any part of it that a full disk leaves.
pub(super) fn append_line(path: &Path, line: &str) -> Result {
    let append = || {
        let mut file = OpenOptions::new().create(true).append(true).open(path)?;
        let length = file.metadata()?.len();
        (file.write_all(format!("{line}\n").as_bytes())).inspect_err(|_| drop(file.set_len(length)))
    };
    append().map_err(OutputError::cannot("write", path))
}

pub(super) fn write_lines<'a>(
    out: &mut impl Write,
    lines: impl IntoIterator<Item = &'a String>,
) -> io::Result<()> {
    (lines.into_iter()).try_for_each(|line| writeln!(out, "{line}"))
}

/// The lines of a file that have their line break; none if there is no such file.
pub(super) fn whole_lines(path: &Path) -> Result<Vec<String>> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        result => result.map_err(OutputError::cannot("read", path))?,
    };
    let text = String::from_utf8_lossy(&bytes);
    let whole = &text[..text.rfind('\n').map_or(0, |last| last + 1)];
    Ok(whole.lines().map(str::to_owned).collect())
}
