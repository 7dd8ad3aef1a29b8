//! What changed between two scenes.

use std::fmt;

use serde_json::{Value, json};

use super::Scene;
use super::error::excerpt;
use super::key_path::child;

/// One value in which two scenes differ.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Difference {
    /// The dotted path, as `--set` takes it.
    pub path: String,
    /// The value before; null if there was none.
    pub old: Value,
    /// The value after; null if there is none.
    pub new: Value,
}

impl fmt::Display for Difference {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let old = excerpt(&self.old.to_string());
        let new = excerpt(&self.new.to_string());
        write!(formatter, "{} was {old} and is now {new}", self.path)
    }
}

impl Scene {
    /// The values that change from this scene to `other`, in the order of the file.
    pub(crate) fn differences(&self, other: &Self) -> Vec<Difference> {
        compare(String::new(), &json!(self), &json!(other))
    }
}

/// The differences between two values at the dotted `path`.
fn compare(path: String, old: &Value, new: &Value) -> Vec<Difference> {
    if old == new {
        return Vec::new();
    }
    match (old, new) {
        (Value::Object(before), Value::Object(after)) if before.keys().eq(after.keys()) => {
            before.keys().flat_map(|key| compare(child(&path, key), &old[key], &new[key])).collect()
        }
        // Only lists of objects are compared entry by entry. Vectors and lists of words read best whole.
        (Value::Array(before), Value::Array(after))
            if before.iter().chain(after).any(Value::is_object) =>
        {
            (0..before.len().max(after.len()))
                .flat_map(|index| compare(child(&path, index), &old[index], &new[index]))
                .collect()
        }
        _ => vec![Difference { path, old: old.clone(), new: new.clone() }],
    }
}
