//! Why a mesh file could not be read.

use std::io;
use std::path::{Path, PathBuf};

use super::limits::{MAX_BYTES, MAX_NUMBERS, MAX_SEQUENCE_TRIANGLES, MAX_TRIANGLES, MAX_VERTICES};

/// Text that may quote a file is cut to this many characters.
const MAX_QUOTED_CHARS: usize = 200;

pub(super) const NOT_FINITE: &str = "a coordinate is missing, too large or not a number";

/// Why a mesh file could not be read.
#[derive(Debug, thiserror::Error)]
#[error("cannot read the mesh {}: {problem}", path.display())]
pub(crate) struct MeshError {
    path: PathBuf,
    problem: Problem,
}

/// A [`MeshError`] without the file's path.
#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    #[error("{0}; check the path")]
    Io(#[from] io::Error),
    #[error("it is not a file; check the path")]
    NotAFile,
    #[error(
        "its name must end in .obj, .stl, .ply, .gltf or .glb; export it in one of those formats"
    )]
    UnknownFormat,
    #[error("it is past the limit of {MAX_TRIANGLES} triangles; decimate it")]
    TooManyTriangles,
    #[error("it is past the limit of {MAX_VERTICES} vertices; decimate it")]
    TooManyVertices,
    #[error("it is past the limit of {} GB for a file; decimate it", MAX_BYTES / 1_000_000_000)]
    TooManyBytes,
    #[error(
        "its arrays are past the limit of {MAX_NUMBERS} numbers; decimate it, or export fewer \
         morph targets or keys"
    )]
    TooManyNumbers,
    #[error("it is glTF {0}, and only glTF 2 is read; export it again as glTF 2.0")]
    GltfVersion(String),
    #[error("it has no faces; export a surface, not points or lines")]
    NoFaces,
    #[error("{location}: {reason}; correct the file or export it again")]
    Malformed { location: String, reason: String },
    #[error(
        "it needs the glTF extension {0:?}, which is not read; export it without that, and \
         without Draco or meshopt compression"
    )]
    UnsupportedExtension(String),
    #[error("it has no such animation; {}", list_choices(.0))]
    NoSuchAnimation(Vec<String>),
    #[error(
        "no file has that name with a number in place of the ####, $F4 or %04d; check the path"
    )]
    EmptySequence,
    #[error("all its files have a - before the number; put the - in the path too")]
    OnlyNegativeNumbers,
    #[error("its files go from number {from} to number {to}; give each number one file")]
    NotConsecutive { from: i64, to: i64 },
    #[error(
        "its files are past the limit of {MAX_SEQUENCE_TRIANGLES} triangles in all; decimate them, \
         or use fewer"
    )]
    SequenceTooLarge,
}

fn list_choices(animations: &[String]) -> String {
    if animations.is_empty() {
        "it has none, so remove \"animation\"".into()
    } else {
        format!("the choices are {}", animations.join(", "))
    }
}

impl Problem {
    pub fn unsupported(extension: &str) -> Self {
        Self::UnsupportedExtension(extension.chars().take(MAX_QUOTED_CHARS).collect())
    }

    pub fn gltf_version(version: &str) -> Self {
        Self::GltfVersion(version.chars().filter(|c| !c.is_control()).take(10).collect())
    }

    pub fn in_file(self, path: &Path) -> MeshError {
        MeshError { path: path.to_owned(), problem: self }
    }
}

/// A file breaks the rules of its format at `location`.
pub(super) fn malformed(location: &str, reason: &str) -> Problem {
    // The reason may quote the file, whose lines may be long or not text at all.
    let words: Vec<&str> = reason
        .split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect();
    let reason = words.join(" ").chars().take(MAX_QUOTED_CHARS).collect();
    Problem::Malformed { location: location.to_owned(), reason }
}

pub(super) fn on_line(number: usize, reason: &str) -> Problem {
    malformed(&format!("line {number}"), reason)
}

pub(super) fn in_header(reason: &str) -> Problem {
    malformed("the header", reason)
}
