//! Reading scenes and tracer lists.

use std::fs::File;
use std::io::{self, Read};
use std::iter::successors;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::error::{Checked, Fault, child, contains, excerpt};
use super::fluid::GRAVITY;

use super::{
    Advection, Override, Scene, SceneError, TracerSet, Up, Vector, conform, document, effects,
    limits, names, validate,
};
use crate::text;

/// The default densities, in kg/m³.
const WATER: f64 = 1000.0;
const AIR: f64 = 1.2;

impl Scene {
    /// Reads a scene file and applies the overrides in order.
    ///
    /// The scene is valid, its defaults are filled in, and its mesh paths are absolute. The meshes
    /// themselves are not opened.
    pub fn load(path: &Path, overrides: &[Override]) -> Result<Self, SceneError> {
        let name = path.display().to_string();
        Self::parse(&read_text(path)?, &name, folder_of(path), overrides)
    }

    /// As [`Self::load`], for text that errors call `name` and whose paths start in `folder`.
    pub fn parse(
        text: &str,
        name: &str,
        folder: &Path,
        overrides: &[Override],
    ) -> Result<Self, SceneError> {
        let source = Source { text, name, overrides };
        from_document(source.document()?, folder).map_err(|fault| source.locate(fault))
    }

    /// A copy that has been through the checks of [`Self::parse`], which deserializing leaves out.
    pub(crate) fn validated(&self) -> Result<Self, SceneError> {
        let source = Source { text: "", name: "the scene", overrides: &[] };
        let mut document = json!(self);
        if self.dimension() == 2 {
            flatten_vectors(&mut document);
        }
        let mut scene = from_document(document, Path::new(""))
            .map_err(|fault| source.error(fault, None, &[]))?;
        scene.implied.version |= self.implied.version;
        scene.implied.order |= self.implied.order;
        Ok(scene)
    }

    /// If the scene names no version, what it meant when `version` was the newest.
    pub(crate) fn as_of(&self, version: Option<u32>) -> Option<Self> {
        (self.implied.version && version != self.version).then(|| {
            let mut scene = Self { version, ..self.clone() };
            if self.implied.order {
                scene.solver.order = Some(scene.default_order());
            }
            scene
        })
    }

    fn default_order(&self) -> u8 {
        let is_first = self.liquid.is_some() || self.version == Some(1);
        if is_first && self.solver.advection != Advection::FlowMap { 1 } else { 2 }
    }

    /// The scene with its defaults, as a file that loads from anywhere to an equal scene.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", json!(self))
    }
}

/// Reads a JSON list of tracer sets, written as in a scene of the given dimension.
pub(crate) fn load_tracers(path: &Path, dimension: usize) -> Result<Vec<TracerSet>, SceneError> {
    let source =
        Source { text: &read_text(path)?, name: &path.display().to_string(), overrides: &[] };
    let read = |mut document| {
        make_paths_absolute(&mut document, "", folder_of(path))?;
        let mut sets: Vec<TracerSet> = conform::read(document, dimension)?;
        sets.iter_mut().for_each(|set| names::normalise(&mut set.name));
        if sets.is_empty() {
            return Err(Fault::new("", "the list holds no tracer set"));
        }
        validate::tracer_sets(&sets, "").map(|()| sets)
    };
    read(source.document()?).map_err(|fault| source.locate(fault))
}

fn read_text(path: &Path) -> Result<String, SceneError> {
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > limits::FILE_BYTES {
            let message = format!("it is larger than {} MiB", limits::FILE_BYTES >> 20);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        Ok(text::decode(&bytes))
    };
    read().map_err(|source| SceneError::Read { file: path.to_owned(), source })
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// Where a document's values came from.
struct Source<'a> {
    text: &'a str,
    name: &'a str,
    overrides: &'a [Override],
}

impl Source<'_> {
    fn document(&self) -> Result<Value, SceneError> {
        let mut document = document::parse(self.text)
            .map_err(|error| self.error(error.fault, Some(error.line), &[]))?;
        for setting in self.overrides {
            setting.apply(&mut document).map_err(|fault| self.error(fault, None, &[setting]))?;
        }
        Ok(document)
    }

    /// Finds the line and the overrides behind a fault.
    fn locate(&self, fault: Fault) -> SceneError {
        let involved = |setting: &&Override| {
            let mut paths = fault.causes.iter().chain([&fault.path]);
            paths.any(|path| contains(setting.path(), path) || contains(path, setting.path()))
        };
        let involved: Vec<_> = self.overrides.iter().filter(involved).collect();
        let replaced = involved.iter().any(|setting| contains(setting.path(), &fault.path));
        // A value that was left to its default is shown at the nearest object around it.
        let outwards = successors(Some(&*fault.path), |path| Some(path.rsplit_once('.')?.0));
        let mut lines = outwards.filter_map(|path| document::line_of(self.text, path));
        let line = if replaced { None } else { lines.next() };
        self.error(fault, line, &involved)
    }

    fn error(&self, fault: Fault, line: Option<usize>, overrides: &[&Override]) -> SceneError {
        SceneError::Invalid {
            file: self.name.to_owned(),
            line,
            path: fault.path,
            message: fault.message,
            overrides: overrides.iter().map(|setting| excerpt(&setting.to_string())).collect(),
        }
    }
}

/// Drops each vector's z where it is 0. Deserializing gives defaults three components, even in 2D.
fn flatten_vectors(value: &mut Value) {
    match value {
        Value::Array(list) if list.len() == 3 && list[2] == 0.0 => list.truncate(2),
        Value::Array(list) => list.iter_mut().for_each(flatten_vectors),
        Value::Object(object) => {
            let others = object.iter_mut().filter(|(key, _)| *key != "rotate");
            others.for_each(|(_, value)| flatten_vectors(value));
        }
        _ => {}
    }
}

fn from_document(mut document: Value, folder: &Path) -> Result<Scene, Fault> {
    check_version(&document)?;
    if let Some(object) = document.as_object_mut() {
        object.shift_remove("$schema");
    }
    effects::expand_switches(&mut document);
    make_paths_absolute(&mut document, "", folder)?;
    let mut scene = conform::read(document.clone(), dimension(&document)?)?;
    fill_dependent_defaults(&mut scene, &document);
    validate::scene(&scene)?;
    Ok(scene)
}

/// Comes first, so that a later format's keys are not reported as misspelt.
fn check_version(document: &Value) -> Checked {
    match document["version"].as_u64() {
        Some(version) if version > limits::VERSION.into() => {
            let known = limits::VERSION;
            let message = format!(
                "the scene is version {version}, and this curlflow reads up to version {known}; \
                 install a newer curlflow"
            );
            Err(Fault::new("version", message))
        }
        _ => Ok(()),
    }
}

fn dimension(document: &Value) -> Result<usize, Fault> {
    let size = &document["domain"]["size"];
    let message = "expected a list of 2 numbers for a 2D scene, or 3 for a 3D one";
    match size.as_array().map(Vec::len) {
        Some(dimension @ (2 | 3)) => Ok(dimension),
        // The schema has better words for a missing or misspelt key.
        _ if size.is_null() => Ok(3),
        _ => Err(Fault::new("domain.size", message)),
    }
}

/// Fills in the defaults that depend on other keys, and gives each name one spelling.
fn fill_dependent_defaults(scene: &mut Scene, document: &Value) {
    if scene.dimension() == 3 {
        scene.domain.sides.z_min.get_or_insert_default();
        scene.domain.sides.z_max.get_or_insert_default();
    }
    if scene.liquid.is_some() && document["solver"]["advection"].is_null() {
        scene.solver.advection = Advection::Flip;
    }
    if let Some(liquid) = &mut scene.liquid
        && scene.domain.up == Up::Z
        && document["liquid"]["gravity"].is_null()
    {
        liquid.gravity = Vector::Spatial([0.0, 0.0, -GRAVITY]);
    }
    let may_expand = scene.has_open_side() && !scene.flow.steady;
    if let Some(fire) = scene.smoke.as_mut().and_then(|smoke| smoke.fire.as_mut()) {
        fire.expansion.get_or_insert(may_expand.into());
    }
    scene.implied.version = scene.version.is_none();
    scene.implied.order = scene.solver.order.is_none();
    scene.version.get_or_insert(limits::VERSION);
    scene.solver.order = scene.solver.order.or(Some(scene.default_order()));
    scene.flow.density.get_or_insert(if scene.liquid.is_some() { WATER } else { AIR });
    for (index, set) in scene.tracers.iter_mut().enumerate() {
        names::normalise(&mut set.name);
        if document["tracers"][index]["interpolation"].is_null() {
            set.interpolation = scene.solver.interpolation;
        }
    }
    for (index, obstacle) in scene.obstacles.iter_mut().enumerate() {
        names::normalise(&mut obstacle.name);
        if obstacle.name.is_empty() {
            obstacle.name = format!("obstacle {index}");
        }
    }
}

/// Makes every file's path absolute.
fn make_paths_absolute(value: &mut Value, path: &str, folder: &Path) -> Checked {
    match value {
        Value::String(file) if path.ends_with(".mesh.path") || path == "flow.initial.file" => {
            *file = absolute_path(file, folder).map_err(|message| Fault::new(path, message))?;
        }
        Value::Array(list) => {
            for (index, item) in list.iter_mut().enumerate() {
                make_paths_absolute(item, &child(path, index), folder)?;
            }
        }
        Value::Object(object) => {
            for (key, item) in object {
                make_paths_absolute(item, &child(path, key), folder)?;
            }
        }
        _ => {}
    }
    Ok(())
}

fn absolute_path(file: &str, folder: &Path) -> Result<String, String> {
    if file.trim().is_empty() || file.contains(char::is_control) {
        return Err("expected the path of a file".to_owned());
    }
    let path = std::path::absolute(folder.join(file.replace('\\', "/")))
        .map_err(|error| format!("cannot make the path absolute: {error}"))?;
    let path = as_stored(&path).unwrap_or(path);
    let path = resolve_folder(&path).unwrap_or(path).into_os_string();
    path.into_string()
        .map_err(|path| format!("{} is not valid Unicode; rename the folder", path.display()))
}

/// The path as the disk spells it, which may store accents apart from their letters or not.
fn as_stored(path: &Path) -> Option<PathBuf> {
    if path.exists() {
        return Some(path.to_owned());
    }
    let wanted = text::composed(path.file_name()?.to_str()?);
    let mut entries = as_stored(path.parent()?)?.read_dir().ok()?.flatten();
    let entry = entries.find(|entry| {
        entry.file_name().to_str().is_some_and(|name| text::composed(name) == wanted)
    });
    Some(entry?.path())
}

/// Gives a file the same path by whichever way it was reached, so that scenes compare equal.
///
/// The file's own name is kept even if it is a link, as its extension tells the format.
fn resolve_folder(path: &Path) -> Option<PathBuf> {
    // On Windows the canonical form is a verbatim path, in which slashes do not separate.
    if cfg!(windows) {
        return None;
    }
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}
