//! glTF 2.0 and GLB: the triangles of the default scene, with its nodes, skins and morph targets.

mod document;
mod file;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use glam::{DAffine3, DMat4, DVec3};

use self::file::File;
use super::{MAX_TRIANGLES, Problem, malformed};
use crate::geometry::Mesh;
use crate::geometry::animation::Clip;
use crate::geometry::rig::{Channel, Curve, Node, Part, Property, Rig, Skin, rotation};

/// The files that hold a glTF's buffers.
pub(super) fn other_files(path: &Path) -> Result<Vec<PathBuf>, Problem> {
    Ok(File::open(path)?.others)
}

/// The rig with one of its animations, or else at rest.
pub(super) fn read(path: &Path, clip: Option<&Clip>) -> Result<Rig, Problem> {
    let file = File::open(path)?;
    let mut tree = Tree::new(file)?;
    let parts = tree.parts()?;
    if parts.iter().all(|part| part.mesh.triangles.is_empty()) {
        return Err(Problem::NoFaces);
    }
    let channels = clip.map_or(Ok(Vec::new()), |clip| tree.channels(clip))?;
    Ok(Rig { nodes: std::mem::take(&mut tree.nodes), parts, channels })
}

/// An entry of one of the document's lists.
fn entry<'a, T>(list: &'a [T], index: usize, name: &str) -> Result<&'a T, Problem> {
    list.get(index)
        .ok_or_else(|| malformed(&format!("{name}[{index}]"), "it is used, and does not exist"))
}

/// A file's nodes, parents first.
struct Tree {
    file: File,
    nodes: Vec<Node>,
    /// Where each of the document's nodes is among those.
    places: Vec<usize>,
    /// The document's nodes that are in its scene.
    shown: Vec<usize>,
}

impl Tree {
    fn new(file: File) -> Result<Self, Problem> {
        let document = &file.document;
        let count = document.nodes.len();
        let mut parents = vec![None; count];
        for (number, node) in document.nodes.iter().enumerate() {
            for &child in &node.children {
                if entry(&parents, child, "nodes")?.is_some() {
                    return Err(malformed(&format!("nodes[{child}]"), "it has two parents"));
                }
                parents[child] = Some(number);
            }
        }
        let mut is_shown = vec![document.scenes.is_empty(); count];
        if !document.scenes.is_empty() {
            for &root in &entry(&document.scenes, document.scene, "scenes")?.nodes {
                entry(&document.nodes, root, "nodes")?;
                is_shown[root] = true;
            }
        }
        let mut order: Vec<_> = (0..count).filter(|&node| parents[node].is_none()).collect();
        let (mut nodes, mut places) = (Vec::new(), vec![0; count]);
        while let Some(&number) = order.get(nodes.len()) {
            let node = &document.nodes[number];
            order.extend(&node.children);
            places[number] = nodes.len();
            is_shown[number] |= parents[number].is_some_and(|parent| is_shown[parent]);
            let mesh = node.mesh.map(|mesh| entry(&document.meshes, mesh, "meshes")).transpose()?;
            nodes.push(Node {
                parent: parents[number].map(|parent| places[parent]),
                translation: node.translation.into(),
                rotation: rotation(&node.rotation),
                scale: node.scale.map_or(DVec3::ONE, DVec3::from),
                matrix: node.matrix.map(|matrix| affine(&matrix)),
                weights: node
                    .weights
                    .clone()
                    .or(mesh.map(|mesh| mesh.weights.clone()))
                    .unwrap_or_default(),
            });
        }
        if nodes.len() < count {
            return Err(malformed("nodes", "some are their own ancestors"));
        }
        order.retain(|&node| is_shown[node]);
        Ok(Self { file, nodes, places, shown: order })
    }

    fn parts(&self) -> Result<Vec<Part>, Problem> {
        const INSTANCING: &str = "EXT_mesh_gpu_instancing";
        let (document, mut parts, mut triangles) = (&self.file.document, Vec::new(), 0);
        for &number in &self.shown {
            let node = &document.nodes[number];
            let Some(mesh) = node.mesh else { continue };
            if node.extensions.contains_key(INSTANCING) {
                return Err(Problem::unsupported(INSTANCING));
            }
            for (rank, primitive) in document.meshes[mesh].primitives.iter().enumerate() {
                let place = format!("meshes[{mesh}].primitives[{rank}]");
                let Some(mesh) = self.mesh(primitive, &place)? else { continue };
                triangles += mesh.triangles.len();
                if triangles > MAX_TRIANGLES {
                    return Err(Problem::TooLarge);
                }
                let count = mesh.vertices.len();
                let mut targets = Vec::new();
                for target in &primitive.targets {
                    let shifts = target
                        .get("POSITION")
                        .map_or(Ok(Vec::new()), |&shifts| self.vectors(shifts))?;
                    if ![0, count].contains(&shifts.len()) {
                        return Err(malformed(
                            &place,
                            "a morph target and the mesh differ in their vertices",
                        ));
                    }
                    targets.push(shifts);
                }
                let skin = node.skin.filter(|_| primitive.attributes.contains_key("JOINTS_0"));
                let skin =
                    skin.map(|skin| self.skin(skin, primitive, count, &place)).transpose()?;
                parts.push(Part { node: self.places[number], mesh, targets, skin });
            }
        }
        Ok(parts)
    }

    fn vectors(&self, accessor: usize) -> Result<Vec<DVec3>, Problem> {
        Ok(self.file.numbers(accessor, "VEC3")?.chunks(3).map(DVec3::from_slice).collect())
    }

    /// A primitive's triangles. Points and lines have none.
    fn mesh(&self, primitive: &document::Primitive, place: &str) -> Result<Option<Mesh>, Problem> {
        const TRIANGLES: u32 = 4;
        const STRIP: u32 = 5;
        const FAN: u32 = 6;
        let mode = primitive.mode.unwrap_or(TRIANGLES);
        let (Some(&positions), TRIANGLES..=FAN) = (primitive.attributes.get("POSITION"), mode)
        else {
            return Ok(None);
        };
        let vertices = self.vectors(positions)?;
        let indices: Vec<u32> = match primitive.indices {
            Some(indices) => self
                .file
                .numbers(indices, "SCALAR")?
                .into_iter()
                .map(|index| index as u32)
                .collect(),
            None => (0..vertices.len() as u32).collect(),
        };
        if indices.iter().any(|&index| index as usize >= vertices.len()) {
            return Err(malformed(place, "an index is past the last vertex"));
        }

        let triangles = match mode {
            STRIP => indices
                .array_windows()
                .enumerate()
                .map(|(n, &[a, b, c])| if n % 2 == 0 { [a, b, c] } else { [b, a, c] })
                .collect(),
            FAN => indices.array_windows().map(|&[_, b, c]| [indices[0], b, c]).collect(),
            _ => indices.as_chunks().0.to_vec(),
        };
        Ok(Some(Mesh { vertices, triangles }))
    }

    fn skin(
        &self,
        index: usize,
        primitive: &document::Primitive,
        vertices: usize,
        place: &str,
    ) -> Result<Skin, Problem> {
        let skin = entry(&self.file.document.skins, index, "skins")?;
        let binds = match skin.inverse_bind_matrices {
            Some(binds) => {
                self.file.numbers(binds, "MAT4")?.as_chunks().0.iter().map(affine).collect()
            }
            None => vec![DAffine3::IDENTITY; skin.joints.len()],
        };
        let joint = |(&node, bind)| Ok((*entry(&self.places, node, "nodes")?, bind));
        let joints: Vec<_> =
            skin.joints.iter().zip(binds).map(joint).collect::<Result<_, Problem>>()?;
        let (mut influences, mut totals) = (Vec::new(), vec![0.0; vertices]);
        for set in 0.. {
            let [Some(&numbers), Some(&weights)] = ["JOINTS", "WEIGHTS"]
                .map(|name| primitive.attributes.get(&format!("{name}_{set}")))
            else {
                break;
            };
            let (numbers, weights) =
                (self.file.numbers(numbers, "VEC4")?, self.file.numbers(weights, "VEC4")?);
            for (slot, (joint, weight)) in numbers
                .into_iter()
                .zip(weights)
                .enumerate()
                .filter(|(_, (_, weight))| *weight > 0.0)
            {
                if slot / 4 >= vertices || joint as usize >= joints.len() {
                    return Err(malformed(
                        place,
                        "a weight is for a vertex or a joint that does not exist",
                    ));
                }
                influences.push(((slot / 4) as u32, joint as u32, weight));
                totals[slot / 4] += weight;
            }
        }
        if let Some(vertex) = totals.iter().position(|&total| total == 0.0) {
            return Err(malformed(
                place,
                &format!("vertex {vertex} is skinned, and has no weights"),
            ));
        }
        influences.iter_mut().for_each(|(vertex, _, weight)| *weight /= totals[*vertex as usize]);
        Ok(Skin { joints, influences })
    }

    fn channels(&self, clip: &Clip) -> Result<Vec<Channel>, Problem> {
        let animations = &self.file.document.animations;
        let is_wanted = |&number: &usize| match clip {
            Clip::Index(index) => number == *index,
            Clip::Name(name) => animations[number]
                .name
                .as_deref()
                .is_some_and(|own| crate::text::composed(own) == crate::text::composed(name)),
        };
        let Some(number) = (0..animations.len()).find(is_wanted) else {
            let describe = |(number, animation): (usize, &document::Animation)| {
                animation
                    .name
                    .as_ref()
                    .map_or(number.to_string(), |name| format!("{number} or {name:?}"))
            };
            return Err(Problem::NoSuchAnimation(
                animations.iter().enumerate().take(50).map(describe).collect(),
            ));
        };
        let (animation, mut channels) = (&animations[number], Vec::new());
        for (rank, document::Channel { sampler, target }) in animation.channels.iter().enumerate() {
            let place = format!("animations[{number}].channels[{rank}]");
            let (Some(node), Ok(property)) =
                (target.node, serde_json::from_value(target.path.clone()))
            else {
                // Pointers mostly animate materials, which change no shape.
                let pointer = target.extensions["KHR_animation_pointer"]["pointer"].as_str();
                if pointer.is_some_and(|pointer| pointer.starts_with("/nodes/")) {
                    return Err(Problem::unsupported("KHR_animation_pointer"));
                }
                continue;
            };
            let sampler =
                entry(&animation.samplers, *sampler, &format!("animations[{number}].samplers"))?;
            let (kind, least) = match property {
                Property::Rotation => ("VEC4", 4),
                Property::Weights => ("SCALAR", 1),
                _ => ("VEC3", 3),
            };
            let (times, values) = (
                self.file.numbers(sampler.input, "SCALAR")?,
                self.file.numbers(sampler.output, kind)?,
            );
            let rows =
                times.len() * if sampler.interpolation == Curve::CubicSpline { 3 } else { 1 };
            let width =
                if property == Property::Weights { values.len() / rows.max(1) } else { least };
            if times.is_empty() || !times.is_sorted() || values.len() != rows * width {
                return Err(malformed(&place, "its times must rise, and each have a value"));
            }
            let node = *entry(&self.places, node, "nodes")?;
            if property != Property::Weights && self.nodes[node].matrix.is_some() {
                return Err(malformed(&place, "it animates a node that has a matrix"));
            }
            channels.push(Channel {
                node,
                property,
                curve: sampler.interpolation,
                times,
                values,
                width,
            });
        }
        Ok(channels)
    }
}

fn affine(columns: &[f64; 16]) -> DAffine3 {
    DAffine3::from_mat4(DMat4::from_cols_array(columns))
}
