//! Particles as a VTK unstructured grid, in base64, which the most readers take.

use std::io::{self, Write};

use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, DataSet, UnstructuredGridPiece, Version,
    VertexNumbers, Vtk,
};

use crate::simulation::ParticleFrame;

/// Writes one vertex cell for each particle.
pub(super) fn write(particles: &ParticleFrame, out: &mut impl Write) -> io::Result<()> {
    let frozen = Vec::from_iter(particles.frozen.iter().map(|&frozen| u8::from(frozen)));
    let point = vec![
        Attribute::vectors("velocity").with_data(particles.velocity.as_flattened().to_vec()),
        Attribute::generic("age", 1).with_data(particles.age.clone()),
        Attribute::generic("id", 1).with_data(particles.id.clone()),
        Attribute::generic("frozen", 1).with_data(frozen),
    ];
    let vtk = Vtk {
        version: Version::new_xml(1, 0),
        title: String::new(),
        byte_order: ByteOrder::LittleEndian,
        file_path: None,
        data: DataSet::inline(UnstructuredGridPiece {
            points: particles.position.as_flattened().to_vec().into(),
            cells: vertex_cells(particles.position.len()),
            data: Attributes {
                point,
                cell: Vec::new(),
            },
        }),
    };
    vtk.write_xml(out).map_err(io::Error::other)
}

fn vertex_cells(count: usize) -> Cells {
    let (offsets, types) = match count {
        // meshio fails on a file without cells, so an empty frame has one cell of no points.
        0 => (vec![0], vec![CellType::PolyVertex]),
        _ => ((1..=count as u64).collect(), vec![CellType::Vertex; count]),
    };
    let cell_verts = VertexNumbers::XML {
        connectivity: (0..count as u64).collect(),
        offsets,
    };
    Cells { cell_verts, types }
}
