//! How far a run has got.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Clock {
    /// The last frame that is complete.
    pub frame: usize,
    /// In seconds.
    pub time: f64,
    /// The steps since time 0.
    pub step: u64,
    /// The steps in the frame that is under way, or else in the last one.
    pub frame_steps: usize,
}
