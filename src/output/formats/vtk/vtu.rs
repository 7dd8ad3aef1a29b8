//! Particles as a VTK unstructured grid, in base64, the encoding that the most readers accept.

use std::io::{self, Write};

use base64::prelude::BASE64_STANDARD;
use base64::write::EncoderWriter;
use bytemuck::NoUninit;
use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, DataSet, UnstructuredGridPiece, Version,
    VertexNumbers, Vtk,
};

use crate::simulation::ParticleFrame;

/// vtkio copies every array several times. For larger sets that takes longer than advecting them.
const MAX_FOR_VTKIO: usize = 20_000;

/// Writes one vertex cell for each particle.
pub(in crate::output) fn write(particles: &ParticleFrame, out: &mut impl Write) -> io::Result<()> {
    // vtkio leaves out a count of 0 points, and no reader opens such a file.
    match particles.position.len() {
        1..=MAX_FOR_VTKIO => write_with_vtkio(particles, out),
        _ => stream(particles, out),
    }
}

fn write_with_vtkio(particles: &ParticleFrame, out: &mut impl Write) -> io::Result<()> {
    let count = particles.position.len();
    let frozen = Vec::from_iter(particles.frozen.iter().map(|&frozen| u8::from(frozen)));
    let mut point =
        vec![Attribute::vectors("velocity").with_data(particles.velocity.as_flattened().to_vec())];
    for (name, values) in particles.attributes() {
        point.push(Attribute::generic(name, 1).with_data(values.to_vec()));
    }
    point.push(Attribute::generic("id", 1).with_data(particles.id.clone()));
    point.push(Attribute::generic("frozen", 1).with_data(frozen));
    let vtk = Vtk {
        version: Version::new_xml(1, 0),
        title: String::new(),
        byte_order: ByteOrder::LittleEndian,
        file_path: None,
        data: DataSet::inline(UnstructuredGridPiece {
            points: particles.position.as_flattened().to_vec().into(),
            cells: Cells {
                cell_verts: VertexNumbers::XML {
                    connectivity: (0..count as u64).collect(),
                    offsets: (1..=count as u64).collect(),
                },
                types: vec![CellType::Vertex; count],
            },
            data: Attributes { point, cell: Vec::new() },
        }),
    };
    // Given the file itself, vtkio would hide why a write failed, or even that it did.
    write!(out, "{}", vtkio::xml::VTKFile::try_from(vtk).map_err(io::Error::other)?)
}

/// Writes the same grid straight from the particles' arrays.
fn stream(particles: &ParticleFrame, out: &mut impl Write) -> io::Result<()> {
    let points = particles.position.len();
    // Ids are 32 bits wide and unique, so the count fits too.
    let indices = Vec::from_iter(0..=points as u32);
    let mut cells = points.to_string();
    let mut offsets = &indices[1..];
    let mut kind = CellType::Vertex;
    if points == 0 {
        // meshio fails on a file without cells, and some of VTK's filters crash on a cell without
        // points. VTK reads this count as 0; Python reads it as 1, and meshio skips that cell.
        cells = "0_1".to_owned();
        offsets = &indices;
        kind = CellType::PolyVertex;
    }
    let endian = if cfg!(target_endian = "little") { "Little" } else { "Big" };
    writeln!(
        out,
        r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{endian}Endian" header_type="UInt64">
<UnstructuredGrid><Piece NumberOfPoints="{points}" NumberOfCells="{cells}">
<PointData Vectors="velocity">"#
    )?;
    stream_array("velocity", "Float32", &particles.velocity, out)?;
    for (name, values) in particles.attributes() {
        stream_array(name, "Float32", values, out)?;
    }
    stream_array("id", "UInt32", &particles.id, out)?;
    stream_array("frozen", "UInt8", &particles.frozen, out)?;
    writeln!(out, "</PointData><Points>")?;
    stream_array("Points", "Float32", &particles.position, out)?;
    writeln!(out, "</Points><Cells>")?;
    stream_array("connectivity", "UInt32", &indices[..points], out)?;
    stream_array("offsets", "UInt32", offsets, out)?;
    stream_array("types", "UInt8", &vec![kind as u8; offsets.len()], out)?;
    writeln!(out, "</Cells></Piece></UnstructuredGrid></VTKFile>")
}

fn stream_array<T: NoUninit>(
    name: &str,
    kind: &str,
    values: &[T],
    out: &mut impl Write,
) -> io::Result<()> {
    write!(out, r#"<DataArray type="{kind}" Name="{name}""#)?;
    if size_of::<T>() == size_of::<[f32; 3]>() {
        write!(out, r#" NumberOfComponents="3""#)?;
    }
    write!(out, r#" format="binary">"#)?;
    let mut encoder = EncoderWriter::new(out, &BASE64_STANDARD);
    encoder.write_all(&(size_of_val(values) as u64).to_ne_bytes())?;
    encoder.write_all(bytemuck::cast_slice(values))?;
    writeln!(encoder.finish()?, "</DataArray>")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::synthetic;

    #[test]
    fn streaming_gives_the_grid_that_vtkio_writes() {
        for count in [1, 2, 3, 1000] {
            let particles = &synthetic::frame([2; 3], count).particles[0];
            let mut built = Vec::new();
            let mut streamed = Vec::new();
            write_with_vtkio(particles, &mut built).unwrap();
            stream(particles, &mut streamed).unwrap();
            let parse = |bytes: &[u8]| Vtk::parse_xml(bytes).unwrap();
            assert_eq!(parse(&streamed), parse(&built));
        }
    }
}
