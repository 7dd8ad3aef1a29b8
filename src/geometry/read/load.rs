//! Chooses a reader by a file's name, and loads a mesh or an animation with it.

use std::fs;
use std::path::{Path, PathBuf};

use super::bytes::read_bytes;
use super::error::{MeshError, Problem};
use super::limits::MAX_SEQUENCE_TRIANGLES;
use super::polygons::check_finite;
use super::sequence::{self, is_sequence};
use super::{gltf, obj, ply, stl};
use crate::geometry::Mesh;
use crate::geometry::animation::{Clip, Poses, Sequence};

impl Mesh {
    /// Reads a file in the format that its extension names, and triangulates its polygons. A glTF is
    /// read in its rest pose.
    ///
    /// The mesh has at least one triangle, valid indices and finite coordinates.
    pub fn read(path: &Path) -> Result<Self, MeshError> {
        read_mesh(path).map_err(|problem| problem.in_file(path))
    }
}

impl Poses {
    /// Reads a glTF with one of its animations.
    pub fn of_rig(path: &Path, clip: &Clip) -> Result<Self, MeshError> {
        let rig = gltf::read(path, Some(clip)).map_err(|problem| problem.in_file(path))?;
        check_finite(&rig.mesh(0.0).vertices).map_err(|problem| problem.in_file(path))?;
        Ok(Self::Rig(rig))
    }

    /// Reads numbered files, to be played at `fps` files per second.
    pub fn of_sequence(pattern: &Path, fps: f64) -> Result<Self, MeshError> {
        let paths = sequence::files(pattern).map_err(|problem| problem.in_file(pattern))?;
        let mut meshes = Vec::new();
        let mut triangle_count = 0;
        for path in paths {
            let mesh = Mesh::read(&path)?;
            triangle_count += mesh.triangles.len();
            if triangle_count > MAX_SEQUENCE_TRIANGLES {
                return Err(Problem::SequenceTooLarge.in_file(pattern));
            }
            meshes.push(mesh);
        }
        Ok(Self::Sequence(Sequence::new(meshes, fps)))
    }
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

fn read_mesh(path: &Path) -> Result<Mesh, Problem> {
    if is_gltf(path) {
        let mesh = gltf::read(path, None)?.mesh(0.0);
        check_finite(&mesh.vertices)?;
        return Ok(mesh);
    }
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let parse = match extension.to_str() {
        Some("obj") => obj::parse,
        Some("ply") => ply::parse,
        Some("stl") => stl::parse,
        _ => {
            // A wrong path is reported in preference to a wrong extension.
            let is_file = fs::metadata(path)?.is_file();
            return Err(if is_file { Problem::UnknownFormat } else { Problem::NotAFile });
        }
    };
    parse(&read_bytes(path)?)?.into_mesh()
}
