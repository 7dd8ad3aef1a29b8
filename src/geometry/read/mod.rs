//! Reads meshes from OBJ, STL and PLY files.

mod obj;
mod ply;
mod stl;

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::{fs, io};

use glam::DVec3;

use super::Mesh;
use super::triangulate::triangulate;

/// The most triangles that a mesh file may hold.
pub(crate) const MAX_TRIANGLES: usize = 20_000_000;

/// Triangulating a face takes time that grows with the square of its corners.
const MAX_CORNERS: usize = 10_000;

/// Room for [`MAX_TRIANGLES`] in ASCII STL, the longest of the formats.
const MAX_BYTES: u64 = 300 * MAX_TRIANGLES as u64;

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
    #[error("its name must end in .obj, .stl or .ply; export it in one of those formats")]
    UnknownFormat,
    #[error("it is past the limit of {MAX_TRIANGLES} triangles or {} GB; decimate it", MAX_BYTES / 1_000_000_000)]
    TooLarge,
    #[error("it has no faces; export a surface, not points or lines")]
    NoFaces,
    #[error("{place}: {fault}; correct the file or export it again")]
    Malformed { place: String, fault: String },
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
    /// Reads an OBJ, STL or PLY file, told by its extension, and triangulates its polygons.
    ///
    /// The mesh has between 1 and [`MAX_TRIANGLES`] triangles, valid indices and finite coordinates.
    pub fn read(path: &Path) -> Result<Self, MeshError> {
        read_file(path).map_err(|problem| MeshError { path: path.to_owned(), problem })
    }
}

fn read_file(path: &Path) -> Result<Mesh, Problem> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(Problem::NotAFile);
    }
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let parse = match extension.to_str() {
        Some("obj") => obj::parse,
        Some("ply") => ply::parse,
        Some("stl") => stl::parse,
        _ => return Err(Problem::UnknownFormat),
    };
    if metadata.len() > MAX_BYTES {
        return Err(Problem::TooLarge);
    }
    parse(&fs::read(path)?)?.into_mesh()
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
        if let Some(index) = vertices.iter().position(|v| !v.as_vec3().is_finite()) {
            return Err(malformed(&format!("vertex {}", index + 1), NOT_FINITE));
        }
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
