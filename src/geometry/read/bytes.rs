//! Reads a file into memory, within the limit on its size.

use std::fs;
use std::path::Path;

use super::error::Problem;
use super::limits::MAX_BYTES;

pub(super) fn read_bytes(path: &Path) -> Result<Vec<u8>, Problem> {
    checked_size(path)?;
    Ok(fs::read(path)?)
}

/// The bytes in a file that may be read.
pub(super) fn checked_size(path: &Path) -> Result<u64, Problem> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(Problem::NotAFile);
    }
    if metadata.len() > MAX_BYTES {
        return Err(Problem::TooManyBytes);
    }
    Ok(metadata.len())
}
