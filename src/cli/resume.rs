//! Takes up the run in a folder, if it is the same run.

use super::{Failure, Outcome};
use crate::output::{CHECKPOINT, Checkpoint, RunFolder, SCENE};
use crate::scene::Scene;
use crate::simulation::Simulation;

/// What may differ when a run is resumed. A mesh is known by its contents, so it may move.
fn may_change(path: &str) -> bool {
    matches!(path, "time.frames" | "output.checkpoint_every") || path.ends_with(".mesh.path")
}

pub(super) fn fingerprints(scene: &Scene) -> Outcome<Vec<u32>> {
    let fingerprint = |path| {
        Checkpoint::fingerprint(path)
            .map_err(|error| Failure::refused(format!("cannot read {}: {error}", path.display())))
    };
    scene.mesh_paths().into_iter().map(fingerprint).collect()
}

/// Restores the folder's checkpoint and returns its frame. Without one the run starts again.
pub(super) fn resume(
    folder: &RunFolder,
    scene: &Scene,
    meshes: &[u32],
    simulation: &mut Simulation,
) -> Outcome<Option<usize>> {
    let refuse = |reason: String| {
        Failure::refused(format!(
            "cannot resume {}: {reason}; start again with --overwrite, or choose another folder with -o",
            folder.path().display()
        ))
    };
    let [scene_path, path] = [SCENE, CHECKPOINT].map(|name| folder.path().join(name));
    let has_checkpoint = folder.holds(CHECKPOINT) && path.exists();
    if has_checkpoint || (folder.holds(SCENE) && scene_path.exists()) {
        let earlier =
            Scene::load(&scene_path, &[]).map_err(|error| refuse(Failure::from(error).message))?;
        let changes: Vec<_> = earlier
            .differences(scene)
            .into_iter()
            .filter(|change| !may_change(&change.path))
            .map(|change| change.to_string())
            .collect();
        if !changes.is_empty() {
            return Err(refuse(format!("the scene has changed ({})", changes.join("; "))));
        }
    }
    if !has_checkpoint {
        return Ok(None);
    }
    let unusable =
        |error: &dyn std::fmt::Display| refuse(format!("{CHECKPOINT} cannot be used: {error}"));
    let checkpoint = Checkpoint::open(&path).map_err(|error| unusable(&error))?;
    if let Some(changed) = (0..meshes.len()).find(|&n| checkpoint.meshes.get(n) != Some(&meshes[n]))
    {
        return Err(refuse(format!(
            "the mesh {} has changed",
            scene.mesh_paths()[changed].display()
        )));
    }
    simulation
        .restore(checkpoint.sections, checkpoint.version)
        .map_err(|error| unusable(&error))?;
    match simulation.stats().frame {
        frame if frame > scene.time.frames => {
            Err(refuse(format!("it is at frame {frame}, past the {} asked for", scene.time.frames)))
        }
        frame => Ok(Some(frame)),
    }
}
