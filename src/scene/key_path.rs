//! Dotted paths, such as `tracers.0.count`, which name the values of a scene.
//!
//! The empty path is the whole document.

use std::fmt::Display;

/// The path of a key or an index inside `path`.
pub(super) fn child(path: &str, step: impl Display) -> String {
    if path.is_empty() { step.to_string() } else { format!("{path}.{step}") }
}

/// The path of the object or list around `path`, unless that is the whole document.
pub(super) fn parent(path: &str) -> Option<&str> {
    let (parent, _) = path.rsplit_once('.')?;
    Some(parent)
}

/// Whether `inner` is the path `outer` or lies inside it.
pub(super) fn contains(outer: &str, inner: &str) -> bool {
    let rest = inner.strip_prefix(outer);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// The entries of the list at `path`, each with its own path.
pub(super) fn numbered<'a, T>(path: &str, list: &'a [T]) -> Vec<(String, &'a T)> {
    list.iter().enumerate().map(|(index, entry)| (child(path, index), entry)).collect()
}
