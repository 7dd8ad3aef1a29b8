//! A frame's meshes and particles as USD's attributes.

use glam::{DVec3, Vec3};

use super::crate_file::{Array, Attribute};
use crate::geometry::Mesh;
use crate::simulation::{ParticleFrame, Surface};

fn attribute(name: &str, type_name: &'static str, values: Array) -> Attribute {
    Attribute { name: name.to_owned(), type_name, values }
}

/// The points, and their bounding box grown by a margin. With no points the box has `min > max`,
/// which is USD's convention for an empty box.
fn points(positions: Vec<[f32; 3]>, margin: f32) -> Vec<Attribute> {
    let mut min = Vec3::MAX;
    let mut max = Vec3::MIN;
    for &position in &positions {
        min = min.min(Vec3::from(position) - margin);
        max = max.max(Vec3::from(position) + margin);
    }
    let extent = vec![min.into(), max.into()];
    vec![
        attribute("extent", "float3[]", Array::Vector(extent)),
        attribute("points", "point3f[]", Array::Vector(positions)),
    ]
}

fn to_single_precision(vectors: &[DVec3]) -> Vec<[f32; 3]> {
    vectors.iter().map(|vector| vector.as_vec3().into()).collect()
}

/// Triangles for flat shading.
pub(super) fn mesh(mesh: &Mesh) -> Vec<Attribute> {
    let mut attributes = points(to_single_precision(&mesh.vertices), 0.0);
    attributes.push(attribute(
        "faceVertexCounts",
        "int[]",
        Array::Int(vec![3; mesh.triangles.len()]),
    ));
    attributes.push(attribute(
        "faceVertexIndices",
        "int[]",
        Array::Int(mesh.triangles.as_flattened().into()),
    ));
    attributes
}

pub(super) fn moving_mesh(triangles: &Mesh, velocity: &[[f32; 3]]) -> Vec<Attribute> {
    let mut attributes = mesh(triangles);
    attributes.push(attribute("velocities", "vector3f[]", Array::Vector(velocity.into())));
    attributes
}

pub(super) fn surface(surface: &Surface) -> Vec<Attribute> {
    let mut attributes = moving_mesh(&surface.mesh, &surface.velocity);
    attributes.push(attribute(
        "normals",
        "normal3f[]",
        Array::Vector(to_single_precision(&surface.mesh.vertex_normals())),
    ));
    attributes
}

/// `width` is each particle's diameter, in metres.
pub(super) fn particles(set: &ParticleFrame, width: f32) -> Vec<Attribute> {
    let mut attributes = points(set.position.clone(), 0.5 * width);
    attributes.extend([
        attribute("velocities", "vector3f[]", Array::Vector(set.velocity.clone())),
        attribute("ids", "int64[]", Array::Int64(set.id.iter().map(|&id| id.into()).collect())),
        attribute("widths", "float[]", Array::Float(vec![width; set.id.len()])),
    ]);
    for (name, values) in set.attributes() {
        attributes.push(Attribute {
            name: format!("primvars:{name}"),
            type_name: "float[]",
            values: Array::Float(values.into()),
        });
    }
    attributes
}
