//! The arguments that name a scene and change it.

use std::path::PathBuf;

use super::{CommandResult, Failure};
use crate::scene::{Override, Scene};
use crate::simulation::Simulation;

#[derive(clap::Args)]
pub(super) struct SceneFile {
    /// The scene, a JSON file.
    #[arg(value_name = "SCENE")]
    pub path: PathBuf,
    /// The last frame, in place of time.frames.
    #[arg(long, value_name = "N")]
    frames: Option<usize>,
    /// Cells along the longest side, in place of domain.resolution.
    #[arg(long, value_name = "N")]
    resolution: Option<usize>,
    /// Change a value, as in solver.tolerance=1e-4 or tracers.0.interpolation=linear.
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<Override>,
}

impl SceneFile {
    pub fn load(&self) -> CommandResult<Scene> {
        let mut overrides = self.set.clone();
        for (path, value) in [("time.frames", self.frames), ("domain.resolution", self.resolution)]
        {
            overrides.extend(value.map(|value| format!("{path}={value}").parse()).transpose()?);
        }
        Ok(Scene::load(&self.path, &overrides)?)
    }

    /// Builds frame 0, and prints its warnings.
    pub fn start(&self, scene: &Scene) -> CommandResult<Simulation> {
        let mut simulation = Simulation::new(scene).map_err(Failure::of(&self.path))?;
        super::warn(simulation.take_warnings());
        Ok(simulation)
    }
}
