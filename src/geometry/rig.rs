//! A mesh that a tree of nodes moves, by their transforms, by skins and by morph targets.

use glam::{DAffine3, DQuat, DVec3, DVec4};

use super::Mesh;

/// The seconds over which a velocity is differenced.
const MOMENT: f64 = 1e-5;

pub(super) struct Rig {
    /// Each comes after its parent.
    pub nodes: Vec<Node>,
    pub parts: Vec<Part>,
    /// Those of the animation that is played.
    pub channels: Vec<Channel>,
}

#[derive(Clone)]
pub(super) struct Node {
    pub parent: Option<usize>,
    pub translation: DVec3,
    pub rotation: DQuat,
    pub scale: DVec3,
    /// It stands for those three, if it is given.
    pub matrix: Option<DAffine3>,
    /// How much of each morph target its parts take.
    pub weights: Vec<f64>,
}

/// The triangles that one node carries.
pub(super) struct Part {
    pub node: usize,
    pub mesh: Mesh,
    /// For each morph target, how far it moves each vertex.
    pub targets: Vec<Vec<DVec3>>,
    pub skin: Option<Skin>,
}

pub(super) struct Skin {
    /// Each joint's node, and the map from the mesh into that node's frame.
    pub joints: Vec<(usize, DAffine3)>,
    /// A vertex, one of the joints, and its weight. A vertex's weights add up to 1.
    pub influences: Vec<(u32, u32, f64)>,
}

#[derive(Clone, Copy, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Property {
    Translation,
    Rotation,
    Scale,
    Weights,
}

#[derive(Clone, Copy, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(super) enum Curve {
    #[default]
    Linear,
    Step,
    CubicSpline,
}

/// One property of one node over time.
pub(super) struct Channel {
    pub node: usize,
    pub property: Property,
    pub curve: Curve,
    /// One or more, rising.
    pub times: Vec<f64>,
    /// `width` numbers for each time. A spline has a slope before them and one after.
    pub values: Vec<f64>,
    pub width: usize,
}

impl Channel {
    /// The value at `time + ahead`, on the piece of the curve that holds `time`.
    fn at(&self, time: f64, ahead: f64) -> Vec<f64> {
        let next = self.times.partition_point(|&key| key <= time);
        let (from, to) = (next.saturating_sub(1), next.min(self.times.len() - 1));
        let span = self.times[to] - self.times[from];
        let s = if span > 0.0 { (time + ahead - self.times[from]) / span } else { 0.0 };
        let row = |row: usize| &self.values[row * self.width..][..self.width];
        let mix = |terms: &[(usize, f64)]| {
            let sum = |n: usize| terms.iter().map(|&(key, weight)| row(key)[n] * weight).sum();
            (0..self.width).map(sum).collect()
        };
        match (self.curve, self.property) {
            (Curve::Step, _) => row(from).to_vec(),
            (Curve::Linear, Property::Rotation) => {
                rotation(row(from)).slerp(rotation(row(to)), s).to_array().to_vec()
            }
            (Curve::Linear, _) => mix(&[(from, 1.0 - s), (to, s)]),
            (Curve::CubicSpline, _) => {
                let rise = s * s * (3.0 - 2.0 * s);
                let (leaving, arriving) = (span * s * (1.0 - s).powi(2), span * s * s * (s - 1.0));
                mix(&[
                    (3 * from + 1, 1.0 - rise),
                    (3 * from + 2, leaving),
                    (3 * to, arriving),
                    (3 * to + 1, rise),
                ])
            }
        }
    }
}

/// The rotation nearest to four numbers.
pub(super) fn rotation(parts: &[f64]) -> DQuat {
    DQuat::from_vec4(DVec4::from_slice(parts).normalize_or(DVec4::W))
}

impl Rig {
    /// The time of the last key, in seconds.
    pub fn duration(&self) -> f64 {
        self.channels.iter().filter_map(|channel| channel.times.last().copied()).fold(0.0, f64::max)
    }

    /// All parts at a time.
    pub fn mesh(&self, time: f64) -> Mesh {
        let (mut triangles, mut first) = (Vec::new(), 0);
        for Part { mesh, .. } in &self.parts {
            triangles.extend(
                mesh.triangles.iter().map(|triangle| triangle.map(|vertex| first + vertex)),
            );
            first += mesh.vertices.len() as u32;
        }
        Mesh { vertices: self.vertices(time, 0.0), triangles }
    }

    /// The vertices at a time, and their velocities from then on.
    pub fn motion(&self, time: f64) -> (Vec<DVec3>, Vec<DVec3>) {
        let (now, soon) = (self.vertices(time, 0.0), self.vertices(time, MOMENT));
        let velocities = now.iter().zip(soon).map(|(now, soon)| (soon - now) / MOMENT).collect();
        (now, velocities)
    }

    fn vertices(&self, time: f64, ahead: f64) -> Vec<DVec3> {
        let mut nodes = self.nodes.clone();
        for channel in &self.channels {
            let (node, value) = (&mut nodes[channel.node], channel.at(time, ahead));
            match channel.property {
                Property::Translation => node.translation = DVec3::from_slice(&value),
                Property::Rotation => node.rotation = rotation(&value),
                Property::Scale => node.scale = DVec3::from_slice(&value),
                Property::Weights => node.weights = value,
            }
        }
        let mut frames: Vec<DAffine3> = Vec::with_capacity(nodes.len());
        for node in &nodes {
            let own = node.matrix.unwrap_or_else(|| {
                DAffine3::from_scale_rotation_translation(
                    node.scale,
                    node.rotation,
                    node.translation,
                )
            });
            frames.push(node.parent.map_or(own, |parent| frames[parent] * own));
        }
        self.parts
            .iter()
            .flat_map(|part| part.vertices(&nodes[part.node].weights, &frames))
            .collect()
    }
}

impl Part {
    /// `frames` are the nodes' places in the world.
    fn vertices(&self, weights: &[f64], frames: &[DAffine3]) -> Vec<DVec3> {
        let mut morphed = self.mesh.vertices.clone();
        for (target, &weight) in
            self.targets.iter().zip(weights).filter(|(_, weight)| **weight != 0.0)
        {
            morphed.iter_mut().zip(target).for_each(|(vertex, shift)| *vertex += weight * shift);
        }
        let Some(skin) = &self.skin else {
            return morphed
                .into_iter()
                .map(|vertex| frames[self.node].transform_point3(vertex))
                .collect();
        };
        let joints: Vec<_> = skin.joints.iter().map(|&(node, bind)| frames[node] * bind).collect();
        let mut skinned = vec![DVec3::ZERO; morphed.len()];
        for &(vertex, joint, weight) in &skin.influences {
            skinned[vertex as usize] +=
                weight * joints[joint as usize].transform_point3(morphed[vertex as usize]);
        }
        skinned
    }
}
