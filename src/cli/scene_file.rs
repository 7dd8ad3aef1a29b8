//! The arguments that name a scene and change it.

use std::path::{Path, PathBuf};

use super::console::warn_all;
use super::failure::{CommandResult, Failure};
use crate::scene::{Override, Scene};
use crate::simulation::{Simulation, SimulationError};

#[derive(clap::Args)]
pub(super) struct SceneFile {
    /// The scene, a JSON file.
    #[arg(value_name = "SCENE")]
    path: PathBuf,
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
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Reads the scene. `--frames` and `--resolution` are applied after every `--set`.
    pub fn load(&self) -> CommandResult<Scene> {
        let mut overrides = self.set.clone();
        if let Some(frames) = self.frames {
            overrides.push(format!("time.frames={frames}").parse()?);
        }
        if let Some(resolution) = self.resolution {
            overrides.push(format!("domain.resolution={resolution}").parse()?);
        }
        Ok(Scene::load(&self.path, &overrides)?)
    }

    /// Builds frame 0, and prints its warnings.
    pub fn start(&self, scene: &Scene) -> CommandResult<Simulation> {
        let mut simulation = Simulation::new(scene).map_err(|error| self.failure(error))?;
        warn_all(simulation.take_warnings());
        Ok(simulation)
    }

    /// An error of the scene's simulation, prefixed with the scene's file.
    pub fn failure(&self, error: SimulationError) -> Failure {
        Failure::of_simulation(&self.path, error)
    }
}
