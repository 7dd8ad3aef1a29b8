//! Finds the numbered files that a pattern such as `walk_####.obj` names.

use std::path::{Path, PathBuf};

use super::error::Problem;
use crate::text::composed;

/// Whether a path is a pattern for numbered files: its name has a `#`, and no file has that name.
pub(crate) fn is_sequence(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.to_string_lossy().contains('#')) && !path.exists()
}

/// The files that have a number in place of the pattern's last run of `#`, in numerical order. The
/// numbers must be consecutive.
pub(super) fn files(pattern: &Path) -> Result<Vec<PathBuf>, Problem> {
    let pattern_name = normalised_name(pattern);
    let (prefix, suffix) = pattern_name.rsplit_once('#').unwrap_or_default();
    let prefix = prefix.trim_end_matches('#');

    let mut numbered = Vec::new();
    for entry in pattern.with_file_name(".").read_dir()? {
        let path = entry?.path();
        if let Some(number) = number_between(&normalised_name(&path), prefix, suffix) {
            numbered.push((number, path));
        }
    }
    if numbered.is_empty() {
        return Err(Problem::EmptySequence);
    }
    numbered.sort();
    for &[(from, _), (to, _)] in numbered.array_windows() {
        if to - from != 1 {
            return Err(Problem::NotConsecutive { from, to });
        }
    }
    Ok(numbered.into_iter().map(|(_, path)| path).collect())
}

/// A file's name in composed Unicode form, so that accents match however they are stored.
fn normalised_name(path: &Path) -> String {
    composed(&path.file_name().unwrap_or_default().to_string_lossy())
}

/// The number in a name that consists of `prefix`, digits and `suffix`.
fn number_between(name: &str, prefix: &str, suffix: &str) -> Option<u64> {
    let digits = name.strip_prefix(prefix)?.strip_suffix(suffix)?;
    // `parse` alone would accept a leading plus sign.
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    digits.parse().ok()
}
