//! A frame's meshes and particles as USD's attributes.

use glam::{DQuat, DVec3, Vec3};

use super::crate_file::{Attribute, Value};
use crate::geometry::Mesh;
use crate::simulation::{ParticleFrame, Surface};

fn attribute(name: &str, type_name: &'static str, values: Value) -> Attribute {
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
        attribute("extent", "float3[]", Value::Vector(extent)),
        attribute("points", "point3f[]", Value::Vector(positions)),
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
        Value::Int(vec![3; mesh.triangles.len()]),
    ));
    attributes.push(attribute(
        "faceVertexIndices",
        "int[]",
        Value::Int(mesh.triangles.as_flattened().into()),
    ));
    attributes
}

/// Triangles that are shaded smoothly, but for their sharp edges.
pub(super) fn shaded_mesh(triangles: &Mesh) -> Vec<Attribute> {
    let normals = to_single_precision(&triangles.corner_normals());
    let mut attributes = mesh(triangles);
    attributes.push(attribute("normals", "normal3f[]", Value::Vector(normals)));
    attributes
}

pub(super) fn velocities(values: Vec<[f32; 3]>) -> Attribute {
    attribute("velocities", "vector3f[]", Value::Vector(values))
}

/// A turn about the prim's origin, and then a shift.
pub(super) fn transform(translation: DVec3, rotation: DQuat) -> Vec<Attribute> {
    vec![
        attribute("xformOp:translate", "double3", Value::Translation(translation.into())),
        attribute("xformOp:orient", "quatf", Value::Rotation(rotation.as_quat().into())),
    ]
}

pub(super) fn moving_mesh(triangles: &Mesh, velocity: &[[f32; 3]]) -> Vec<Attribute> {
    let mut attributes = mesh(triangles);
    attributes.push(velocities(velocity.into()));
    attributes
}

pub(super) fn surface(surface: &Surface) -> Vec<Attribute> {
    let mut attributes = moving_mesh(&surface.mesh, &surface.velocity);
    attributes.push(attribute(
        "normals",
        "normal3f[]",
        Value::Vector(to_single_precision(&surface.mesh.vertex_normals())),
    ));
    attributes
}

/// `width` is each particle's diameter, in metres.
pub(super) fn particles(set: &ParticleFrame, width: f32) -> Vec<Attribute> {
    let mut attributes = points(set.position.clone(), 0.5 * width);
    attributes.extend([
        velocities(set.velocity.clone()),
        attribute("ids", "int64[]", Value::Int64(set.id.iter().map(|&id| id.into()).collect())),
        attribute("widths", "float[]", Value::Float(vec![width; set.id.len()])),
    ]);
    for (name, values) in set.attributes() {
        attributes.push(Attribute {
            name: format!("primvars:{name}"),
            type_name: "float[]",
            values: Value::Float(values.into()),
        });
    }
    attributes
}

/// Stands for an empty set, on which Blender's renderer crashes: one point with no width, and the id -1.
pub(super) fn placeholder(empty: &ParticleFrame, position: DVec3) -> Vec<Attribute> {
    let set = ParticleFrame {
        position: vec![position.as_vec3().into()],
        velocity: vec![[0.0; 3]],
        age: vec![0.0],
        id: vec![0],
        other_attributes: empty
            .other_attributes
            .iter()
            .map(|(name, _)| (*name, vec![0.0]))
            .collect(),
        ..ParticleFrame::default()
    };
    let mut attributes = particles(&set, 0.0);
    for attribute in attributes.iter_mut().filter(|attribute| attribute.name == "ids") {
        attribute.values = Value::Int64(vec![-1]);
    }
    attributes
}
