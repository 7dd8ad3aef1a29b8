//! Finds the velocity fields that `trace` reads.

use std::path::{Path, PathBuf};

use crate::cli::failure::{CommandResult, Failure};
use crate::flow_file::read_flow_time;
use crate::output::SCENE;
use crate::replay::Contents;
use crate::scene::Scene;

/// A file that holds one velocity field.
pub(super) struct FieldFile {
    pub path: PathBuf,
    /// The time of the field, in seconds.
    pub time: f64,
    /// The number of the frame that a trace writes at that time.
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
        let is_hidden = stem.starts_with('.');
        if is_npz && !is_hidden {
            let frame = trailing_number(&stem);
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
        for (index, field) in fields.iter_mut().enumerate() {
            field.frame = index;
        }
    }
    Ok(fields)
}

/// The number at the end of a file's stem, or 0 if there is none.
fn trailing_number(stem: &str) -> usize {
    let prefix = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    stem[prefix.len()..].parse::<u32>().unwrap_or(0) as usize
}

/// Whether a field is of a liquid, going by the scene file in its run's folder, if there is one.
pub(super) fn contents(field: &Path) -> Contents {
    match scene_of(field) {
        Some(scene) if scene.liquid.is_some() => Contents::OwnLiquid,
        _ => Contents::Unknown,
    }
}

/// The scene of the run that wrote `<run>/flow/<field>`.
fn scene_of(field: &Path) -> Option<Scene> {
    let field = field.canonicalize().ok()?;
    let run = field.parent()?.parent()?;
    Scene::load(&run.join(SCENE), &[]).ok()
}
