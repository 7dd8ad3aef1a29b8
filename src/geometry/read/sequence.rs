//! Finds the numbered files that a pattern such as `walk_####.obj` names.

use std::path::{Path, PathBuf};

use super::error::Problem;
use crate::text::composed;

/// Whether a path is a pattern for numbered files: its name has a placeholder for the number, and no
/// file has that name.
pub(crate) fn is_sequence(path: &Path) -> bool {
    split_at_placeholder(&normalised_name(path)).is_some() && !path.exists()
}

/// The text before and after a name's placeholder: a run of `#`, `$F4` or `%04d`. The numbers in the
/// files may have any width. A single `#` before another placeholder is only part of the name.
fn split_at_placeholder(name: &str) -> Option<(&str, &str)> {
    let hashes =
        name.rsplit_once('#').map(|(prefix, suffix)| (prefix.trim_end_matches('#'), suffix));
    if name.contains("##") {
        return hashes;
    }
    let houdini = name.rsplit_once("$F").map(|(prefix, rest)| (prefix, skip_digits(rest)));
    let printf = name
        .rsplit_once('%')
        .and_then(|(prefix, rest)| Some((prefix, skip_digits(rest).strip_prefix('d')?)));
    [hashes, houdini, printf].into_iter().flatten().min_by_key(|(_, suffix)| suffix.len())
}

fn skip_digits(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_ascii_digit())
}

/// The files that have a number in place of the pattern's placeholder, in numerical order. The numbers
/// must be consecutive.
pub(super) fn files(pattern: &Path) -> Result<Vec<PathBuf>, Problem> {
    let pattern_name = normalised_name(pattern);
    let (prefix, suffix) = split_at_placeholder(&pattern_name).unwrap_or_default();

    let mut numbered = Vec::new();
    for entry in pattern.with_file_name(".").read_dir()? {
        let path = entry?.path();
        if let Some(number) = number_between(&normalised_name(&path), prefix, suffix) {
            numbered.push((number, path));
        }
    }
    numbered.sort();
    match numbered.last() {
        None => return Err(Problem::EmptySequence),
        // The sign is then more likely a hyphen, and the files would be played backwards.
        Some((..0, _)) => return Err(Problem::OnlyNegativeNumbers),
        Some(_) => {}
    }
    for &[(from, _), (to, _)] in numbered.array_windows() {
        if to.abs_diff(from) != 1 {
            return Err(Problem::NotConsecutive { from, to });
        }
    }
    Ok(numbered.into_iter().map(|(_, path)| path).collect())
}

/// A file's name in composed Unicode form, so that accents match however they are stored.
fn normalised_name(path: &Path) -> String {
    composed(&path.file_name().unwrap_or_default().to_string_lossy())
}

/// The number in a name that consists of `prefix`, digits with or without a minus sign, and `suffix`.
fn number_between(name: &str, prefix: &str, suffix: &str) -> Option<i64> {
    let number = name.strip_prefix(prefix)?.strip_suffix(suffix)?;
    // `parse` would accept a leading plus sign.
    if number.starts_with('+') { None } else { number.parse().ok() }
}
