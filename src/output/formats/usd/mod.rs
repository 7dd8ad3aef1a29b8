//! The whole run as a USD stage.
//!
//! The stage, `scene.usda`, refers to a binary file for each frame and to the VDB files. A time code
//! is a frame's number. The stage is rewritten after the files that it names, so it can be opened at
//! any time.
//!
//! We write the format ourselves because the `openusd` crate needs a newer Rust than curlflow does,
//! and bindings to Pixar's library would need that library installed.

mod clips;
mod crate_file;
mod declaration;
mod geometry;
mod look;
mod obstacle;
mod stage;

use std::io::{self, Write};

use self::clips::{ClipSet, ROOT};
use self::crate_file::Prim;
use self::declaration::Content;
use self::stage::{OWN_MESHES, STATIC_OBSTACLES, Stage};
use super::writer::{FrameSize, FrameWriter};
use crate::output::error::Result;
use crate::output::storage::disk::read_complete_lines;
use crate::output::storage::folder::{RunFolder, STAGE};
use crate::output::storage::series::{FrameFile, frame_file};
use crate::scene::Scene;
use crate::simulation::Frame;

/// The stage is rewritten once its unlisted frames reach `1 / REWRITE_RATIO` of the listed ones.
/// A short run thus rewrites it for every frame, and the cost of a long run stays linear.
const REWRITE_RATIO: usize = 100;

pub(super) struct Usd {
    scene: Scene,
    /// It is made when the folder is first seen.
    stage: Option<Stage>,
    /// The number of frames written since the stage was saved.
    unlisted: usize,
    /// The number of frames that the saved stage lists.
    listed: usize,
    has_static_files: bool,
}

impl Usd {
    pub fn new(scene: &Scene) -> Self {
        Self { scene: scene.clone(), stage: None, unlisted: 0, listed: 0, has_static_files: false }
    }

    fn stage(&mut self, folder: &RunFolder) -> Result<&Stage> {
        let stage = match self.stage.take() {
            Some(stage) => stage,
            None => stage_for(&self.scene, folder)?,
        };
        Ok(self.stage.insert(stage))
    }

    fn save_stage(&mut self, folder: &RunFolder) -> Result {
        let clips = folder.frame_files("usd", "usdc");
        self.listed = clips.len();
        self.unlisted = 0;
        if clips.is_empty() {
            return Ok(());
        }
        let stage = self.stage(folder)?;
        let volumes = if stage.has_volume() { volume_files(folder)? } else { Vec::new() };
        folder.write(STAGE, |out| {
            let text = stage.text(&clips, &volumes).map_err(io::Error::other)?;
            out.write_all(text.as_bytes())
        })
    }
}

/// A stage that suits any frames that the folder holds already.
fn stage_for(scene: &Scene, folder: &RunFolder) -> Result<Stage> {
    let has_solids = scene.dimension() == 3 && !scene.obstacles.is_empty();
    if folder.frame_files("usd", "usdc").is_empty() {
        return Ok(Stage::new(scene, has_solids));
    }
    // The frames of a run that an earlier version began have no transforms.
    let mut stage = Stage::new(scene, has_solids && folder.holds(OWN_MESHES));
    let manifest = read_complete_lines(&folder.path().join(ClipSet::Held.manifest_file()))?;
    stage.keep_obstacle_names(&ClipSet::names_in(&manifest));
    Ok(stage)
}

/// Writes the files that are the same for all frames.
fn write_static_files(stage: &Stage, frame: &Frame, folder: &RunFolder) -> Result {
    let is_needed = |set: &ClipSet| *set == ClipSet::Held || set.is_used_by(stage.prims());
    for set in ClipSet::ALL.into_iter().filter(is_needed) {
        let text = set.manifest(stage.prims());
        folder.write(set.manifest_file(), |out| out.write_all(text.as_bytes()))?;
    }
    if stage.has_sublayer(STATIC_OBSTACLES) {
        let attributes = geometry::mesh(frame.obstacle_mesh());
        let prim = Prim { name: "obstacles".into(), attributes };
        folder.write(STATIC_OBSTACLES, |out| crate_file::write(ROOT, &[prim], None, out))?;
    }
    if stage.has_sublayer(OWN_MESHES) {
        let mut prims = Vec::new();
        for prim in stage.prims() {
            if let Content::Obstacle(obstacle) = &prim.content {
                let attributes = obstacle.static_attributes(frame);
                prims.push(Prim { name: prim.name.clone(), attributes });
            }
        }
        folder.write(OWN_MESHES, |out| crate_file::write(ROOT, &prims, None, out))?;
    }
    Ok(())
}

/// A VDB file for every frame. Blender finds a volume's files by their numbers, and shows nothing in a
/// frame that has none. So if frames are left out, each gets a link to the last file before it.
fn volume_files(folder: &RunFolder) -> Result<Vec<FrameFile>> {
    let written = folder.frame_files("grid", "vdb");
    if written.array_windows().all(|[file, next]| next.frame == file.frame + 1) {
        return Ok(written);
    }
    for (index, file) in written.iter().enumerate().filter(|(_, file)| folder.holds(&file.name)) {
        let end = written.get(index + 1).map_or(file.frame + 1, |next| next.frame);
        for number in file.frame..end {
            let name = frame_file("usd", number, "vdb");
            if !folder.holds(&name) {
                folder.link(&file.name, &name)?;
            }
        }
    }
    Ok(folder.frame_files("usd", "vdb"))
}

impl FrameWriter for Usd {
    fn write(&mut self, frame: &Frame, folder: &RunFolder) -> Result {
        let had_static_files = std::mem::replace(&mut self.has_static_files, true);
        let stage = self.stage(folder)?;
        if !had_static_files {
            write_static_files(stage, frame, folder)?;
        }
        let prims: Vec<_> = stage.prims().iter().filter_map(|prim| prim.prim_at(frame)).collect();
        let time_code = folder.frame_number(frame.index) as f64;
        folder.write(&folder.frame_file("usd", frame.index, "usdc"), |out| {
            crate_file::write(ROOT, &prims, Some(time_code), out)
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
