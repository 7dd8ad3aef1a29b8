//! Numbered files, as `walk_####.obj` names them.

use std::path::{Path, PathBuf};

use super::Problem;
use crate::text::composed;

/// Whether a path stands for numbered files: its name has a `#`, and no file is called just that.
pub(crate) fn is_sequence(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.to_string_lossy().contains('#')) && !path.exists()
}

/// The files that have a number in place of the last run of `#`, by rising number.
pub(super) fn files(pattern: &Path) -> Result<Vec<PathBuf>, Problem> {
    let name = composed(&pattern.file_name().unwrap_or_default().to_string_lossy());
    let (before, after) = name.rsplit_once('#').unwrap_or_default();
    let before = before.trim_end_matches('#');
    let mut numbered = Vec::new();
    for entry in pattern.with_file_name(".").read_dir()? {
        let path = entry?.path();
        let name = composed(&path.file_name().unwrap_or_default().to_string_lossy());
        let digits = name.strip_prefix(before).and_then(|rest| rest.strip_suffix(after));
        let digits = digits.filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()));
        numbered.extend(
            digits.and_then(|digits| digits.parse::<u64>().ok()).map(|number| (number, path)),
        );
    }
    numbered.sort();
    if let Some([(earlier, _), (later, _)]) = numbered.array_windows().find(|[a, b]| b.0 - a.0 != 1)
    {
        return Err(Problem::Gap(*earlier, *later));
    }
    if numbered.is_empty() {
        return Err(Problem::NoFiles);
    }
    Ok(numbered.into_iter().map(|(_, path)| path).collect())
}
