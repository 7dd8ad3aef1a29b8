//! Reads meshes from OBJ, STL, PLY and glTF files.

mod gltf;
mod obj;
mod ply;
mod sequence;
mod stl;

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::{fs, io};

use glam::DVec3;

pub(crate) use self::sequence::is_sequence;
use super::Mesh;
use super::animation::{Clip, Poses};
use super::triangulate::triangulate;

/// The most triangles that a mesh file may hold.
pub(crate) const MAX_TRIANGLES: usize = 20_000_000;

/// Triangulating a face takes time that grows with the square of its corners.
const MAX_CORNERS: usize = 10_000;

/// Room for [`MAX_TRIANGLES`] in ASCII STL, the longest of the formats.
const MAX_BYTES: u64 = 300 * MAX_TRIANGLES as u64;

/// All files of a sequence are kept in memory, at about 25 bytes a triangle.
const MAX_SEQUENCE: usize = 100_000_000;

const MAX_FAULT_CHARS: usize = 200;

/// Why a mesh file could not be read.
#[derive(Debug, thiserror::Error)]
#[error("cannot read the mesh {}: {problem}", path.display())]
pub(crate) struct MeshError {
    path: PathBuf,
    problem: Problem,
}

#[derive(Debug, thiserror::Error)]
enum Problem {
    #[error("{0}; check the path")]
    Io(#[from] io::Error),
    #[error("it is not a file; check the path")]
    NotAFile,
    #[error(
        "its name must end in .obj, .stl, .ply, .gltf or .glb; export it in one of those formats"
    )]
    UnknownFormat,
    #[error("it is past the limit of {MAX_TRIANGLES} triangles or {} GB; decimate it", MAX_BYTES / 1_000_000_000)]
    TooLarge,
    #[error("it has no faces; export a surface, not points or lines")]
    NoFaces,
    #[error("{place}: {fault}; correct the file or export it again")]
    Malformed { place: String, fault: String },
    #[error(
        "it needs the glTF extension {0:?}, which is not read; export it without that, and \
         without Draco or meshopt compression"
    )]
    Unsupported(String),
    #[error("it has no such animation; {}", choices(.0))]
    NoSuchAnimation(Vec<String>),
    #[error("no file has that name with a number in place of the #; check the path")]
    NoFiles,
    #[error("its files go from number {0} to number {1}; give each number one file")]
    Gap(u64, u64),
    #[error("its files have over {MAX_SEQUENCE} triangles in all; decimate them, or use fewer")]
    TooLong,
}

fn choices(animations: &[String]) -> String {
    match animations {
        [] => "it has none, so remove \"animation\"".into(),
        _ => format!("the choices are {}", animations.join(", ")),
    }
}

impl Problem {
    fn unsupported(extension: &str) -> Self {
        Self::Unsupported(extension.chars().take(MAX_FAULT_CHARS).collect())
    }

    fn of(self, path: &Path) -> MeshError {
        MeshError { path: path.to_owned(), problem: self }
    }
}

fn malformed(place: &str, fault: &str) -> Problem {
    // A fault quotes the file, which may be long or not text at all.
    let words = fault.split(|c: char| c.is_whitespace() || c.is_control());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    let fault = words.join(" ").chars().take(MAX_FAULT_CHARS).collect();
    Problem::Malformed { place: place.to_owned(), fault }
}

fn on_line(number: usize, fault: &str) -> Problem {
    malformed(&format!("line {number}"), fault)
}

fn in_header(fault: &str) -> Problem {
    malformed("the header", fault)
}

impl Mesh {
    /// Reads a file, told by its extension, and triangulates its polygons. A glTF is at rest.
    ///
    /// The mesh has between 1 and [`MAX_TRIANGLES`] triangles, valid indices and finite coordinates.
    pub fn read(path: &Path) -> Result<Self, MeshError> {
        read_file(path).map_err(|problem| problem.of(path))
    }
}

impl Poses {
    /// Reads a glTF with one of its animations.
    pub fn of_rig(path: &Path, clip: &Clip) -> Result<Self, MeshError> {
        let rig = gltf::read(path, Some(clip)).and_then(|rig| finite(rig.mesh(0.0)).map(|_| rig));
        rig.map(Self::Rig).map_err(|problem| problem.of(path))
    }

    /// Reads numbered files, of which `fps` pass in a second.
    pub fn of_sequence(pattern: &Path, fps: f64) -> Result<Self, MeshError> {
        let (mut meshes, mut triangles) = (Vec::new(), 0);
        for path in sequence::files(pattern).map_err(|problem| problem.of(pattern))? {
            let mesh = Mesh::read(&path)?;
            triangles += mesh.triangles.len();
            if triangles > MAX_SEQUENCE {
                return Err(Problem::TooLong.of(pattern));
            }
            meshes.push(mesh);
        }
        Ok(Self::Sequence { meshes, fps })
    }
}

/// Every file that reading a mesh opens.
pub(crate) fn files_of_mesh(path: &Path) -> Result<Vec<PathBuf>, MeshError> {
    let named = if is_sequence(path) { sequence::files(path) } else { Ok(vec![path.to_owned()]) };
    let mut files = named.map_err(|problem| problem.of(path))?;
    for file in files.clone().iter().filter(|file| is_gltf(file)) {
        files.extend(gltf::other_files(file).map_err(|problem| problem.of(file))?);
    }
    Ok(files)
}

/// Whether a file is a glTF, by its name.
pub(crate) fn is_gltf(path: &Path) -> bool {
    path.extension().is_some_and(|extension| {
        ["gltf", "glb"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    })
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, Problem> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(Problem::NotAFile);
    }
    if metadata.len() > MAX_BYTES {
        return Err(Problem::TooLarge);
    }
    Ok(fs::read(path)?)
}

fn read_file(path: &Path) -> Result<Mesh, Problem> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let parse = match extension.to_str() {
        Some("obj") => obj::parse,
        Some("ply") => ply::parse,
        Some("stl") => stl::parse,
        _ if is_gltf(path) => return finite(gltf::read(path, None)?.mesh(0.0)),
        _ if fs::metadata(path)?.is_file() => return Err(Problem::UnknownFormat),
        _ => return Err(Problem::NotAFile),
    };
    parse(&read_bytes(path)?)?.into_mesh()
}

fn finite(mesh: Mesh) -> Result<Mesh, Problem> {
    match mesh.vertices.iter().position(|vertex| !vertex.as_vec3().is_finite()) {
        Some(index) => Err(malformed(&format!("vertex {}", index + 1), NOT_FINITE)),
        None => Ok(mesh),
    }
}

/// Faces as a file gives them, not yet checked.
#[derive(Default)]
struct Polygons {
    vertices: Vec<DVec3>,
    /// Each face's vertex indices, one face after another.
    corners: Vec<u32>,
    /// How many corners each face has.
    sizes: Vec<usize>,
}

impl Polygons {
    fn into_mesh(self) -> Result<Mesh, Problem> {
        let Self { vertices, corners, sizes } = self;
        let Mesh { vertices, .. } = finite(Mesh { vertices, triangles: Vec::new() })?;
        let count = sizes.iter().map(|size| size.saturating_sub(2)).sum();
        if count > MAX_TRIANGLES {
            return Err(Problem::TooLarge);
        }
        let mut triangles = Vec::with_capacity(count);
        let mut rest = corners.as_slice();
        for (size, number) in sizes.into_iter().zip(1_usize..) {
            let polygon = rest.split_off(..size).expect("the sizes add up to the corners");
            if size < 3 {
                // A point or a line has no area.
                continue;
            }
            let refuse = |fault: String| Err(malformed(&format!("face {number}"), &fault));
            if size > MAX_CORNERS {
                return refuse(format!("a face may have up to {MAX_CORNERS} corners, not {size}"));
            }
            let known = vertices.len();
            if let Some(index) = polygon.iter().find(|&&index| index as usize >= known) {
                return refuse(format!("index {index} is past the last of {known} vertices"));
            }
            triangulate(polygon, &vertices, &mut triangles);
        }
        if triangles.is_empty() {
            return Err(Problem::NoFaces);
        }
        Ok(Mesh { vertices, triangles })
    }
}

const NOT_FINITE: &str = "a coordinate is missing, too large or not a number";
