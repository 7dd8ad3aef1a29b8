//! Preview pictures, and the animation made of them.

use super::writer::{FrameSize, FrameWriter};
use crate::output::error::Result;
use crate::output::preview::{Painter, write_gif};
use crate::output::storage::folder::{ANIMATION, RunFolder};
use crate::scene::Scene;
use crate::simulation::Frame;

/// Writes a preview picture of each frame.
pub(super) struct Pictures {
    painter: Painter,
    /// The longest side, in pixels.
    size: usize,
}

impl Pictures {
    pub fn new(scene: &Scene) -> Self {
        let preview = &scene.output.preview;
        Self { painter: Painter::new(preview.clone()).with_up(scene.domain.up), size: preview.size }
    }
}

impl FrameWriter for Pictures {
    fn write(&mut self, frame: &Frame, folder: &RunFolder) -> Result {
        let picture = self.painter.paint(frame);
        folder
            .write(&folder.frame_file("preview", frame.index, "png"), |out| picture.write_png(out))
    }

    /// The estimate includes the frame's part of the animation.
    fn bytes(&self, _: &FrameSize) -> f64 {
        1.5 * self.size.pow(2) as f64
    }
}

/// Joins the pictures that the folder holds, even if a resumed run adds none.
pub(super) struct Animation {
    seconds_per_frame: f64,
}

impl Animation {
    pub fn new(scene: &Scene) -> Self {
        Self { seconds_per_frame: scene.output.every as f64 / scene.time.fps }
    }
}

impl FrameWriter for Animation {
    fn finish(&mut self, folder: &RunFolder) -> Result {
        let pictures: Vec<_> = folder
            .frame_files("preview", "png")
            .iter()
            .filter(|file| folder.holds(&file.name))
            .map(|file| folder.path().join(&file.name))
            .collect();
        if pictures.is_empty() {
            return Ok(());
        }
        folder.write(ANIMATION, |out| write_gif(&pictures, self.seconds_per_frame, out))
    }

    fn write(&mut self, _: &Frame, _: &RunFolder) -> Result {
        Ok(())
    }

    fn bytes(&self, _: &FrameSize) -> f64 {
        0.0
    }
}
