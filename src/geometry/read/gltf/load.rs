//! Assembles a rig from a glTF file.

use std::path::{Path, PathBuf};

use super::channels::read_channels;
use super::file::File;
use super::hierarchy::Hierarchy;
use super::parts::read_parts;
use crate::geometry::animation::{Clip, Rig};
use crate::geometry::read::error::Problem;

/// The separate files that hold a glTF's buffers.
pub(in crate::geometry::read) fn buffer_files(path: &Path) -> Result<Vec<PathBuf>, Problem> {
    Ok(File::open(path)?.buffer_files().to_vec())
}

/// The rig with one of the file's animations, or at rest if `clip` is `None`.
pub(in crate::geometry::read) fn read(path: &Path, clip: Option<&Clip>) -> Result<Rig, Problem> {
    let file = File::open(path)?;
    let hierarchy = Hierarchy::new(file.document())?;
    let parts = read_parts(&file, &hierarchy)?;
    if parts.iter().all(|part| part.mesh.triangles.is_empty()) {
        return Err(Problem::NoFaces);
    }
    let channels = match clip {
        Some(clip) => read_channels(&file, &hierarchy, clip)?,
        None => Vec::new(),
    };
    Ok(Rig { nodes: hierarchy.into_nodes(), parts, channels })
}
