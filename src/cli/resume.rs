//! Takes up the run in a folder, if it is the same run.

use std::fmt::Display;
use std::path::Path;

use super::{Failure, Outcome};
use crate::output::{CHECKPOINT, Checkpoint, RunFolder, SCENE};
use crate::scene::Scene;
use crate::simulation::Simulation;

/// What may differ when a run is resumed: all that does not change the flow. A mesh is known by its
/// contents, so it may move.
fn may_change(path: &str) -> bool {
    let is_name = path.starts_with("obstacles.") && path.ends_with(".name");
    path == "time.frames" || path.starts_with("output.") || path.ends_with(".mesh.path") || is_name
}

pub(super) fn fingerprint(path: &Path) -> Outcome<u32> {
    Checkpoint::fingerprint(path)
        .map_err(|error| Failure::refused(format!("cannot read {}: {error}", path.display())))
}

pub(super) fn fingerprints(meshes: &[&Path]) -> Outcome<Vec<u32>> {
    meshes.iter().map(|path| fingerprint(path)).collect()
}

pub(super) fn refuse(folder: &RunFolder, reason: impl Display) -> Failure {
    Failure::refused(format!(
        "cannot resume {}: {reason}; start again with --overwrite, or choose another folder with -o",
        folder.path().display()
    ))
}

pub(super) fn unusable(folder: &RunFolder, error: impl Display) -> Failure {
    refuse(folder, format_args!("{CHECKPOINT} cannot be used: {error}"))
}

/// The folder's checkpoint, if it has one. `meshes` are the fingerprints of the files at `paths`.
pub(super) fn open_checkpoint(
    folder: &RunFolder,
    paths: &[&Path],
    meshes: &[u32],
) -> Outcome<Option<Checkpoint>> {
    if !folder.holds(CHECKPOINT) {
        return Ok(None);
    }
    let checkpoint = Checkpoint::open(&folder.path().join(CHECKPOINT))
        .map_err(|error| unusable(folder, error))?;
    match (0..meshes.len()).find(|&n| checkpoint.meshes.get(n) != Some(&meshes[n])) {
        Some(changed) => {
            Err(refuse(folder, format_args!("the mesh {} has changed", paths[changed].display())))
        }
        None => Ok(Some(checkpoint)),
    }
}

/// Restores the folder's checkpoint and returns its frame. Without one the run starts again.
pub(super) fn resume(
    folder: &RunFolder,
    scene: &Scene,
    meshes: &[u32],
    simulation: &mut Simulation,
) -> Outcome<Option<usize>> {
    if folder.holds(CHECKPOINT) || folder.holds(SCENE) {
        let earlier = Scene::load(&folder.path().join(SCENE), &[])
            .map_err(|error| refuse(folder, Failure::from(error).message))?;
        let changes: Vec<_> = earlier
            .differences(scene)
            .into_iter()
            .filter(|change| !may_change(&change.path))
            .map(|change| change.to_string())
            .collect();
        if !changes.is_empty() {
            return Err(refuse(
                folder,
                format_args!("the scene has changed ({})", changes.join("; ")),
            ));
        }
    }
    let Some(checkpoint) = open_checkpoint(folder, &scene.mesh_paths(), meshes)? else {
        return Ok(None);
    };
    simulation
        .restore(checkpoint.sections, checkpoint.version)
        .map_err(|error| unusable(folder, error))?;
    match simulation.stats().frame {
        frame if frame > scene.time.frames => Err(refuse(
            folder,
            format_args!("it is at frame {frame}, past the {} asked for", scene.time.frames),
        )),
        frame => Ok(Some(frame)),
    }
}
