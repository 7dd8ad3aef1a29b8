//! What is wrong with a value, before its file and line are known.

/// A refusal of one value in a scene.
#[derive(Debug)]
pub(super) struct Fault {
    /// The dotted path of the value.
    pub path: String,
    /// What is wrong, and the remedy.
    pub message: String,
    /// The dotted paths of other values that make this one wrong. An override of any of them is
    /// named in the error.
    pub causes: Vec<String>,
}

/// The outcome of a check.
pub(super) type Checked = Result<(), Fault>;

impl Fault {
    pub fn new(path: impl Into<String>, message: impl Into<String>) -> Self {
        Self { path: path.into(), message: message.into(), causes: Vec::new() }
    }

    /// Adds the dotted path of another value that contributes to the fault.
    pub fn caused_by(mut self, cause: impl Into<String>) -> Self {
        self.causes.push(cause.into());
        self
    }
}
