//! The grid as VTK image data.
//!
//! This file bypasses vtkio, which rounds the origin and the spacing to single precision and can
//! only encode arrays as base64. Raw arrays go to the file straight from the frame.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use ndarray::{Array3, Axis};

use crate::grid::parallel::over_range;
use crate::output::formats::binary::write_floats;
use crate::scene::Output;
use crate::simulation::Frame;

/// An array of the file.
enum Values<'a> {
    Scalars(&'a Array3<f32>),
    Vectors(&'a (dyn Fn([usize; 3]) -> [f32; 3] + Sync)),
}

impl Values<'_> {
    fn components(&self) -> u64 {
        if matches!(self, Self::Scalars(_)) { 1 } else { 3 }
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
                write_floats(
                    out,
                    plane.as_standard_layout().as_slice().expect("it has been laid out"),
                )
            }
            Self::Vectors(value) => {
                let plane: Vec<_> =
                    (0..ny).flat_map(|j| (0..nx).map(move |i| value([i, j, k]))).collect();
                write_floats(out, plane.as_flattened())
            }
        }
    }

    /// The array as VTK's compressor has it, with a plane as a block: the count and the size of the blocks, 0 as the
    /// last is not shorter, each one's compressed size, and then the blocks.
    fn compressed(&self, cells: [usize; 3]) -> io::Result<Vec<u8>> {
        let compress = |k: usize| {
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            self.write_plane(cells, k, &mut encoder).and_then(|()| encoder.finish())
        };
        let blocks = over_range(0..cells[2], 1, &|planes| Vec::from_iter(planes.map(compress)));
        let blocks = blocks.into_iter().collect::<io::Result<Vec<_>>>()?;
        let head = [cells[2] as u64, 4 * self.components() * (cells[0] * cells[1]) as u64, 0];
        let sizes = head.into_iter().chain(blocks.iter().map(|block| block.len() as u64));
        Ok([sizes.flat_map(u64::to_le_bytes).collect(), blocks.concat()].concat())
    }
}

/// Writes the cell data. A 2D grid is a flat image in the plane z = 0.
pub(in crate::output) fn write(
    frame: &Frame,
    settings: &Output,
    out: &mut impl Write,
) -> io::Result<()> {
    let (cells, velocity) = (frame.lattice.cells, |cell| frame.cell_velocity(cell));
    let vorticity = frame
        .vorticity
        .as_ref()
        .map(|parts| |cell: [usize; 3]| parts.each_ref().map(|part| part[cell]));
    let mut arrays: Vec<_> =
        frame.scalars.iter().map(|(name, array)| (*name, Values::Scalars(array))).collect();
    arrays.extend(frame.liquid.as_ref().map(|distance| ("liquid", Values::Scalars(distance))));
    arrays.push(("solid", Values::Scalars(&frame.obstacles.fraction)));
    arrays.extend(frame.pressure.as_ref().map(|pressure| ("pressure", Values::Scalars(pressure))));
    arrays.push(("velocity", Values::Vectors(&velocity)));
    arrays.retain(|(name, _)| *name == "pressure" || settings.keeps(name));
    arrays.extend(vorticity.as_ref().map(|vorticity| ("vorticity", Values::Vectors(vorticity))));

    let raw_bytes = |values: &Values| {
        4 * values.components() * cells.iter().map(|&count| count as u64).product::<u64>()
    };
    if settings.compress {
        let packed = arrays
            .iter()
            .map(|(_, values)| values.compressed(cells))
            .collect::<io::Result<Vec<_>>>()?;
        let sizes = packed.iter().map(|bytes| bytes.len() as u64);
        write_header(frame, &arrays, sizes, r#" compressor="vtkZLibDataCompressor""#, out)?;
        packed.iter().try_for_each(|bytes| out.write_all(bytes))?;
    } else {
        write_header(
            frame,
            &arrays,
            arrays.iter().map(|(_, values)| 8 + raw_bytes(values)),
            "",
            out,
        )?;
        for (_, values) in &arrays {
            out.write_all(&raw_bytes(values).to_le_bytes())?;
            (0..cells[2]).try_for_each(|k| values.write_plane(cells, k, out))?;
        }
    }
    writeln!(out, "\n</AppendedData>\n</VTKFile>")
}

/// Everything before the first array. Viewers show the first scalar and the first vector.
fn write_header(
    frame: &Frame,
    arrays: &[(&str, Values)],
    sizes: impl Iterator<Item = u64>,
    compressor: &str,
    out: &mut impl Write,
) -> io::Result<()> {
    let [nx, ny, nz] = frame.lattice.nodes().map(|nodes| nodes - 1);
    let ([x, y, z], h) = (frame.lattice.origin.to_array(), frame.lattice.cell_size);
    let [scalars, vectors] = [("Scalars", 1), ("Vectors", 3)].map(|(role, components)| {
        let first = arrays.iter().find(|(_, values)| values.components() == components);
        first.map_or(String::new(), |(name, _)| format!(r#" {role}="{name}""#))
    });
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
