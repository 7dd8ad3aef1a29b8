//! The whole run as a USD stage.
//!
//! The stage, `scene.usda`, refers to a binary file for each frame and to the VDB files. A time code
//! is a frame's number. The stage is rewritten after the files that it names, so it can be opened at
//! any time.
//!
//! We write the format ourselves because the `openusd` crate needs a newer Rust than curlflow does,
//! and bindings to Pixar's library would need that library installed.

mod crate_file;
mod declaration;
mod geometry;
mod stage;

use std::io::{self, Write};

use self::crate_file::Prim;
use self::stage::{MANIFEST, ROOT, STATIC_OBSTACLES, Stage};
use super::writer::{FrameSize, FrameWriter};
use crate::output::error::Result;
use crate::output::storage::folder::{RunFolder, STAGE};
use crate::output::storage::series::frame_file;
use crate::scene::Scene;
use crate::simulation::Frame;

/// The stage is rewritten once its unlisted frames reach `1 / REWRITE_RATIO` of the listed ones.
/// A short run thus rewrites it for every frame, and the cost of a long run stays linear.
const REWRITE_RATIO: usize = 100;

pub(super) struct Usd {
    stage: Stage,
    /// The number of frames written since the stage was saved.
    unlisted: usize,
    /// The number of frames that the saved stage lists.
    listed: usize,
}

impl Usd {
    pub fn new(scene: &Scene) -> Self {
        Self { stage: Stage::new(scene), unlisted: 0, listed: 0 }
    }

    fn save_stage(&mut self, folder: &RunFolder) -> Result {
        let clips = folder.frame_files("usd", "usdc");
        self.listed = clips.len();
        self.unlisted = 0;
        if clips.is_empty() {
            return Ok(());
        }
        let volumes = folder.frame_files("grid", "vdb");
        folder.write(STAGE, |out| {
            let text = self.stage.text(&clips, &volumes).map_err(io::Error::other)?;
            out.write_all(text.as_bytes())
        })
    }

    /// Writes the files that are the same for all frames.
    fn write_static_files(&self, frame: &Frame, folder: &RunFolder) -> Result {
        folder.write(MANIFEST, |out| out.write_all(self.stage.manifest().as_bytes()))?;
        if self.stage.has_static_obstacles() {
            let attributes = geometry::mesh(frame.obstacle_mesh());
            let prim = Prim { name: "obstacles".into(), attributes };
            folder.write(STATIC_OBSTACLES, |out| crate_file::write(ROOT, &[prim], None, out))?;
        }
        Ok(())
    }
}

impl FrameWriter for Usd {
    fn write(&mut self, frame: &Frame, folder: &RunFolder) -> Result {
        if self.listed == 0 {
            self.write_static_files(frame, folder)?;
        }
        let prims = self.stage.prims_at(frame);
        folder.write(&frame_file("usd", frame.index, "usdc"), |out| {
            crate_file::write(ROOT, &prims, Some(frame.index as f64), out)
        })?;
        self.unlisted += 1;
        if self.unlisted * REWRITE_RATIO >= self.listed {
            self.save_stage(folder)?;
        }
        Ok(())
    }

    fn bytes(&self, size: &FrameSize) -> f64 {
        4e3 + (36.0 + 4.0 * size.attributes) * size.particles
    }

    fn flush(&mut self, folder: &RunFolder) -> Result {
        if self.unlisted > 0 || self.listed == 0 {
            self.save_stage(folder)?;
        }
        Ok(())
    }
}
