//! Values that are set from the command line.

use std::fmt;
use std::str::FromStr;

use serde_json::{Value, json};

use super::document;
use super::switches::is_switch;
use crate::scene::error::{SceneError, excerpt};
use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::child;
use crate::scene::limits;

/// One `PATH=VALUE`: a dotted path into the scene, and JSON or else plain text to put there.
#[derive(Clone, Debug, PartialEq)]
pub struct Override {
    path: String,
    value: Value,
    /// The whole override as the user typed it, for messages.
    typed: String,
}

impl Override {
    /// The dotted path.
    pub(crate) fn path(&self) -> &str {
        &self.path
    }

    /// Puts the value in place, creating the objects and lists on the way.
    ///
    /// The index just past a list's end appends.
    pub(super) fn apply(&self, document: &mut Value) -> Checked {
        let mut place = document;
        let mut path = String::new();
        for step in self.path.split('.') {
            place = enter(place, step, is_switch(&path))
                .map_err(|message| Fault::new(&path, message))?;
            path = child(&path, step);
        }
        *place = self.value.clone();
        Ok(())
    }
}

/// The entry of `value` at the key or index `step`, which is created if it is missing.
///
/// If `value` is a switch, then a `true` or `false` gives way to an object of settings.
fn enter<'a>(value: &'a mut Value, step: &str, is_switch: bool) -> Result<&'a mut Value, String> {
    let index = step.parse::<usize>().ok();
    // A word such as "wall" gives way to a variant with content, such as {"inflow": …}.
    if value.is_null() || value.is_string() || (value.is_boolean() && is_switch) {
        *value = if index.is_some() { json!([]) } else { json!({}) };
    }
    match value {
        Value::Object(object) => Ok(object.entry(step).or_insert(Value::Null)),
        Value::Array(list) => {
            let length = list.len();
            if index == Some(length) {
                list.push(Value::Null);
            }
            match index {
                Some(index) if index < list.len() => Ok(&mut list[index]),
                _ => Err(format!(
                    "the list has no entry \"{step}\"; entries count from 0, and {length} would add one"
                )),
            }
        }
        _ => Err(format!("is {value}, which has no key \"{step}\"")),
    }
}

impl FromStr for Override {
    type Err = SceneError;

    fn from_str(typed: &str) -> Result<Self, SceneError> {
        let refuse = |why: &str| SceneError::Argument(format!("--set {}: {why}", excerpt(typed)));
        let (path, text) = typed
            .split_once('=')
            .ok_or_else(|| refuse("expected PATH=VALUE, such as time.frames=10"))?;
        let path = path.trim().replace('[', ".").replace(']', "");
        let depth = path.split('.').count();
        if path.split('.').any(str::is_empty) || depth > limits::NESTING {
            return Err(refuse("expected a dotted path, such as tracers.0.count"));
        }
        let text = text.trim();
        let value = match document::parse_nested(text, depth) {
            Ok(value) => value,
            Err(error) if text.starts_with(['{', '[', '"']) => {
                return Err(refuse(&error.fault.message));
            }
            Err(_) => text.into(),
        };
        Ok(Self { path, value, typed: typed.to_owned() })
    }
}

impl fmt::Display for Override {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.typed)
    }
}
