//! What a tracer set may be called. Its name becomes a folder and the start of file names.

use unicode_normalization::char::is_combining_mark;

use crate::scene::limits;
use crate::text::composed;

/// What a run calls its own files and folders, up to the first dot.
const OUTPUT_NAMES: [&str; 11] = [
    "checkpoint",
    "checkpoints",
    "flow",
    "fluid",
    "grid",
    "lock",
    "obstacles",
    "preview",
    "scene",
    "stats",
    "surface",
];

/// The list of a run's files.
const FILE_LIST: &str = "curlflow.files";

/// Joins accents that are stored apart to their letters, so that both spellings are one name.
pub(in crate::scene) fn normalise_name(name: &mut String) {
    if name.chars().any(|c| is_combining_mark(c) && !is_plain(c)) {
        *name = composed(name);
    }
}

/// Checks that a name is a valid file name on every system. The error gives the reason and the
/// remedy.
pub(super) fn check_name(name: &str) -> Result<(), String> {
    const REMEDY: &str = "use letters, digits and _, with -, . or spaces between them";
    if let Some(c) = name.chars().find(|&c| !is_part_of_word(c) && !"-. ".contains(c)) {
        return Err(format!("holds {}, so it is not a plain file name; {REMEDY}", describe(c)));
    }
    if !name.starts_with(is_plain) || !name.ends_with(is_part_of_word) {
        return Err(format!("is not a plain file name; {REMEDY}"));
    }
    if name.len() > limits::NAME_BYTES {
        return Err(format!("is longer than {} bytes", limits::NAME_BYTES));
    }
    let lowercase = name.to_lowercase();
    let stem = lowercase.split('.').next().unwrap_or_default().trim_end();
    if OUTPUT_NAMES.contains(&stem) || lowercase.ends_with(".pvd") || lowercase == FILE_LIST {
        return Err("clashes with the run's own output; choose another name".into());
    }
    if is_windows_device(stem) {
        return Err("cannot be a file name on Windows; choose another name".into());
    }
    Ok(())
}

fn is_plain(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn is_part_of_word(c: char) -> bool {
    is_plain(c) || is_combining_mark(c)
}

/// A character as a message shows it, even if it is invisible.
fn describe(c: char) -> String {
    if c.is_ascii_graphic() {
        format!("'{c}'")
    } else {
        format!("the character U+{:04X}", c as u32)
    }
}

fn is_windows_device(stem: &str) -> bool {
    let port = stem.strip_suffix(|c: char| c.is_ascii_digit());
    matches!(stem, "con" | "prn" | "aux" | "nul") || matches!(port, Some("com" | "lpt"))
}
