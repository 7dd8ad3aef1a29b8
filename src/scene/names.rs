//! What a tracer set may be called. Its name becomes a folder and the start of file names.

use super::limits;

/// What a run calls its own files and folders, up to the first dot.
const OUTPUT_NAMES: &str =
    "checkpoint checkpoints flow fluid grid lock obstacles preview scene stats surface";

/// Why the name will not do on every system, with the remedy.
pub(super) fn objection(name: &str) -> Option<String> {
    const PLAIN: &str = "use letters, digits and _, with -, . or spaces between them";
    let word = |c: char| c.is_alphanumeric() || c == '_';
    let lower = name.to_lowercase();
    let stem = lower.split('.').next().unwrap_or_default().trim_end();
    Some(match name.chars().find(|&c| !word(c) && !"-. ".contains(c)) {
        // Some systems take the two spellings for one file and others do not.
        Some('\u{300}'..='\u{36F}') => {
            "stores an accent apart from its letter; type the accented letter again".into()
        }
        Some(c) => format!("holds {c:?}, so it is not a plain file name; {PLAIN}"),
        None if !name.starts_with(word) || !name.ends_with(word) => {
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
