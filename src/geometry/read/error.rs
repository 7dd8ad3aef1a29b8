//! Why a mesh file could not be read.

use std::io;
use std::path::{Path, PathBuf};

use super::limits::{MAX_BYTES, MAX_SEQUENCE_TRIANGLES, MAX_TRIANGLES};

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
    #[error("it is past the limit of {MAX_TRIANGLES} triangles or {} GB; decimate it", MAX_BYTES / 1_000_000_000)]
    TooLarge,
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
    #[error("no file has that name with a number in place of the #; check the path")]
    EmptySequence,
    #[error("its files go from number {from} to number {to}; give each number one file")]
    NotConsecutive { from: u64, to: u64 },
    #[error(
        "its files have over {MAX_SEQUENCE_TRIANGLES} triangles in all; decimate them, or use fewer"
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
