//! The primitives of a glTF's meshes, with their morph targets and skins.

use glam::{DAffine3, DVec3};

use super::accessor::ElementType;
use super::document::{Document, Primitive, entry};
use super::file::File;
use super::hierarchy::{Hierarchy, affine};
use crate::geometry::animation::{Influence, Joint, Part, Skin};
use crate::geometry::mesh::{Mesh, triangle};
use crate::geometry::read::error::{Problem, malformed};
use crate::geometry::read::limits::MAX_TRIANGLES;

const INSTANCING: &str = "EXT_mesh_gpu_instancing";

// The modes of primitives that are made of triangles.
const TRIANGLES: u32 = 4;
const TRIANGLE_STRIP: u32 = 5;
const TRIANGLE_FAN: u32 = 6;

/// Each pair of attributes `JOINTS_n` and `WEIGHTS_n` gives a vertex this many joints.
const JOINTS_PER_SET: usize = 4;

/// The triangles in the default scene, going by the sizes that the accessors announce.
pub(super) fn triangle_count(document: &Document, hierarchy: &Hierarchy) -> Result<usize, Problem> {
    let mut total = 0usize;
    for mesh in hierarchy.scene_nodes().iter().filter_map(|&node| document.nodes[node].mesh) {
        for primitive in &document.meshes[mesh].primitives {
            let Some(&positions) = primitive.attributes.get("POSITION") else { continue };
            let accessor = primitive.indices.unwrap_or(positions);
            let corners = entry(&document.accessors, accessor, "accessors")?.count;
            total = total.saturating_add(match primitive.mode.unwrap_or(TRIANGLES) {
                TRIANGLES => corners / 3,
                TRIANGLE_STRIP | TRIANGLE_FAN => corners.saturating_sub(2),
                _ => 0,
            });
        }
    }
    Ok(total)
}

/// One part for each primitive of triangles in the default scene.
pub(super) fn read_parts(file: &File, hierarchy: &Hierarchy) -> Result<Vec<Part>, Problem> {
    let document = file.document();
    if triangle_count(document, hierarchy)? > MAX_TRIANGLES {
        return Err(Problem::TooManyTriangles);
    }
    let mut parts = Vec::new();
    for &node_index in hierarchy.scene_nodes() {
        let node = &document.nodes[node_index];
        let Some(mesh_index) = node.mesh else { continue };
        if node.extensions.contains_key(INSTANCING) {
            return Err(Problem::unsupported(INSTANCING));
        }
        for (index, primitive) in document.meshes[mesh_index].primitives.iter().enumerate() {
            let location = format!("meshes[{mesh_index}].primitives[{index}]");
            let reader = PrimitiveReader { file, primitive, location };
            let Some(mesh) = reader.mesh()? else { continue };
            let vertex_count = mesh.vertices.len();
            let morph_targets = reader.morph_targets(vertex_count)?;
            let skin = match node.skin {
                Some(skin) if primitive.attributes.contains_key("JOINTS_0") => {
                    let joints = read_joints(file, hierarchy, skin)?;
                    let influences = reader.influences(vertex_count, joints.len())?;
                    Some(Skin { joints, influences })
                }
                _ => None,
            };
            parts.push(Part { node: hierarchy.rig_index(node_index)?, mesh, morph_targets, skin });
        }
    }
    Ok(parts)
}

fn read_joints(file: &File, hierarchy: &Hierarchy, skin: usize) -> Result<Vec<Joint>, Problem> {
    let skin = entry(&file.document().skins, skin, "skins")?;
    let inverse_binds = match skin.inverse_bind_matrices {
        Some(accessor) => {
            let numbers = file.numbers(accessor, ElementType::Mat4)?;
            let (matrices, _) = numbers.as_chunks();
            matrices.iter().map(affine).collect()
        }
        None => vec![DAffine3::IDENTITY; skin.joints.len()],
    };
    let mut joints = Vec::new();
    for (&node, inverse_bind) in skin.joints.iter().zip(inverse_binds) {
        joints.push(Joint { node: hierarchy.rig_index(node)?, inverse_bind });
    }
    Ok(joints)
}

struct PrimitiveReader<'a> {
    file: &'a File,
    primitive: &'a Primitive,
    /// The primitive's path in the document, for messages.
    location: String,
}

impl PrimitiveReader<'_> {
    fn error(&self, reason: &str) -> Problem {
        malformed(&self.location, reason)
    }

    /// The accessor of a vertex attribute.
    fn attribute(&self, name: &str) -> Option<usize> {
        self.primitive.attributes.get(name).copied()
    }

    fn vectors(&self, accessor: usize) -> Result<Vec<DVec3>, Problem> {
        let numbers = self.file.numbers(accessor, ElementType::Vec3)?;
        Ok(numbers.chunks(3).map(DVec3::from_slice).collect())
    }

    /// The primitive's triangles, or `None` if it has no positions or is made of points or lines.
    fn mesh(&self) -> Result<Option<Mesh>, Problem> {
        let mode = self.primitive.mode.unwrap_or(TRIANGLES);
        if !matches!(mode, TRIANGLES | TRIANGLE_STRIP | TRIANGLE_FAN) {
            return Ok(None);
        }
        let Some(positions) = self.attribute("POSITION") else {
            return Ok(None);
        };
        let vertices = self.vectors(positions)?;
        let indices: Vec<u32> = match self.primitive.indices {
            Some(accessor) => {
                let numbers = self.file.numbers(accessor, ElementType::Scalar)?;
                numbers.into_iter().map(|index| index as u32).collect()
            }
            None => (0..vertices.len() as u32).collect(),
        };
        if indices.iter().any(|&index| index as usize >= vertices.len()) {
            return Err(self.error("an index is past the last vertex"));
        }
        let triangles = match mode {
            TRIANGLE_STRIP => triangle::of_strip(&indices).collect(),
            TRIANGLE_FAN => indices.array_windows().map(|&[_, b, c]| [indices[0], b, c]).collect(),
            _ => {
                let (triangles, _) = indices.as_chunks();
                triangles.to_vec()
            }
        };
        Ok(Some(Mesh { vertices, triangles }))
    }

    /// The displacements of each morph target. A target that moves no positions has none.
    fn morph_targets(&self, vertex_count: usize) -> Result<Vec<Vec<DVec3>>, Problem> {
        let mut targets = Vec::new();
        for target in &self.primitive.targets {
            let displacements = match target.get("POSITION") {
                Some(&accessor) => self.vectors(accessor)?,
                None => Vec::new(),
            };
            if !displacements.is_empty() && displacements.len() != vertex_count {
                return Err(self.error("a morph target and the mesh differ in their vertices"));
            }
            targets.push(displacements);
        }
        Ok(targets)
    }

    /// The positive skinning weights, normalised so that those of each vertex add up to 1.
    fn influences(
        &self,
        vertex_count: usize,
        joint_count: usize,
    ) -> Result<Vec<Influence>, Problem> {
        let mut influences = Vec::new();
        let mut total_weights = vec![0.0; vertex_count];
        for set in 0.. {
            let Some(joints) = self.attribute(&format!("JOINTS_{set}")) else { break };
            let Some(weights) = self.attribute(&format!("WEIGHTS_{set}")) else { break };
            let joints = self.file.numbers(joints, ElementType::Vec4)?;
            let weights = self.file.numbers(weights, ElementType::Vec4)?;
            for (slot, (joint, weight)) in joints.into_iter().zip(weights).enumerate() {
                if weight <= 0.0 {
                    continue;
                }
                let vertex = slot / JOINTS_PER_SET;
                if vertex >= vertex_count || joint as usize >= joint_count {
                    return Err(
                        self.error("a weight is for a vertex or a joint that does not exist")
                    );
                }
                influences.push(Influence { vertex: vertex as u32, joint: joint as u32, weight });
                total_weights[vertex] += weight;
            }
        }
        if let Some(vertex) = total_weights.iter().position(|&total| total == 0.0) {
            return Err(self.error(&format!("vertex {vertex} is skinned, and has no weights")));
        }
        for influence in &mut influences {
            influence.weight /= total_weights[influence.vertex as usize];
        }
        Ok(influences)
    }
}
