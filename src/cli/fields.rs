//! Finds the velocity fields that `trace` reads.

use std::path::{Path, PathBuf};

use super::{CommandResult, Failure};
use crate::flow_file::read_flow_time;
use crate::output::SCENE;
use crate::scene::Scene;
use crate::simulation::Contents;

pub(super) struct FieldFile {
    pub path: PathBuf,
    pub time: f64,
    pub frame: usize,
}

/// The folder's fields in the order of their times. Frames are numbered as the files are, if those
/// numbers rise, and otherwise from 0.
pub(super) fn list_fields(run: &Path) -> CommandResult<Vec<FieldFile>> {
    let flow = run.join("flow");
    let folder = if flow.is_dir() { &flow } else { run };
    let unreadable = |error| Failure::unreadable(folder, error);
    let mut fields = Vec::new();
    for entry in folder.read_dir().map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let is_npz = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("npz"));
        if is_npz && !stem.starts_with('.') {
            let prefix = stem.trim_end_matches(|c: char| c.is_ascii_digit());
            let frame = stem[prefix.len()..].parse::<u32>().unwrap_or(0) as usize;
            fields.push(FieldFile { time: read_flow_time(&path)?, frame, path });
        }
    }
    fields.sort_by(|a, b| a.time.total_cmp(&b.time).then_with(|| a.path.cmp(&b.path)));
    if let Some([a, b]) = fields.array_windows().find(|[a, b]| a.time == b.time) {
        let files = format!("{} and {}", a.path.display(), b.path.display());
        return Err(Failure::refused(format!("{files} are both at {} s; remove one", a.time)));
    }
    if fields.len() < 2 {
        return Err(Failure::refused(format!(
            "{} holds {} .npz fields, and tracing needs two or more; run the scene with \"npz\" in output.formats",
            folder.display(),
            fields.len()
        )));
    }
    if !fields.is_sorted_by(|a, b| a.frame < b.frame) {
        fields.iter_mut().enumerate().for_each(|(frame, field)| field.frame = frame);
    }
    Ok(fields)
}

/// Whether a field is of a liquid, going by the scene file in its run's folder, if there is one.
pub(super) fn contents(field: &Path) -> Contents {
    let run =
        field.canonicalize().ok().and_then(|field| Some(field.parent()?.parent()?.join(SCENE)));
    match run.and_then(|scene| Scene::load(&scene, &[]).ok()) {
        Some(scene) if scene.liquid.is_some() => Contents::OwnLiquid,
        _ => Contents::Unknown,
    }
}
