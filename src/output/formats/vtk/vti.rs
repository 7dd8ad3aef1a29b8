//! The grid as VTK image data.
//!
//! This file bypasses vtkio, which rounds the origin and the spacing to single precision and can
//! only encode arrays as base64. Raw arrays go to the file straight from the frame.

use std::io::{self, Write};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use base64::write::EncoderWriter;

use super::cells::{CellArray, Layout, Values};
use crate::grid::Lattice;
use crate::scene::{Encoding, Output};
use crate::simulation::Frame;

const END_OF_IMAGE: &str = "</CellData>\n</Piece>\n</ImageData>";

/// Writes the cell data. A 2D grid is a flat image in the plane z = 0.
///
/// ParaView's filters keep the extent of the first frame that they see. So an adaptive frame is written
/// as the whole domain, and is always compressed, which leaves next to nothing of its empty part.
pub(in crate::output) fn write(
    frame: &Frame,
    settings: &Output,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut arrays = Vec::new();
    for (name, array) in frame.scalars() {
        if settings.keeps(name) {
            arrays.push((name, Values::Scalars(array)));
        }
    }
    if let Some(distance) = frame.liquid_distance()
        && settings.keeps("liquid")
    {
        arrays.push(("liquid", Values::Scalars(distance)));
    }
    if settings.keeps("solid") {
        arrays.push(("solid", Values::Scalars(frame.solid_fraction())));
    }
    // A frame has a pressure or a vorticity only if the scene asks for it.
    if let Some(pressure) = frame.pressure() {
        arrays.push(("pressure", Values::Scalars(pressure)));
    }
    let velocity = |cell| frame.cell_velocity(cell);
    if settings.keeps("velocity") {
        arrays.push(("velocity", Values::Vectors(&velocity)));
    }
    let vorticity;
    if let Some(components) = &frame.vorticity {
        vorticity = |cell: [usize; 3]| components.each_ref().map(|component| component[cell]);
        arrays.push(("vorticity", Values::Vectors(&vorticity)));
    }

    let lattice = frame.whole.as_ref().map_or(frame.lattice, |whole| whole.lattice);
    let corner = lattice.to_cells(frame.lattice.origin).round().as_usizevec3().to_array();
    let layout = Layout { image: lattice.cells, corner, window: frame.lattice.cells };
    let place = |(name, values)| {
        let whole = frame.whole.as_ref().filter(|whole| !whole.still.mesh.triangles.is_empty());
        let backdrop = whole.filter(|_| name == "solid").map(|whole| &whole.still.fraction);
        CellArray { name, values, backdrop, layout }
    };
    let arrays: Vec<_> = arrays.into_iter().map(place).collect();

    let compress = settings.compress || layout.window != layout.image;
    write_header(&lattice, &arrays, compress, out)?;
    match settings.encoding {
        Encoding::Raw => write_appended(&arrays, compress, out)?,
        Encoding::Base64 => write_inline(&arrays, compress, out)?,
    }
    writeln!(out, "</VTKFile>")
}

fn write_appended(arrays: &[CellArray], compress: bool, out: &mut impl Write) -> io::Result<()> {
    let mut compressed = Vec::new();
    let mut offset = 0;
    for array in arrays {
        writeln!(out, r#"{} format="appended" offset="{offset}"/>"#, opening_tag(array))?;
        if compress {
            let bytes = array.compressed()?.concat();
            offset += bytes.len() as u64;
            compressed.push(bytes);
        } else {
            offset += 8 + array.bytes();
        }
    }
    write!(out, "{END_OF_IMAGE}\n<AppendedData encoding=\"raw\">\n_")?;
    if compress {
        compressed.iter().try_for_each(|bytes| out.write_all(bytes))?;
    } else {
        arrays.iter().try_for_each(|array| array.write_uncompressed(out))?;
    }
    writeln!(out, "\n</AppendedData>")
}

fn write_inline(arrays: &[CellArray], compress: bool, out: &mut impl Write) -> io::Result<()> {
    for array in arrays {
        write!(out, r#"{} format="binary">"#, opening_tag(array))?;
        if compress {
            // VTK encodes the header apart from the blocks.
            for part in array.compressed()? {
                out.write_all(BASE64_STANDARD.encode(part).as_bytes())?;
            }
        } else {
            let mut encoder = EncoderWriter::new(&mut *out, &BASE64_STANDARD);
            array.write_uncompressed(&mut encoder)?;
            encoder.finish()?;
        }
        writeln!(out, "</DataArray>")?;
    }
    writeln!(out, "{END_OF_IMAGE}")
}

/// The start of an array's tag, which is still open for more attributes.
fn opening_tag(array: &CellArray) -> String {
    let (name, components) = (array.name, array.components());
    format!(r#"<DataArray type="Float32" Name="{name}" NumberOfComponents="{components}""#)
}

/// The XML attribute that makes viewers show the first array with so many components, if any.
fn default_array(role: &str, components: usize, arrays: &[CellArray]) -> String {
    match arrays.iter().find(|array| array.components() == components) {
        Some(array) => format!(r#" {role}="{}""#, array.name),
        None => String::new(),
    }
}

/// Writes everything before the first array.
fn write_header(
    lattice: &Lattice,
    arrays: &[CellArray],
    compress: bool,
    out: &mut impl Write,
) -> io::Result<()> {
    let [nx, ny, nz] = lattice.nodes().map(|nodes| nodes - 1);
    let [x, y, z] = lattice.origin.to_array();
    let h = lattice.cell_size;
    let compressor = if compress { r#" compressor="vtkZLibDataCompressor""# } else { "" };
    let scalars = default_array("Scalars", 1, arrays);
    let vectors = default_array("Vectors", 3, arrays);
    writeln!(
        out,
        r#"<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64"{compressor}>
<ImageData WholeExtent="0 {nx} 0 {ny} 0 {nz}" Origin="{x} {y} {z}" Spacing="{h} {h} {h}">
<Piece Extent="0 {nx} 0 {ny} 0 {nz}">
<CellData{scalars}{vectors}>"#
    )
}
