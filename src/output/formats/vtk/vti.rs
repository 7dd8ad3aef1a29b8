//! The grid as VTK image data.
//!
//! This file bypasses vtkio, which rounds the origin and the spacing to single precision and can
//! only encode arrays as base64. Raw arrays go to the file straight from the frame.

use std::io::{self, Write};

use crate::output::formats::binary::{write_array, write_floats};
use crate::simulation::Frame;

/// Writes the cell data. A 2D grid is a flat image in the plane z = 0.
pub(in crate::output) fn write(frame: &Frame, out: &mut impl Write) -> io::Result<()> {
    let mut scalars: Vec<_> = frame.scalars.iter().map(|(name, array)| (*name, array)).collect();
    scalars.extend(frame.liquid.as_ref().map(|distance| ("liquid", distance)));
    scalars.push(("solid", &frame.obstacles.fraction));
    scalars.extend(frame.pressure.as_ref().map(|pressure| ("pressure", pressure)));
    let names: Vec<_> = scalars.iter().map(|&(name, _)| name).collect();
    let [nx, ny, nz] = frame.lattice.cells;
    let scalar_bytes = 4 * nx as u64 * ny as u64 * nz as u64;

    write_header(frame, &names, scalar_bytes, out)?;
    for (_, array) in scalars {
        out.write_all(&scalar_bytes.to_le_bytes())?;
        write_array(out, array)?;
    }
    let mut row = Vec::with_capacity(nx);
    let mut write_vectors = |value: &dyn Fn([usize; 3]) -> [f32; 3]| {
        out.write_all(&(3 * scalar_bytes).to_le_bytes())?;
        ndarray::indices((nz, ny)).into_iter().try_for_each(|(k, j)| {
            row.clear();
            row.extend((0..nx).map(|i| value([i, j, k])));
            write_floats(out, row.as_flattened())
        })
    };
    write_vectors(&|cell| frame.cell_velocity(cell))?;
    if let Some(vorticity) = &frame.vorticity {
        write_vectors(&|cell| vorticity.each_ref().map(|component| component[cell]))?;
    }
    writeln!(out, "\n</AppendedData>\n</VTKFile>")
}

/// Everything before the first array. The first of `scalars` is the one that viewers show.
fn write_header(
    frame: &Frame,
    scalars: &[&str],
    scalar_bytes: u64,
    out: &mut impl Write,
) -> io::Result<()> {
    let [nx, ny, nz] = frame.lattice.nodes().map(|nodes| nodes - 1);
    let [x, y, z] = frame.lattice.origin.to_array();
    let (h, shown) = (frame.lattice.cell_size, scalars[0]);
    writeln!(
        out,
        r#"<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="0 {nx} 0 {ny} 0 {nz}" Origin="{x} {y} {z}" Spacing="{h} {h} {h}">
<Piece Extent="0 {nx} 0 {ny} 0 {nz}">
<CellData Scalars="{shown}" Vectors="velocity">"#
    )?;
    let arrays = (scalars.iter().map(|&name| (name, 1))).chain([("velocity", 3)]);
    let mut offset = 0;
    for (name, components) in arrays.chain(frame.vorticity.iter().map(|_| ("vorticity", 3))) {
        writeln!(
            out,
            r#"<DataArray type="Float32" Name="{name}" NumberOfComponents="{components}" format="appended" offset="{offset}"/>"#
        )?;
        offset += 8 + components * scalar_bytes;
    }
    writeln!(out, "</CellData>\n</Piece>\n</ImageData>")?;
    write!(out, "<AppendedData encoding=\"raw\">\n_")
}
