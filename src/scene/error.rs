//! Why a scene was refused.

use std::io;
use std::path::PathBuf;

/// Why a scene, a tracer list or an argument about one was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SceneError {
    /// The file could not be read.
    #[error("cannot read {}", file.display())]
    Read {
        /// The file.
        file: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// The file says something that is not allowed.
    #[error(
        "{file}{}: {}{message}{}",
        line_suffix(*line),
        path_prefix(path),
        overrides_suffix(overrides)
    )]
    #[non_exhaustive]
    Invalid {
        /// The file's name.
        file: String,
        /// The line, counted from 1, unless the value is not in the file.
        line: Option<usize>,
        /// The dotted path of the value; empty for the whole file.
        path: String,
        /// What is wrong, and the remedy.
        message: String,
        /// The overrides that contributed to the error, as they were typed.
        overrides: Vec<String>,
    },
    /// A command-line argument is malformed.
    #[error("{0}")]
    Argument(String),
}

/// `:12`, to follow a file's name.
fn line_suffix(line: Option<usize>) -> String {
    match line {
        Some(line) => format!(":{line}"),
        None => String::new(),
    }
}

/// `time.fps: `, to precede a message.
fn path_prefix(path: &str) -> String {
    if path.is_empty() { String::new() } else { format!("{}: ", excerpt(path)) }
}

/// ` (from --set time.fps=x)`, to follow a message.
fn overrides_suffix(overrides: &[String]) -> String {
    if overrides.is_empty() {
        return String::new();
    }
    format!(" (from --set {})", overrides.join(" --set "))
}

/// The user's text, short enough and safe to print in a message.
pub(super) fn excerpt(text: &str) -> String {
    const MAX_CHARS: usize = 200;
    let printable = |c: char| if c.is_control() { '?' } else { c };
    let mut excerpt: String = text.chars().take(MAX_CHARS).map(printable).collect();
    if text.chars().nth(MAX_CHARS).is_some() {
        excerpt.push('…');
    }
    excerpt
}
