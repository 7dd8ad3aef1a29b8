//! The staggered velocity as NumPy's `.npz`: a zip archive of arrays.

mod read;
#[cfg(test)]
mod tests;

use std::io::{self, Seek, Write};

use zip::ZipWriter;

use super::archive::{ENTRY, write_archive};
use super::binary::write_array;
use super::npy::Header;
use crate::simulation::Frame;
pub(crate) use read::{FlowError, read_flow, read_flow_time};

/// The names of the velocity's components.
const COMPONENTS: [&str; 3] = ["u", "v", "w"];

const LIQUID: &str = "liquid_distance";

/// Writes the frame's flow. In 2D arrays have two axes, and there is no `w`.
pub(super) fn write(frame: &Frame, periodic: [bool; 3], out: impl Write + Seek) -> io::Result<()> {
    let lattice = &frame.lattice;
    let axes = lattice.dimension;
    write_archive(out, |archive| {
        let solid = ("solid", &frame.obstacles.distance);
        let liquid = frame.liquid.as_ref().map(|distance| (LIQUID, distance));
        for (name, field) in
            COMPONENTS.into_iter().zip(&frame.velocity).chain([solid]).chain(liquid)
        {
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

fn start_array(
    archive: &mut ZipWriter<impl Write + Seek>,
    name: &str,
    dtype: &str,
    shape: &[usize],
) -> io::Result<()> {
    archive.start_file(format!("{name}.npy"), ENTRY)?;
    let header = Header { dtype: dtype.to_owned(), fortran_order: true, shape: shape.to_vec() };
    header.write(archive)
}
