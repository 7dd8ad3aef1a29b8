//! How a scene chooses among a file's animations.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One of a glTF's animations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Clip {
    /// By its place in the file, from 0.
    Index(usize),
    /// By its name.
    Name(String),
}
