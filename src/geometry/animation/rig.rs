//! A mesh that a tree of nodes moves, by their transforms, by skins and by morph targets.

use glam::{DAffine3, DQuat, DVec3};

use super::channel::{Channel, Property, unit_quaternion};
use super::collapse::{is_collapsed, size};
use crate::geometry::Mesh;

/// The time step, in seconds, of the forward difference that gives velocities.
const DIFFERENCE_STEP: f64 = 1e-5;

/// The intervals at which an animation is searched for the largest size of each part.
const SIZE_SAMPLES: u32 = 16;

pub(crate) struct Rig {
    /// Each node comes after its parent.
    pub nodes: Vec<Node>,
    pub parts: Vec<Part>,
    /// The channels of the animations that are played. Of two for the same property, the later wins.
    pub channels: Vec<Channel>,
}

#[derive(Clone)]
pub(crate) struct Node {
    pub parent: Option<usize>,
    pub translation: DVec3,
    pub rotation: DQuat,
    pub scale: DVec3,
    /// If given, the matrix replaces the translation, rotation and scale.
    pub matrix: Option<DAffine3>,
    /// The weight of each morph target of the node's parts.
    pub morph_weights: Vec<f64>,
}

/// Triangles that one node carries.
pub(crate) struct Part {
    pub node: usize,
    pub mesh: Mesh,
    /// For each morph target, the displacement of each vertex.
    pub morph_targets: Vec<Vec<DVec3>>,
    pub skin: Option<Skin>,
}

/// Linear blend skinning: a vertex `v` moves to `Σ weight · world(joint) · inverse_bind(joint) · v`.
pub(crate) struct Skin {
    pub joints: Vec<Joint>,
    pub influences: Vec<Influence>,
}

pub(crate) struct Joint {
    pub node: usize,
    /// The map from the mesh's coordinates into the node's.
    pub inverse_bind: DAffine3,
}

/// How strongly one joint moves one vertex.
pub(crate) struct Influence {
    pub vertex: u32,
    /// An index into [`Skin::joints`].
    pub joint: u32,
    /// The weights of each vertex add up to 1.
    pub weight: f64,
}

impl Rig {
    /// The time of the last keyframe, in seconds.
    pub fn duration(&self) -> f64 {
        let ends = self.channels.iter().filter_map(|channel| channel.times.last().copied());
        ends.fold(0.0, f64::max)
    }

    /// The time of the first keyframe, in seconds.
    pub(super) fn first_key(&self) -> f64 {
        self.channels.iter().map(|channel| channel.times[0]).reduce(f64::min).unwrap_or(0.0)
    }

    /// The times at which the pose may jump, in rising order.
    pub(super) fn jump_times(&self) -> Vec<f64> {
        let mut times: Vec<f64> = self.channels.iter().flat_map(Channel::jump_times).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }

    /// All parts as one mesh, posed at `time`.
    pub fn mesh(&self, time: f64) -> Mesh {
        Mesh::joined(self.posed_parts(time))
    }

    /// As [`Self::mesh`], but a part that has shrunk to next to nothing is taken at its largest.
    pub(super) fn full_size_mesh(&self, time: f64) -> Mesh {
        let mut parts = self.posed_parts(time);
        let mut largest = parts.clone();
        let interval = (self.duration() - self.first_key()) / f64::from(SIZE_SAMPLES);
        let mut times =
            Vec::from_iter(self.channels.iter().filter_map(Channel::time_of_largest_scale));
        times.extend(
            (0..=SIZE_SAMPLES).map(|sample| self.first_key() + f64::from(sample) * interval),
        );
        times.sort_by(f64::total_cmp);
        times.dedup();
        for time in times {
            for (largest, part) in largest.iter_mut().zip(self.posed_parts(time)) {
                if size(&part) > size(largest) {
                    *largest = part;
                }
            }
        }
        for (part, largest) in parts.iter_mut().zip(largest) {
            if is_collapsed(part, &largest) {
                *part = largest;
            }
        }
        Mesh::joined(parts)
    }

    /// A transform that mirrors a part turns it inside out, so its winding is then reversed.
    fn posed_parts(&self, time: f64) -> Vec<Mesh> {
        let nodes = self.posed_nodes(time, 0.0);
        let world_transforms = world_transforms(&nodes);
        let pose = |part: &Part| {
            let mut triangles = part.mesh.triangles.clone();
            if part.is_mirrored(&world_transforms) {
                triangles.iter_mut().for_each(|corners| corners.swap(1, 2));
            }
            Mesh { vertices: part.vertices(&nodes, &world_transforms), triangles }
        };
        self.parts.iter().map(pose).collect()
    }

    pub(super) fn vertices(&self, time: f64) -> Vec<DVec3> {
        self.vertices_ahead(time, 0.0)
    }

    /// The velocities from `time` on, given the vertices at that time.
    pub(super) fn velocities(&self, time: f64, vertices: &[DVec3]) -> Vec<DVec3> {
        let later = self.vertices_ahead(time, DIFFERENCE_STEP);
        vertices.iter().zip(later).map(|(now, later)| (later - now) / DIFFERENCE_STEP).collect()
    }

    fn vertices_ahead(&self, time: f64, ahead: f64) -> Vec<DVec3> {
        let nodes = self.posed_nodes(time, ahead);
        let world_transforms = world_transforms(&nodes);
        self.parts.iter().flat_map(|part| part.vertices(&nodes, &world_transforms)).collect()
    }

    /// The nodes at `time + ahead`, in the sense of [`Channel::at`].
    fn posed_nodes(&self, time: f64, ahead: f64) -> Vec<Node> {
        let mut nodes = self.nodes.clone();
        for channel in &self.channels {
            nodes[channel.node].set(channel.property, channel.at(time, ahead));
        }
        nodes
    }
}

/// The map from each node's coordinates to the world's.
fn world_transforms(nodes: &[Node]) -> Vec<DAffine3> {
    let mut transforms: Vec<DAffine3> = Vec::with_capacity(nodes.len());
    for node in nodes {
        let transform = match node.parent {
            Some(parent) => transforms[parent] * node.local_transform(),
            None => node.local_transform(),
        };
        transforms.push(transform);
    }
    transforms
}

impl Node {
    fn set(&mut self, property: Property, value: Vec<f64>) {
        match property {
            Property::Translation => self.translation = DVec3::from_slice(&value),
            Property::Rotation => self.rotation = unit_quaternion(&value),
            Property::Scale => self.scale = DVec3::from_slice(&value),
            Property::Weights => self.morph_weights = value,
        }
    }

    /// The map from the node's coordinates to its parent's.
    fn local_transform(&self) -> DAffine3 {
        self.matrix.unwrap_or_else(|| {
            DAffine3::from_scale_rotation_translation(self.scale, self.rotation, self.translation)
        })
    }
}

impl Part {
    fn vertices(&self, nodes: &[Node], world_transforms: &[DAffine3]) -> Vec<DVec3> {
        let morphed = self.morphed(&nodes[self.node].morph_weights);
        match &self.skin {
            Some(skin) => skin.apply(&morphed, world_transforms),
            None => {
                let transform = world_transforms[self.node];
                morphed.iter().map(|&vertex| transform.transform_point3(vertex)).collect()
            }
        }
    }

    /// A skin ignores its node's transform, and is taken to be mirrored if its first joint is.
    fn is_mirrored(&self, world_transforms: &[DAffine3]) -> bool {
        let transform = match self.skin.as_ref().and_then(|skin| skin.joints.first()) {
            Some(joint) => world_transforms[joint.node] * joint.inverse_bind,
            None => world_transforms[self.node],
        };
        transform.matrix3.determinant() < 0.0
    }

    /// The vertices, each displaced by the weighted sum of the morph targets.
    fn morphed(&self, weights: &[f64]) -> Vec<DVec3> {
        let mut vertices = self.mesh.vertices.clone();
        for (target, &weight) in self.morph_targets.iter().zip(weights) {
            if weight == 0.0 {
                continue;
            }
            for (vertex, displacement) in vertices.iter_mut().zip(target) {
                *vertex += weight * displacement;
            }
        }
        vertices
    }
}

impl Skin {
    fn apply(&self, vertices: &[DVec3], world_transforms: &[DAffine3]) -> Vec<DVec3> {
        let joint_transforms: Vec<DAffine3> = self
            .joints
            .iter()
            .map(|joint| world_transforms[joint.node] * joint.inverse_bind)
            .collect();
        let mut skinned = vec![DVec3::ZERO; vertices.len()];
        for &Influence { vertex, joint, weight } in &self.influences {
            let moved =
                joint_transforms[joint as usize].transform_point3(vertices[vertex as usize]);
            skinned[vertex as usize] += weight * moved;
        }
        skinned
    }
}
