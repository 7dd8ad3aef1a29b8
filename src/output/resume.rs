//! Takes up the run in a folder, if it is the same run.

use std::error::Error;
use std::path::Path;

use super::checkpoint::Checkpoint;
use super::disk;
use super::error::{OutputError, Result, ResumeError};
use super::folder::{ANIMATION, CHECKPOINT, RunFolder, SCENE, STAGE, STATS};
use super::pvd::Collection;
use super::series;
use crate::scene::Scene;
use crate::simulation::Simulation;

/// What may differ when a run is resumed: all that does not change the flow. A file is known by its
/// contents, so it may move.
fn may_change(path: &str) -> bool {
    let is_name =
        path.starts_with("obstacles.") && (path.ends_with(".name") || path.ends_with(".glass"));
    let is_file = path.ends_with(".mesh.path") || path == "flow.initial.file";
    ["time.frames", "liquid.surface_detail"].contains(&path)
        || path.starts_with("output.")
        || is_file
        || is_name
}

pub(crate) fn refuse(folder: &RunFolder, reason: ResumeError) -> OutputError {
    OutputError::Resume { folder: folder.path().to_owned(), reason }
}

/// The folder's checkpoint, if it has one. `meshes` are the fingerprints of the files at `paths`.
pub(crate) fn open_checkpoint(
    folder: &RunFolder,
    paths: &[&Path],
    meshes: &[u32],
) -> Result<Option<Checkpoint>> {
    if !folder.holds(CHECKPOINT) {
        return Ok(None);
    }
    let checkpoint = Checkpoint::open(&folder.path().join(CHECKPOINT))
        .map_err(|error| refuse(folder, ResumeError::Checkpoint(error.to_string())))?;
    match (0..meshes.len()).find(|&n| checkpoint.meshes.get(n) != Some(&meshes[n])) {
        Some(changed) => Err(refuse(folder, ResumeError::MeshChanged(paths[changed].to_owned()))),
        None => Ok(Some(checkpoint)),
    }
}

/// Restores the folder's checkpoint and returns its frame. Without one the run starts again.
pub(super) fn resume(
    folder: &RunFolder,
    meshes: &[u32],
    simulation: &mut Simulation,
) -> Result<Option<usize>> {
    let last = simulation.scene().time.frames;
    if folder.holds(CHECKPOINT) || folder.holds(SCENE) {
        let earlier = Scene::load(&folder.path().join(SCENE), &[]).map_err(|error| {
            let cause = error.source().map_or(String::new(), |cause| format!(": {cause}"));
            refuse(folder, ResumeError::Scene(format!("{error}{cause}")))
        })?;
        // A run goes on with the methods that it began with.
        let as_begun = simulation.scene().as_of(earlier.version);
        let changes =
            earlier.differences(as_begun.as_ref().unwrap_or(simulation.scene())).into_iter();
        let changes = changes.filter(|change| !may_change(&change.path));
        let changes: Vec<_> = changes.map(|change| change.to_string()).collect();
        if !changes.is_empty() {
            return Err(refuse(folder, ResumeError::SceneChanged(changes)));
        }
        if let Some(scene) = as_begun {
            *simulation = Simulation::new(&scene)
                .map_err(|error| refuse(folder, ResumeError::Scene(error.to_string())))?;
            // They have been given already.
            simulation.take_warnings();
        }
    }
    let Some(checkpoint) = open_checkpoint(folder, &simulation.scene().mesh_paths(), meshes)?
    else {
        return Ok(None);
    };
    simulation
        .restore(checkpoint.sections, checkpoint.version)
        .map_err(|error| refuse(folder, ResumeError::Checkpoint(error.to_string())))?;
    match simulation.stats().frame {
        frame if frame > last => Err(refuse(folder, ResumeError::PastTheEnd { frame, last })),
        frame => Ok(Some(frame)),
    }
}

/// Drops the `.pvd` entries, statistics and files of frame `first` and later, in that order.
pub(super) fn drop_frames_from(folder: &RunFolder, first: usize) -> Result {
    let dropped = |name: &str| series::parse(name).is_some_and(|(_, frame)| frame >= first);
    let mut names = folder.names();
    for series in names.iter().filter_map(|name| name.strip_suffix(".pvd")) {
        let mut collection = Collection::open(folder, series)?;
        collection.retain(|file| !dropped(file) && folder.holds(file));
        collection.save(folder)?;
    }
    if folder.holds(STATS) {
        let frame =
            |line: &str| serde_json::from_str::<serde_json::Value>(line).ok()?["frame"].as_u64();
        let mut lines = disk::whole_lines(&folder.path().join(STATS))?;
        lines.retain(|line| frame(line).is_some_and(|frame| frame < first as u64));
        folder.write(STATS, |out| disk::write_lines(out, &lines))?;
    }
    // The USD stage goes before any frame that it names. Its writer makes it anew.
    let loses_frames = names.iter().any(|name| dropped(name));
    names.retain(|name| dropped(name) || name == ANIMATION || (name == STAGE && loses_frames));
    names.sort_by_key(|name| name != STAGE);
    folder.remove(&names)
}
