//! Chooses a reader by a file's name, and loads a mesh or an animation with it.

use std::fs;
use std::path::{Path, PathBuf};

use super::bytes::read_bytes;
use super::count::count_triangles;
use super::error::{MeshError, Problem};
use super::limits::{MAX_SEQUENCE_TRIANGLES, MAX_TRIANGLES};
use super::polygons::check_finite;
use super::sequence::{self, is_sequence};
use super::{gltf, obj, ply, stl};
use crate::geometry::Mesh;
use crate::geometry::animation::{Clip, Poses, Sequence};

/// What was read from a mesh's files.
pub(crate) struct MeshFile<T> {
    pub contents: T,
    /// What will not move as the files' author meant it to, each with its remedy.
    pub remarks: Vec<String>,
}

impl Mesh {
    /// Reads a file in the format that its extension names, and triangulates its polygons. A glTF is
    /// read in its rest pose.
    ///
    /// The mesh has at least one triangle, valid indices and finite coordinates.
    pub fn read(path: &Path) -> Result<Self, MeshError> {
        Ok(MeshFile::still(path)?.contents)
    }
}

impl MeshFile<Mesh> {
    /// As [`Mesh::read`].
    pub fn still(path: &Path) -> Result<Self, MeshError> {
        read_mesh(path).map_err(|problem| problem.in_file(path))
    }
}

impl MeshFile<Poses> {
    /// Reads a glTF with some of its animations.
    pub fn rig(path: &Path, clip: &Clip) -> Result<Self, MeshError> {
        let in_file = |problem: Problem| problem.in_file(path);
        let (rig, remarks) = gltf::read(path, Some(clip)).map_err(in_file)?;
        check_finite(&rig.mesh(0.0).vertices).map_err(in_file)?;
        Ok(Self { contents: Poses::Rig(rig), remarks })
    }

    /// Reads numbered files, to be played at `fps` files per second.
    pub fn sequence(pattern: &Path, fps: f64) -> Result<Self, MeshError> {
        let paths = sequence::files(pattern).map_err(|problem| problem.in_file(pattern))?;
        let add = |total: usize, count: usize| match total.saturating_add(count) {
            total if total <= MAX_SEQUENCE_TRIANGLES => Ok(total),
            _ => Err(Problem::SequenceTooLarge.in_file(pattern)),
        };
        let mut expected = 0;
        for path in &paths {
            expected = add(expected, least_triangles(path).map_err(|error| error.in_file(path))?)?;
        }
        // The polygons of a PLY may have more triangles than were counted.
        let mut found = 0;
        let mut meshes = Vec::new();
        for path in &paths {
            let mesh = Mesh::read(path)?;
            found = add(found, mesh.triangles.len())?;
            meshes.push(mesh);
        }

        let sequence = Sequence::new(meshes, fps);
        let name = |frame: usize| paths[frame].file_name().unwrap_or_default().display();
        let remark = sequence.first_mismatch().map(|frame| {
            format!(
                "{} and {} do not number their vertices alike, so the surface moves to its nearest \
                 points, which loses any spin and sliding; export OBJ or PLY files with the same \
                 vertices in each",
                name(frame),
                name(frame + 1)
            )
        });
        Ok(Self { contents: Poses::Sequence(sequence), remarks: remark.into_iter().collect() })
    }
}

/// A line about each animation in a file.
pub(crate) fn animations_of(path: &Path) -> Result<Vec<String>, MeshError> {
    if !is_gltf(path) || is_sequence(path) {
        return Ok(Vec::new());
    }
    gltf::describe_animations(path).map_err(|problem| problem.in_file(path))
}

/// Every file that reading a mesh opens.
pub(crate) fn files_of_mesh(path: &Path) -> Result<Vec<PathBuf>, MeshError> {
    let mut files = if is_sequence(path) {
        sequence::files(path).map_err(|problem| problem.in_file(path))?
    } else {
        vec![path.to_owned()]
    };
    let mut buffer_files = Vec::new();
    for file in &files {
        if is_gltf(file) {
            buffer_files.extend(gltf::buffer_files(file).map_err(|problem| problem.in_file(file))?);
        }
    }
    files.append(&mut buffer_files);
    Ok(files)
}

/// Whether a file's extension is `.gltf` or `.glb`.
pub(crate) fn is_gltf(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    extension.eq_ignore_ascii_case("gltf") || extension.eq_ignore_ascii_case("glb")
}

fn lowercase_extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// A lower bound on a file's triangles, which is within the limit.
fn least_triangles(path: &Path) -> Result<usize, Problem> {
    let count = if is_gltf(path) {
        gltf::count_triangles(path)?
    } else {
        count_triangles(path, &lowercase_extension(path))?
    };
    if count > MAX_TRIANGLES { Err(Problem::TooManyTriangles) } else { Ok(count) }
}

fn read_mesh(path: &Path) -> Result<MeshFile<Mesh>, Problem> {
    if is_gltf(path) {
        let (rig, remarks) = gltf::read(path, None)?;
        let mesh = rig.mesh(0.0);
        check_finite(&mesh.vertices)?;
        return Ok(MeshFile { contents: mesh, remarks });
    }
    let parse = match lowercase_extension(path).as_str() {
        "obj" => obj::parse,
        "ply" => ply::parse,
        "stl" => stl::parse,
        _ => {
            // A wrong path is reported in preference to a wrong extension.
            let is_file = fs::metadata(path)?.is_file();
            return Err(if is_file { Problem::UnknownFormat } else { Problem::NotAFile });
        }
    };
    least_triangles(path)?;
    Ok(MeshFile { contents: parse(&read_bytes(path)?)?.into_mesh()?, remarks: Vec::new() })
}
