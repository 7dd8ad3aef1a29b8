//! Particles and meshes as binary little-endian PLY.

use std::io::{self, Write};

use ply_rs_bw::ply::{
    Addable, ElementDef, Encoding, Header, PropertyAccess, PropertyDef, PropertyType, ScalarType,
};
use ply_rs_bw::writer::Writer;

use crate::geometry::Mesh;
use crate::simulation::ParticleFrame;

/// Writes `float x y z vx vy vz age`, `uint id` and `uchar frozen`.
pub(super) fn write_particles(set: &ParticleFrame, out: &mut impl Write) -> io::Result<()> {
    let floats = ["x", "y", "z", "vx", "vy", "vz", "age"].map(|name| (name, FLOAT));
    let integers = [
        ("id", PropertyType::Scalar(ScalarType::UInt)),
        ("frozen", PropertyType::Scalar(ScalarType::UChar)),
    ];
    let count = set.position.len();
    let vertex = element("vertex", count, floats.into_iter().chain(integers));
    write_header(&[&vertex], out)?;
    let particles = (0..count).map(|index| Vertex {
        position: set.position[index],
        vector: set.velocity[index],
        age: set.age[index],
        id: set.id[index],
        frozen: set.frozen[index],
    });
    write_elements(&vertex, particles, out)
}

/// Writes triangles for flat shading, which keeps the edges of solids sharp.
pub(super) fn write_mesh(mesh: &Mesh, out: &mut impl Write) -> io::Result<()> {
    write_triangles(mesh, &["x", "y", "z"], &[], out)
}

/// Writes triangles with a normal at each vertex.
pub(super) fn write_smooth_mesh(mesh: &Mesh, out: &mut impl Write) -> io::Result<()> {
    let normals = mesh.vertex_normals();
    write_triangles(mesh, &["x", "y", "z", "nx", "ny", "nz"], &normals, out)
}

fn write_triangles(
    mesh: &Mesh,
    properties: &[&'static str],
    normals: &[glam::DVec3],
    out: &mut impl Write,
) -> io::Result<()> {
    let floats = properties.iter().map(|&name| (name, FLOAT));
    let vertex = element("vertex", mesh.vertices.len(), floats);
    let indices = PropertyType::List(ScalarType::UChar, ScalarType::UInt);
    let face = element("face", mesh.triangles.len(), [("vertex_indices", indices)]);
    write_header(&[&vertex, &face], out)?;
    let vertices = mesh.vertices.iter().enumerate().map(|(index, position)| {
        let normal = normals.get(index).copied().unwrap_or_default();
        Vertex {
            position: position.as_vec3().into(),
            vector: normal.as_vec3().into(),
            ..Vertex::default()
        }
    });
    write_elements(&vertex, vertices, out)?;
    write_elements(&face, mesh.triangles.iter().copied().map(Face), out)
}

const FLOAT: PropertyType = PropertyType::Scalar(ScalarType::Float);

fn element(
    name: &str,
    count: usize,
    properties: impl IntoIterator<Item = (&'static str, PropertyType)>,
) -> ElementDef {
    let mut element = ElementDef::new(name.to_owned());
    element.count = count;
    for (name, kind) in properties {
        (element.properties).add(PropertyDef::new(name.to_owned(), kind));
    }
    element
}

fn write_header(elements: &[&ElementDef], out: &mut impl Write) -> io::Result<()> {
    let mut header = Header::new();
    header.encoding = Encoding::BinaryLittleEndian;
    for &element in elements {
        header.elements.add(element.clone());
    }
    Writer::<Vertex>::new().write_header(out, &header).map(drop)
}

fn write_elements<E: PropertyAccess>(
    definition: &ElementDef,
    elements: impl Iterator<Item = E>,
    out: &mut impl Write,
) -> io::Result<()> {
    let writer = Writer::new();
    for element in elements {
        writer.write_little_endian_element(out, &element, definition)?;
    }
    Ok(())
}

/// A particle or a mesh's vertex. The header decides which of its fields are written.
#[derive(Default)]
struct Vertex {
    position: [f32; 3],
    /// The velocity or the normal.
    vector: [f32; 3],
    age: f32,
    id: u32,
    frozen: bool,
}

impl PropertyAccess for Vertex {
    fn new() -> Self {
        Self::default()
    }

    fn get_float(&self, name: &str) -> Option<f32> {
        match name {
            "x" => Some(self.position[0]),
            "y" => Some(self.position[1]),
            "z" => Some(self.position[2]),
            "vx" | "nx" => Some(self.vector[0]),
            "vy" | "ny" => Some(self.vector[1]),
            "vz" | "nz" => Some(self.vector[2]),
            "age" => Some(self.age),
            _ => None,
        }
    }

    fn get_uint(&self, _: &str) -> Option<u32> {
        Some(self.id)
    }

    fn get_uchar(&self, _: &str) -> Option<u8> {
        Some(self.frozen.into())
    }
}

struct Face([u32; 3]);

impl PropertyAccess for Face {
    fn new() -> Self {
        Self([0; 3])
    }

    fn get_list_uint(&self, _: &str) -> Option<&[u32]> {
        Some(&self.0)
    }
}
