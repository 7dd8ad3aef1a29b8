//! The settings that experiments run with.

use std::path::Path;

use serde_json::json;

use super::error::{ReproduceError, Result};
use super::{clock, scenes};
use crate::scene::{Override, Scene};
use crate::simulation::Simulation;

/// Whether experiments run at the paper's size or quickly, and which obstacle stands in the plumes.
pub(crate) struct Lab {
    quick: bool,
    mesh: Option<UserMesh>,
}

/// The mesh that `--mesh` names.
struct UserMesh {
    /// The file's name and checksum.
    identity: String,
    /// The change to a plume's scene that replaces its obstacle with the mesh.
    replacement: Override,
}

/// The outcome of [`Lab::time`].
pub(super) struct Timed<T> {
    /// The mean time of one call.
    pub seconds: f64,
    /// What the last call returned.
    pub result: T,
}

impl Lab {
    pub fn new(quick: bool) -> Self {
        Self { quick, mesh: None }
    }

    /// Makes a mesh the obstacle of the plumes, and returns the warnings of a trial set-up.
    ///
    /// A mesh that cannot be read, or that encloses no volume, is refused.
    pub fn use_mesh(&mut self, path: &Path) -> Result<Vec<String>> {
        let Some(path_text) = path.to_str() else {
            return Err(refuse_mesh("the path is not UTF-8; rename the file"));
        };
        let fit = json!({ "center": [0.5, 0.52, 0.5], "size": 0.55 });
        let shape = json!({ "mesh": { "path": path_text, "fit": fit } });
        let replacement: Override = format!("obstacles.0.shape={shape}").parse()?;

        let mut scene = scenes::load_with("calf", std::slice::from_ref(&replacement))?;
        scene.domain.resolution = 48;
        scene.tracers.clear();
        let mut trial = Simulation::new(&scene).map_err(refuse_mesh)?;
        if trial.stats().solid_volume == 0.0 {
            let reason = format!("{path_text} encloses no volume; give a closed surface");
            return Err(refuse_mesh(reason));
        }

        let bytes = std::fs::read(path).map_err(refuse_mesh)?;
        let checksum = crc32fast::hash(&bytes);
        let name = path.file_name().unwrap_or_default().display();
        let identity = format!("{name} (CRC {checksum:08x})");
        self.mesh = Some(UserMesh { identity, replacement });
        Ok(trial.take_warnings())
    }

    pub(super) fn is_quick(&self) -> bool {
        self.quick
    }

    /// The name and checksum of the user's mesh, if there is one.
    pub(super) fn mesh_identity(&self) -> Option<&str> {
        self.mesh.as_ref().map(|mesh| mesh.identity.as_str())
    }

    /// Chooses between a setting at the paper's size and one for a quick run.
    pub(super) fn size<T>(&self, paper: T, quick: T) -> T {
        if self.quick { quick } else { paper }
    }

    /// Loads the scene of a plume. The user's mesh, if there is one, replaces its obstacle.
    pub(super) fn load_plume(&self, name: &str) -> Result<Scene> {
        match &self.mesh {
            Some(mesh) => scenes::load_with(name, std::slice::from_ref(&mesh.replacement)),
            None => scenes::load(name),
        }
    }

    /// Times `work`, which is called at least once.
    pub(super) fn time<T>(&self, mut work: impl FnMut() -> T) -> Timed<T> {
        // The CPU clock ticks every 0.01 s, so the work is repeated for several ticks.
        let min_seconds = self.size(0.4, 0.035);
        let start = clock::now();
        let mut calls = 0.0;
        loop {
            let result = work();
            let elapsed = clock::now() - start;
            calls += 1.0;
            if elapsed >= min_seconds {
                return Timed { seconds: elapsed / calls, result };
            }
        }
    }
}

fn refuse_mesh(reason: impl std::fmt::Display) -> ReproduceError {
    ReproduceError::Refused(format!("--mesh: {reason}"))
}
