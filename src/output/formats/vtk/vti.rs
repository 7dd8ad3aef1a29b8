//! The grid as VTK image data.
//!
//! This file bypasses vtkio, which rounds the origin and the spacing to single precision and can
//! only encode arrays as base64. Raw arrays go to the file straight from the frame.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use ndarray::{ArrayView3, Axis};

use crate::grid::parallel::over_range;
use crate::output::formats::binary::write_floats;
use crate::scene::Output;
use crate::simulation::Frame;

const FLOAT_BYTES: u64 = 4;

/// The cell data of one array.
enum Values<'a> {
    Scalars(ArrayView3<'a, f32>),
    Vectors(&'a (dyn Fn([usize; 3]) -> [f32; 3] + Sync)),
}

impl Values<'_> {
    fn components(&self) -> u64 {
        match self {
            Self::Scalars(_) => 1,
            Self::Vectors(_) => 3,
        }
    }

    /// The uncompressed size of one plane of constant z.
    fn plane_bytes(&self, cells: [usize; 3]) -> u64 {
        FLOAT_BYTES * self.components() * (cells[0] * cells[1]) as u64
    }

    /// The uncompressed size of the array.
    fn bytes(&self, cells: [usize; 3]) -> u64 {
        self.plane_bytes(cells) * cells[2] as u64
    }

    /// Writes the cells with index `k` along z.
    fn write_plane(
        &self,
        [nx, ny, _]: [usize; 3],
        k: usize,
        out: &mut impl Write,
    ) -> io::Result<()> {
        match self {
            Self::Scalars(array) => {
                let plane = array.index_axis(Axis(2), k).reversed_axes();
                let plane = plane.as_standard_layout();
                write_floats(out, plane.as_slice().expect("it has been laid out"))
            }
            Self::Vectors(value) => {
                let plane: Vec<_> =
                    (0..ny).flat_map(|j| (0..nx).map(move |i| value([i, j, k]))).collect();
                write_floats(out, plane.as_flattened())
            }
        }
    }

    /// The array in VTK's compressed layout, with one plane to a block. The header has the number
    /// of blocks, their uncompressed size, the size of a shorter last block (0 for none), and each
    /// block's compressed size. The blocks follow.
    fn compressed(&self, cells: [usize; 3]) -> io::Result<Vec<u8>> {
        let compress = |k: usize| {
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            self.write_plane(cells, k, &mut encoder)?;
            encoder.finish()
        };
        let blocks = over_range(0..cells[2], 1, &|planes| Vec::from_iter(planes.map(compress)));
        let blocks = blocks.into_iter().collect::<io::Result<Vec<_>>>()?;
        let mut header = vec![cells[2] as u64, self.plane_bytes(cells), 0];
        header.extend(blocks.iter().map(|block| block.len() as u64));
        let mut bytes: Vec<u8> = header.into_iter().flat_map(u64::to_le_bytes).collect();
        bytes.extend(blocks.concat());
        Ok(bytes)
    }
}

/// Writes the cell data. A 2D grid is a flat image in the plane z = 0.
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

    if settings.compress {
        write_compressed(frame, &arrays, out)?;
    } else {
        write_raw(frame, &arrays, out)?;
    }
    writeln!(out, "\n</AppendedData>\n</VTKFile>")
}

fn write_compressed(
    frame: &Frame,
    arrays: &[(&str, Values)],
    out: &mut impl Write,
) -> io::Result<()> {
    let mut compressed = Vec::new();
    for (_, values) in arrays {
        compressed.push(values.compressed(frame.lattice.cells)?);
    }
    let sizes = compressed.iter().map(|bytes| bytes.len() as u64);
    write_header(frame, arrays, sizes, r#" compressor="vtkZLibDataCompressor""#, out)?;
    for bytes in &compressed {
        out.write_all(bytes)?;
    }
    Ok(())
}

/// Writes the header, and then each array preceded by its size in 8 bytes.
fn write_raw(frame: &Frame, arrays: &[(&str, Values)], out: &mut impl Write) -> io::Result<()> {
    let cells = frame.lattice.cells;
    let sizes = arrays.iter().map(|(_, values)| 8 + values.bytes(cells));
    write_header(frame, arrays, sizes, "", out)?;
    for (_, values) in arrays {
        out.write_all(&values.bytes(cells).to_le_bytes())?;
        for k in 0..cells[2] {
            values.write_plane(cells, k, out)?;
        }
    }
    Ok(())
}

/// The XML attribute that makes viewers show the first array with so many components, if any.
fn default_array(role: &str, components: u64, arrays: &[(&str, Values)]) -> String {
    match arrays.iter().find(|(_, values)| values.components() == components) {
        Some((name, _)) => format!(r#" {role}="{name}""#),
        None => String::new(),
    }
}

/// Writes everything before the first array's data. `sizes` gives each array's bytes in the file.
fn write_header(
    frame: &Frame,
    arrays: &[(&str, Values)],
    sizes: impl Iterator<Item = u64>,
    compressor: &str,
    out: &mut impl Write,
) -> io::Result<()> {
    let [nx, ny, nz] = frame.lattice.nodes().map(|nodes| nodes - 1);
    let [x, y, z] = frame.lattice.origin.to_array();
    let h = frame.lattice.cell_size;
    let scalars = default_array("Scalars", 1, arrays);
    let vectors = default_array("Vectors", 3, arrays);
    writeln!(
        out,
        r#"<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64"{compressor}>
<ImageData WholeExtent="0 {nx} 0 {ny} 0 {nz}" Origin="{x} {y} {z}" Spacing="{h} {h} {h}">
<Piece Extent="0 {nx} 0 {ny} 0 {nz}">
<CellData{scalars}{vectors}>"#
    )?;
    let mut offset = 0;
    for ((name, values), size) in arrays.iter().zip(sizes) {
        let components = values.components();
        writeln!(
            out,
            r#"<DataArray type="Float32" Name="{name}" NumberOfComponents="{components}" format="appended" offset="{offset}"/>"#
        )?;
        offset += size;
    }
    writeln!(out, "</CellData>\n</Piece>\n</ImageData>")?;
    write!(out, "<AppendedData encoding=\"raw\">\n_")
}
