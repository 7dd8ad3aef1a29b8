//! The staggered velocity as NumPy's `.npz`: a zip archive of arrays.

#[cfg(test)]
mod tests;

use std::io::{self, Seek, Write};

use zip::ZipWriter;

use super::binary::write_array;
use super::writer::{FrameSize, FrameWriter};
use crate::flow_file::npy::Header;
use crate::flow_file::{COMPONENTS, LIQUID};
use crate::output::error::Result;
use crate::output::storage::archive::{ENTRY_OPTIONS, write_archive};
use crate::output::storage::folder::RunFolder;
use crate::scene::{Scene, Side};
use crate::simulation::Frame;

pub(super) struct Npz {
    /// The axes along which the domain wraps around.
    periodic: [bool; 3],
}

impl Npz {
    pub fn new(scene: &Scene) -> Self {
        Self { periodic: scene.domain.sides.by_axis().map(|[side, _]| side == Side::Periodic) }
    }
}

impl FrameWriter for Npz {
    fn write(&mut self, frame: &Frame, folder: &RunFolder) -> Result {
        let name = folder.frame_file("flow", frame.index, "npz");
        folder.write(&name, |out| write(frame, self.periodic, out))
    }

    fn bytes(&self, size: &FrameSize) -> f64 {
        4.0 * size.cells * (size.axes + 1.0 + size.level_sets)
    }
}

/// Writes the frame's flow. In 2D arrays have two axes, and there is no `w`.
pub(in crate::output) fn write(
    frame: &Frame,
    periodic: [bool; 3],
    out: impl Write + Seek,
) -> io::Result<()> {
    let lattice = &frame.lattice;
    let axes = lattice.dimension;
    write_archive(out, |archive| {
        let mut fields: Vec<_> =
            COMPONENTS.into_iter().zip(frame.velocity.iter().map(|faces| faces.view())).collect();
        fields.push(("solid", frame.obstacles.distance.view()));
        if let Some(distance) = frame.liquid_distance() {
            fields.push((LIQUID, distance));
        }
        for (name, field) in fields {
            start_array(archive, name, "<f4", &field.shape()[..axes])?;
            write_array(archive, field)?;
        }
        let origin = lattice.origin.to_array().map(f64::to_le_bytes);
        start_array(archive, "origin", "<f8", &[axes])?;
        archive.write_all(origin[..axes].as_flattened())?;
        for (name, value) in [("cell_size", lattice.cell_size), ("time", frame.time)] {
            start_array(archive, name, "<f8", &[])?;
            archive.write_all(&value.to_le_bytes())?;
        }
        start_array(archive, "periodic", "|b1", &[axes])?;
        archive.write_all(&periodic.map(u8::from)[..axes])
    })
}

/// Starts an entry and writes its `.npy` header. `dtype` is NumPy's code for the type.
fn start_array(
    archive: &mut ZipWriter<impl Write + Seek>,
    name: &str,
    dtype: &str,
    shape: &[usize],
) -> io::Result<()> {
    archive.start_file(format!("{name}.npy"), ENTRY_OPTIONS)?;
    let header = Header { dtype: dtype.to_owned(), fortran_order: true, shape: shape.to_vec() };
    header.write(archive)
}
