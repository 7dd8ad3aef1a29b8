//! What a tracer set may be called. Its name becomes a folder and the start of file names.

use unicode_normalization::char::is_combining_mark;

use super::limits;
use crate::text::composed;

/// What a run calls its own files and folders, up to the first dot.
const OUTPUT_NAMES: &str =
    "checkpoint checkpoints flow fluid grid lock obstacles preview scene stats surface";

/// Joins accents that are stored apart to their letters, so that both spellings are one name.
pub(super) fn normalise(name: &mut String) {
    if name.chars().any(|c| is_combining_mark(c) && !is_plain(c)) {
        *name = composed(name);
    }
}

fn is_plain(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn describe(c: char) -> String {
    if c.is_ascii_graphic() {
        format!("'{c}'")
    } else {
        format!("the character U+{:04X}", c as u32)
    }
}

/// Why the name will not do on every system, with the remedy.
pub(super) fn objection(name: &str) -> Option<String> {
    const PLAIN: &str = "use letters, digits and _, with -, . or spaces between them";
    let word = |c: char| is_plain(c) || is_combining_mark(c);
    let lower = name.to_lowercase();
    let stem = lower.split('.').next().unwrap_or_default().trim_end();
    Some(match name.chars().find(|&c| !word(c) && !"-. ".contains(c)) {
        Some(c) => format!("holds {}, so it is not a plain file name; {PLAIN}", describe(c)),
        None if !name.starts_with(is_plain) || !name.ends_with(word) => {
            format!("is not a plain file name; {PLAIN}")
        }
        None if name.len() > limits::NAME_BYTES => {
            format!("is longer than {} bytes", limits::NAME_BYTES)
        }
        None if OUTPUT_NAMES.split(' ').any(|own| own == stem) || lower.ends_with(".pvd") => {
            "clashes with the run's own output; choose another name".into()
        }
        None if is_windows_device(stem) => {
            "cannot be a file name on Windows; choose another name".into()
        }
        None => return None,
    })
}

fn is_windows_device(stem: &str) -> bool {
    let port = stem.strip_suffix(|c: char| c.is_ascii_digit());
    matches!(stem, "con" | "prn" | "aux" | "nul") || matches!(port, Some("com" | "lpt"))
}
