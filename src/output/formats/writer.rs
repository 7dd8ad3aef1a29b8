//! The interface that every format implements.

use crate::output::error::Result;
use crate::output::storage::folder::RunFolder;
use crate::simulation::Frame;

/// Writes a run's frames in one format.
pub(crate) trait FrameWriter: Send {
    /// Writes a frame that is later than all frames before it.
    fn write(&mut self, frame: &Frame, folder: &RunFolder) -> Result;

    /// An approximate upper bound on the bytes that one frame takes.
    fn bytes(&self, size: &FrameSize) -> f64;

    /// Updates the files that list the frames. The recorder calls this before each checkpoint.
    fn flush(&mut self, _: &RunFolder) -> Result {
        Ok(())
    }

    /// Completes the output when the run ends.
    fn finish(&mut self, folder: &RunFolder) -> Result {
        self.flush(folder)
    }
}

/// Upper bounds on the number of each thing in a frame.
pub(crate) struct FrameSize {
    pub cells: f64,
    /// The fraction of the cells that a sparse format may have to store.
    pub occupied: f64,
    pub axes: f64,
    /// Floats in each cell, besides the velocity, the solid fraction and the level set.
    pub scalars: f64,
    /// 1 if there is a liquid, else 0.
    pub level_sets: f64,
    pub particles: f64,
    /// Floats on each particle, besides its position and velocity.
    pub attributes: f64,
}
