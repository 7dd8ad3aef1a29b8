//! Reads scenes, tracer lists and the names of interpolations.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::str::FromStr;

use serde_json::{Value, json};

use super::conform;
use super::defaults::fill_dependent_defaults;
use super::file_paths::{make_paths_absolute, make_paths_relative};
use super::overrides::Override;
use super::source::Source;
use super::switches::expand_switches;
use crate::scene::fault::{Checked, Fault};
use crate::scene::validate::{check_scene, check_tracer_sets, normalise_name};
use crate::scene::{Interpolation, Scene, SceneError, TracerSet, limits};
use crate::text;

impl Scene {
    /// Reads a scene file and applies the overrides in order.
    ///
    /// The scene is valid, its defaults are filled in, and its mesh paths are absolute. The meshes
    /// themselves are not opened.
    pub fn load(path: &Path, overrides: &[Override]) -> Result<Self, SceneError> {
        let name = path.display().to_string();
        Self::parse(&read_text(path)?, &name, folder_of(path), overrides)
    }

    /// Reads a scene from text, as [`Self::load`] does from a file. Errors call the text `name`, and
    /// relative paths in it start in `folder`.
    pub fn parse(
        text: &str,
        name: &str,
        folder: &Path,
        overrides: &[Override],
    ) -> Result<Self, SceneError> {
        let source = Source { text, name, overrides };
        let document = source.document()?;
        scene_from_document(document, folder).map_err(|fault| source.locate(fault))
    }

    /// A copy that has been through the checks of [`Self::parse`], which deserializing leaves out.
    pub(crate) fn validated(&self) -> Result<Self, SceneError> {
        let source = Source { text: "", name: "the scene", overrides: &[] };
        let mut document = json!(self);
        if self.dimension() == 2 {
            drop_zero_z(&mut document);
        }
        let mut scene = scene_from_document(document, Path::new(""))
            .map_err(|fault| source.error(fault, None, &[]))?;
        scene.implied.version |= self.implied.version;
        scene.implied.advection |= self.implied.advection;
        scene.implied.order |= self.implied.order;
        Ok(scene)
    }

    /// The scene with its defaults, as a file that loads from anywhere to an equal scene.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", json!(self))
    }

    /// As [`Self::to_json`], for a file in `folder`. The paths in it are relative.
    pub(crate) fn to_json_in(&self, folder: &Path) -> String {
        let mut document = json!(self);
        make_paths_relative(&mut document, folder);
        format!("{document:#}\n")
    }
}

/// Reads a JSON list of tracer sets, written as in a scene of the given dimension.
pub(crate) fn load_tracers(path: &Path, dimension: usize) -> Result<Vec<TracerSet>, SceneError> {
    let text = read_text(path)?;
    let name = path.display().to_string();
    let source = Source { text: &text, name: &name, overrides: &[] };
    let document = source.document()?;
    tracers_from_document(document, folder_of(path), dimension)
        .map_err(|fault| source.locate(fault))
}

impl FromStr for Interpolation {
    type Err = SceneError;

    fn from_str(name: &str) -> Result<Self, SceneError> {
        // Every interpolation exists in 2D.
        conform::read(json!(name), 2).map_err(|fault| SceneError::Argument(fault.message))
    }
}

fn scene_from_document(mut document: Value, folder: &Path) -> Result<Scene, Fault> {
    // The version comes first, so that a later format's keys are not reported as misspelt.
    check_version(&document)?;
    if let Some(object) = document.as_object_mut() {
        object.shift_remove("$schema");
    }
    expand_switches(&mut document);
    make_paths_absolute(&mut document, "", folder)?;
    let mut scene: Scene = conform::read(document.clone(), dimension(&document)?)?;
    for set in &mut scene.tracers {
        normalise_name(&mut set.name);
    }
    for obstacle in &mut scene.obstacles {
        normalise_name(&mut obstacle.name);
    }
    fill_dependent_defaults(&mut scene, &document);
    check_scene(&scene)?;
    Ok(scene)
}

fn tracers_from_document(
    mut document: Value,
    folder: &Path,
    dimension: usize,
) -> Result<Vec<TracerSet>, Fault> {
    make_paths_absolute(&mut document, "", folder)?;
    let mut sets: Vec<TracerSet> = conform::read(document, dimension)?;
    if sets.is_empty() {
        return Err(Fault::new("", "the list holds no tracer set"));
    }
    for set in &mut sets {
        normalise_name(&mut set.name);
    }
    check_tracer_sets(&sets, "")?;
    Ok(sets)
}

fn check_version(document: &Value) -> Checked {
    let newest = limits::VERSION;
    if let Some(version) = document["version"].as_u64()
        && version > u64::from(newest)
    {
        let message = format!(
            "the scene is version {version}, and this curlflow reads up to version {newest}; \
             install a newer curlflow"
        );
        return Err(Fault::new("version", message));
    }
    Ok(())
}

/// The scene's dimension, which is the length of `domain.size`.
fn dimension(document: &Value) -> Result<usize, Fault> {
    let size = &document["domain"]["size"];
    if size.is_null() {
        // The check against the schema has better words for a missing or misspelt key.
        return Ok(3);
    }
    match size.as_array().map(Vec::len) {
        Some(dimension @ (2 | 3)) => Ok(dimension),
        _ => {
            let message = "expected a list of 2 numbers for a 2D scene, or 3 for a 3D one";
            Err(Fault::new("domain.size", message))
        }
    }
}

/// Drops each vector's z where it is 0. Deserializing gives defaults three components, even in 2D.
fn drop_zero_z(value: &mut Value) {
    match value {
        Value::Array(list) if list.len() == 3 && list[2] == 0.0 => list.truncate(2),
        Value::Array(list) => {
            for item in list {
                drop_zero_z(item);
            }
        }
        Value::Object(object) => {
            for (key, item) in object {
                // A rotation may have three angles in 2D, but never two.
                if key != "rotate" {
                    drop_zero_z(item);
                }
            }
        }
        _ => {}
    }
}

fn read_text(path: &Path) -> Result<String, SceneError> {
    match read_up_to_limit(path) {
        Ok(bytes) => Ok(text::decode(&bytes)),
        Err(source) => Err(SceneError::Read { file: path.to_owned(), source }),
    }
}

fn read_up_to_limit(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limits::FILE_BYTES {
        let message = format!("it is larger than {} MiB", limits::FILE_BYTES >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
    }
    Ok(bytes)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}
