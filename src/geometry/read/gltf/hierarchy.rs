//! A glTF's tree of nodes, reordered so that parents come before their children.

use glam::{DAffine3, DMat4, DVec3};

use super::document::{self, Document, entry};
use crate::geometry::animation::{Node, Part, unit_quaternion};
use crate::geometry::read::error::{Problem, malformed};

pub(super) struct Hierarchy {
    /// The rig's nodes, in breadth-first order.
    nodes: Vec<Node>,
    /// For each of the document's nodes, its index in `nodes`.
    rig_indices: Vec<usize>,
    scene_nodes: Vec<usize>,
}

impl Hierarchy {
    pub fn new(document: &Document) -> Result<Self, Problem> {
        let count = document.nodes.len();
        let parents = parents(document)?;
        let mut is_in_scene = scene_roots(document)?;

        // The search's queue holds the document's indices, and ends up in the rig's order.
        let mut queue: Vec<usize> = (0..count).filter(|&node| parents[node].is_none()).collect();
        let mut is_hidden = vec![false; count];
        let mut nodes = Vec::new();
        let mut rig_indices = vec![0; count];
        while let Some(&index) = queue.get(nodes.len()) {
            let node = &document.nodes[index];
            queue.extend(&node.children);
            rig_indices[index] = nodes.len();
            if parents[index].is_some_and(|parent| is_in_scene[parent]) {
                is_in_scene[index] = true;
            }
            is_hidden[index] =
                node.is_hidden() || parents[index].is_some_and(|parent| is_hidden[parent]);
            let parent = parents[index].map(|parent| rig_indices[parent]);
            nodes.push(rig_node(document, node, parent)?);
        }
        if nodes.len() < count {
            return Err(malformed("nodes", "some are their own ancestors"));
        }
        let scene_nodes =
            queue.into_iter().filter(|&node| is_in_scene[node] && !is_hidden[node]).collect();
        Ok(Self { nodes, rig_indices, scene_nodes })
    }

    /// The document's indices of the nodes that are visible in its default scene.
    pub fn scene_nodes(&self) -> &[usize] {
        &self.scene_nodes
    }

    /// The index in the rig of one of the document's nodes.
    pub fn rig_index(&self, document_index: usize) -> Result<usize, Problem> {
        entry(&self.rig_indices, document_index, "nodes").copied()
    }

    pub fn node(&self, rig_index: usize) -> &Node {
        &self.nodes[rig_index]
    }

    /// For each of the rig's nodes, whether moving it moves any of the parts.
    pub fn carriers(&self, parts: &[Part]) -> Vec<bool> {
        let mut carries = vec![false; self.nodes.len()];
        for part in parts {
            carries[part.node] = true;
            for joint in part.skin.iter().flat_map(|skin| &skin.joints) {
                carries[joint.node] = true;
            }
        }
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if let Some(parent) = node.parent {
                carries[parent] |= carries[index];
            }
        }
        carries
    }

    pub fn into_nodes(self) -> Vec<Node> {
        self.nodes
    }
}

/// The parent of each of the document's nodes.
fn parents(document: &Document) -> Result<Vec<Option<usize>>, Problem> {
    let mut parents = vec![None; document.nodes.len()];
    for (index, node) in document.nodes.iter().enumerate() {
        for &child in &node.children {
            if entry(&parents, child, "nodes")?.is_some() {
                return Err(malformed(&format!("nodes[{child}]"), "it has two parents"));
            }
            parents[child] = Some(index);
        }
    }
    Ok(parents)
}

/// For each node, whether the default scene lists it. In a document with no scenes, all nodes count.
fn scene_roots(document: &Document) -> Result<Vec<bool>, Problem> {
    let count = document.nodes.len();
    if document.scenes.is_empty() {
        return Ok(vec![true; count]);
    }
    let mut is_root = vec![false; count];
    for &root in &entry(&document.scenes, document.scene, "scenes")?.nodes {
        entry(&document.nodes, root, "nodes")?;
        is_root[root] = true;
    }
    Ok(is_root)
}

fn rig_node(
    document: &Document,
    node: &document::Node,
    parent: Option<usize>,
) -> Result<Node, Problem> {
    let mesh_weights = match node.mesh {
        Some(mesh) => entry(&document.meshes, mesh, "meshes")?.weights.as_slice(),
        None => &[],
    };
    Ok(Node {
        parent,
        translation: node.translation.into(),
        rotation: unit_quaternion(&node.rotation),
        scale: node.scale.map_or(DVec3::ONE, DVec3::from),
        matrix: node.matrix.as_ref().map(affine),
        morph_weights: node.weights.as_deref().unwrap_or(mesh_weights).to_vec(),
    })
}

/// The affine map of a 4 × 4 matrix that is stored column by column.
pub(super) fn affine(columns: &[f64; 16]) -> DAffine3 {
    DAffine3::from_mat4(DMat4::from_cols_array(columns))
}
