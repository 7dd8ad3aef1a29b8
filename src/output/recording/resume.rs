//! Resumes the run in a folder, if the scene has not changed.

use std::error::Error;
use std::path::Path;

use super::checkpoint::Checkpoint;
use crate::output::error::{OutputError, Result, ResumeError};
use crate::output::formats::vtk::pvd::Collection;
use crate::output::storage::folder::{ANIMATION, CHECKPOINT, RunFolder, SCENE, STAGE, STATS};
use crate::output::storage::{disk, series};
use crate::scene::Scene;
use crate::simulation::Simulation;

/// Whether the scene's key at `path` may differ when a run is resumed, because it does not affect
/// the flow. An input file is identified by its contents, so its path may change.
fn may_change(path: &str) -> bool {
    let is_output = (path.starts_with("output.") && path != "output.first_frame")
        || ["time.frames", "liquid.surface_detail"].contains(&path);
    let is_file = path.ends_with(".mesh.path") || path == "flow.initial.file";
    let is_cosmetic =
        path.starts_with("obstacles.") && (path.ends_with(".name") || path.ends_with(".glass"));
    is_output || is_file || is_cosmetic
}

/// The error for a run in `folder` that cannot be resumed.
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
    for (index, fingerprint) in meshes.iter().enumerate() {
        if checkpoint.meshes.get(index) != Some(fingerprint) {
            return Err(refuse(folder, ResumeError::MeshChanged(paths[index].to_owned())));
        }
    }
    Ok(Some(checkpoint))
}

/// Restores the folder's checkpoint and returns its frame. Without one the run starts again.
pub(super) fn resume(
    folder: &RunFolder,
    meshes: &[u32],
    simulation: &mut Simulation,
) -> Result<Option<usize>> {
    let last = simulation.scene().time.frames;
    if folder.holds(CHECKPOINT) || folder.holds(SCENE) {
        match_saved_scene(folder, simulation)?;
    }
    let paths = simulation.scene().input_files();
    let Some(checkpoint) = open_checkpoint(folder, &paths, meshes)? else {
        return Ok(None);
    };
    simulation
        .restore(checkpoint.sections, checkpoint.version)
        .map_err(|error| refuse(folder, ResumeError::Checkpoint(error.to_string())))?;
    let frame = simulation.stats().frame;
    if frame > last {
        return Err(refuse(folder, ResumeError::PastTheEnd { frame, last }));
    }
    Ok(Some(frame))
}

/// Refuses a scene that would give a different flow from the one saved in the folder. A run keeps
/// the methods of the version that it began with, so the simulation is rebuilt if those differ.
fn match_saved_scene(folder: &RunFolder, simulation: &mut Simulation) -> Result {
    let saved = load_saved_scene(folder)?;
    let at_saved_version = simulation.scene().as_of(saved.version);
    let current = at_saved_version.as_ref().unwrap_or(simulation.scene());
    let changes: Vec<_> = saved
        .differences(current)
        .into_iter()
        .filter(|change| !may_change(&change.path))
        .map(|change| change.to_string())
        .collect();
    if !changes.is_empty() {
        return Err(refuse(folder, ResumeError::SceneChanged(changes)));
    }
    if let Some(scene) = at_saved_version {
        *simulation = Simulation::new(&scene)
            .map_err(|error| refuse(folder, ResumeError::Scene(error.to_string())))?;
        // The simulation that this one replaces has already given the same warnings.
        simulation.take_warnings();
    }
    Ok(())
}

fn load_saved_scene(folder: &RunFolder) -> Result<Scene> {
    Scene::load(&folder.path().join(SCENE), &[]).map_err(|error| {
        let message = match error.source() {
            Some(cause) => format!("{error}: {cause}"),
            None => error.to_string(),
        };
        refuse(folder, ResumeError::Scene(message))
    })
}

/// Drops the `.pvd` entries, statistics and files of frame `first` and later, in that order.
pub(super) fn drop_frames_from(folder: &RunFolder, first: usize) -> Result {
    // A run that starts again may have been numbered in another way.
    let first_number = if first == 0 { 0 } else { folder.frame_number(first) };
    let is_dropped =
        |name: &str| series::frame_of(name).is_some_and(|number| number >= first_number);
    let mut names = folder.names();
    for series in names.iter().filter_map(|name| name.strip_suffix(".pvd")) {
        let mut collection = Collection::open(folder, series)?;
        collection.retain(|file| !is_dropped(file) && folder.holds(file));
        collection.save(folder)?;
    }
    if folder.holds(STATS) {
        let mut lines = disk::read_complete_lines(&folder.path().join(STATS))?;
        lines.retain(|line| frame_of_stats(line).is_some_and(|frame| frame < first as u64));
        folder.write(STATS, |out| disk::write_lines(out, &lines))?;
    }
    // The USD stage is removed before any frame that it names. The USD writer recreates it.
    let loses_frames = names.iter().any(|name| is_dropped(name));
    names.retain(|name| is_dropped(name) || name == ANIMATION || (name == STAGE && loses_frames));
    names.sort_by_key(|name| name != STAGE);
    folder.remove(&names)
}

/// The frame number in a line of statistics.
fn frame_of_stats(line: &str) -> Option<u64> {
    let stats: serde_json::Value = serde_json::from_str(line).ok()?;
    stats["frame"].as_u64()
}
