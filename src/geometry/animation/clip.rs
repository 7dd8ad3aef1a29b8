//! How a scene chooses among a file's animations.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Some of a glTF's animations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Clip {
    /// One animation, by its place in the file, from 0.
    Index(usize),
    /// One animation by its name, or "all".
    Name(String),
    /// Several animations, which play together. With none the mesh stands still.
    List(Vec<Clip>),
}

impl Clip {
    pub fn is_empty(&self) -> bool {
        matches!(self, Self::List(clips) if clips.is_empty())
    }
}
