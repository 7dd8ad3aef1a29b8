//! Why a scene was refused.

use std::fmt::Display;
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
    #[error("{file}{}: {}{message}{}", at(*line), about(path), after(overrides))]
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
        /// The overrides that had a part in it, as they were typed.
        overrides: Vec<String>,
    },
    /// A command-line argument is malformed.
    #[error("{0}")]
    Argument(String),
}

fn at(line: Option<usize>) -> String {
    line.map(|line| format!(":{line}")).unwrap_or_default()
}

fn about(path: &str) -> String {
    if path.is_empty() { String::new() } else { format!("{}: ", excerpt(path)) }
}

fn after(overrides: &[String]) -> String {
    let typed = overrides.join(" --set ");
    if overrides.is_empty() { String::new() } else { format!(" (from --set {typed})") }
}

/// The user's text, short enough and safe to print in a message.
pub(super) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 200;
    let printable = |c: char| if c.is_control() { '?' } else { c };
    let mut excerpt: String = text.chars().take(LONGEST).map(printable).collect();
    if text.chars().nth(LONGEST).is_some() {
        excerpt.push('…');
    }
    excerpt
}

/// What is wrong with a value, before it is known where the value came from.
#[derive(Debug)]
pub(super) struct Fault {
    pub path: String,
    pub message: String,
    /// The paths of other values that make this one wrong.
    pub causes: Vec<String>,
}

/// The outcome of a check.
pub(super) type Checked = Result<(), Fault>;

impl Fault {
    pub fn new(path: impl Into<String>, message: impl Into<String>) -> Self {
        Self { path: path.into(), message: message.into(), causes: Vec::new() }
    }

    /// Names another value that has a part in the fault.
    pub fn given(mut self, cause: impl Into<String>) -> Self {
        self.causes.push(cause.into());
        self
    }
}

/// The dotted path of a key or index inside `path`.
pub(super) fn child(path: &str, step: impl Display) -> String {
    if path.is_empty() { step.to_string() } else { format!("{path}.{step}") }
}

/// Whether `inner` is the path `outer` or lies inside it.
pub(super) fn contains(outer: &str, inner: &str) -> bool {
    let rest = inner.strip_prefix(outer);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
