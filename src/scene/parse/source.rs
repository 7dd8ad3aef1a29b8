//! Traces a fault back to the line and the overrides that it came from.

use serde_json::Value;

use super::document;
use super::overrides::Override;
use crate::scene::error::{SceneError, excerpt};
use crate::scene::fault::Fault;
use crate::scene::key_path::{contains, parent};

/// Where a document's values come from.
pub(super) struct Source<'a> {
    pub text: &'a str,
    /// What errors call the text.
    pub name: &'a str,
    pub overrides: &'a [Override],
}

impl Source<'_> {
    /// Parses the text, and applies the overrides in order.
    pub fn document(&self) -> Result<Value, SceneError> {
        let mut document = document::parse(self.text)
            .map_err(|malformed| self.error(malformed.fault, Some(malformed.line), &[]))?;
        for setting in self.overrides {
            setting.apply(&mut document).map_err(|fault| self.error(fault, None, &[setting]))?;
        }
        Ok(document)
    }

    /// The error for a fault in the document, with the line and the overrides behind it.
    pub fn locate(&self, fault: Fault) -> SceneError {
        let involved: Vec<_> =
            self.overrides.iter().filter(|setting| is_involved(setting, &fault)).collect();
        let is_overridden = involved.iter().any(|setting| contains(setting.path(), &fault.path));
        let line = if is_overridden { None } else { self.nearest_line(&fault.path) };
        self.error(fault, line, &involved)
    }

    /// The line of the value at `path`. A value that was left to its default has the line of the
    /// nearest object around it.
    fn nearest_line(&self, mut path: &str) -> Option<usize> {
        loop {
            if let Some(line) = document::line_of(self.text, path) {
                return Some(line);
            }
            path = parent(path)?;
        }
    }

    pub fn error(&self, fault: Fault, line: Option<usize>, overrides: &[&Override]) -> SceneError {
        SceneError::Invalid {
            file: self.name.to_owned(),
            line,
            path: fault.path,
            message: fault.message,
            overrides: overrides.iter().map(|setting| excerpt(&setting.to_string())).collect(),
        }
    }
}

/// Whether an override set all or part of the faulty value, or of one of its causes.
fn is_involved(setting: &Override, fault: &Fault) -> bool {
    let overlaps = |path: &str| contains(setting.path(), path) || contains(path, setting.path());
    overlaps(&fault.path) || fault.causes.iter().any(|cause| overlaps(cause))
}
