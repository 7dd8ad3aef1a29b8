//! Particles and meshes as binary little-endian PLY.

use std::io::{self, Write};

use ply_rs_bw::ply::{
    Addable, ElementDef, Encoding, Header, PropertyAccess, PropertyDef, PropertyType, ScalarType,
};
use ply_rs_bw::writer::Writer;

use super::writer::{FrameSize, FrameWriter};
use crate::geometry::Mesh;
use crate::output::error::Result;
use crate::output::storage::folder::RunFolder;
use crate::simulation::{Frame, ParticleFrame, Surface};

const OBSTACLES: &str = "obstacles.ply";

/// Writes a file for each particle set.
pub(super) struct Particles;

impl FrameWriter for Particles {
    fn write(&mut self, frame: &Frame, folder: &RunFolder) -> Result {
        for set in &frame.particles {
            let name = folder.frame_file(&set.name, frame.index, "ply");
            folder.write(&name, |out| write_particles(set, out))?;
        }
        Ok(())
    }

    fn bytes(&self, size: &FrameSize) -> f64 {
        (29.0 + 4.0 * size.attributes) * size.particles
    }
}

/// Writes the obstacles and a liquid's surface, whichever formats the scene asks for.
pub(super) struct Meshes;

impl FrameWriter for Meshes {
    fn write(&mut self, frame: &Frame, folder: &RunFolder) -> Result {
        let solids = frame.obstacle_mesh();
        if frame.index == 0 || !folder.holds(OBSTACLES) {
            folder.write(OBSTACLES, |out| write_mesh(solids, out))?;
        }
        if frame.obstacles.moving {
            let name = folder.frame_file("obstacles", frame.index, "ply");
            folder.write(&name, |out| write_mesh(solids, out))?;
        }
        if let Some(surface) = &frame.surface {
            let name = folder.frame_file("surface", frame.index, "ply");
            folder.write(&name, |out| write_surface(surface, out))?;
        }
        Ok(())
    }

    /// Meshes are negligible compared with volumes.
    fn bytes(&self, _: &FrameSize) -> f64 {
        0.0
    }
}

/// Writes `float x y z vx vy vz`, a float for each attribute, `uint id` and `uchar frozen`.
pub(in crate::output) fn write_particles(
    set: &ParticleFrame,
    out: &mut impl Write,
) -> io::Result<()> {
    let attributes: Vec<_> = set.attributes().collect();
    let names = ["x", "y", "z", "vx", "vy", "vz"]
        .into_iter()
        .chain(attributes.iter().map(|&(name, _)| name));
    let floats = names.map(|name| (name, FLOAT));
    let integers = [
        ("id", PropertyType::Scalar(ScalarType::UInt)),
        ("frozen", PropertyType::Scalar(ScalarType::UChar)),
    ];
    let count = set.position.len();
    let vertex = element("vertex", count, floats.chain(integers));
    write_header(&[&vertex], out)?;
    let particles = (0..count).map(|index| Vertex {
        position: set.position[index],
        velocity: set.velocity[index],
        normal: [0.0; 3],
        attributes: &attributes,
        index,
        id: set.id[index],
        frozen: set.frozen[index],
    });
    write_elements(&vertex, particles, out)
}

/// Writes triangles for flat shading, which keeps the edges of solids sharp.
fn write_mesh(mesh: &Mesh, out: &mut impl Write) -> io::Result<()> {
    write_triangles(mesh, &["x", "y", "z"], |_| Vertex::default(), out)
}

/// Writes triangles with a normal and a velocity at each vertex.
pub(in crate::output) fn write_surface(surface: &Surface, out: &mut impl Write) -> io::Result<()> {
    let normals = surface.mesh.vertex_normals();
    let vertex_data = |index: usize| Vertex {
        normal: normals[index].as_vec3().into(),
        velocity: surface.velocity[index],
        ..Vertex::default()
    };
    write_triangles(
        &surface.mesh,
        &["x", "y", "z", "nx", "ny", "nz", "vx", "vy", "vz"],
        vertex_data,
        out,
    )
}

/// Writes a mesh with the named vertex properties. `vertex_data` gives all but the position.
fn write_triangles(
    mesh: &Mesh,
    properties: &[&'static str],
    vertex_data: impl Fn(usize) -> Vertex<'static>,
    out: &mut impl Write,
) -> io::Result<()> {
    let floats = properties.iter().map(|&name| (name, FLOAT));
    let vertex = element("vertex", mesh.vertices.len(), floats);
    let indices = PropertyType::List(ScalarType::UChar, ScalarType::UInt);
    let face = element("face", mesh.triangles.len(), [("vertex_indices", indices)]);
    write_header(&[&vertex, &face], out)?;
    let vertices = mesh.vertices.iter().enumerate().map(|(index, position)| Vertex {
        position: position.as_vec3().into(),
        ..vertex_data(index)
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
        element.properties.add(PropertyDef::new(name.to_owned(), kind));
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
struct Vertex<'a> {
    position: [f32; 3],
    normal: [f32; 3],
    velocity: [f32; 3],
    /// The named attribute arrays of the whole particle set.
    attributes: &'a [(&'a str, &'a [f32])],
    /// The particle's index in those arrays.
    index: usize,
    id: u32,
    frozen: bool,
}

impl PropertyAccess for Vertex<'_> {
    fn new() -> Self {
        Self::default()
    }

    fn get_float(&self, name: &str) -> Option<f32> {
        match name {
            "x" => Some(self.position[0]),
            "y" => Some(self.position[1]),
            "z" => Some(self.position[2]),
            "nx" => Some(self.normal[0]),
            "ny" => Some(self.normal[1]),
            "nz" => Some(self.normal[2]),
            "vx" => Some(self.velocity[0]),
            "vy" => Some(self.velocity[1]),
            "vz" => Some(self.velocity[2]),
            _ => {
                let (_, values) = self.attributes.iter().find(|(known, _)| *known == name)?;
                Some(values[self.index])
            }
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
