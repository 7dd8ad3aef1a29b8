//! Assembles a rig from a glTF file.

use std::path::{Path, PathBuf};

use super::channels::read_channels;
use super::choice::{Choice, describe};
use super::file::File;
use super::hierarchy::Hierarchy;
use super::parts::{read_parts, triangle_count};
use crate::geometry::animation::{Clip, Rig};
use crate::geometry::read::error::Problem;

/// The separate files that hold a glTF's buffers.
pub(in crate::geometry::read) fn buffer_files(path: &Path) -> Result<Vec<PathBuf>, Problem> {
    Ok(File::open(path)?.buffer_files().to_vec())
}

/// The triangles that the document announces.
pub(in crate::geometry::read) fn count_triangles(path: &Path) -> Result<usize, Problem> {
    let file = File::open(path)?;
    triangle_count(file.document(), &Hierarchy::new(file.document())?)
}

/// A line about each of the file's animations.
pub(in crate::geometry::read) fn describe_animations(path: &Path) -> Result<Vec<String>, Problem> {
    let file = File::open(path)?;
    let hierarchy = Hierarchy::new(file.document())?;
    let line =
        |index| Ok(describe(file.document(), index, &read_channels(&file, &hierarchy, index)?));
    (0..file.document().animations.len()).map(line).collect()
}

/// The rig with some of the file's animations, or at rest if `clip` is `None`. Also returns remarks
/// about that choice.
pub(in crate::geometry::read) fn read(
    path: &Path,
    clip: Option<&Clip>,
) -> Result<(Rig, Vec<String>), Problem> {
    let file = File::open(path)?;
    let hierarchy = Hierarchy::new(file.document())?;
    let parts = read_parts(&file, &hierarchy)?;
    if parts.iter().all(|part| part.mesh.triangles.is_empty()) {
        return Err(Problem::NoFaces);
    }
    let choice = Choice::new(file.document(), clip)?;
    let mut channels = Vec::new();
    for &index in choice.indices() {
        channels.extend(read_channels(&file, &hierarchy, index)?);
    }
    let remarks = choice.remarks(&hierarchy, &parts);
    Ok((Rig { nodes: hierarchy.into_nodes(), parts, channels }, remarks))
}
