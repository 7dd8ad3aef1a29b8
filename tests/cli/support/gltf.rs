//! Small glTF files of cubes, laid out as Blender exports them.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

/// The corners of each side of a cube, anticlockwise from outside.
pub const CUBE_SIDES: [[usize; 4]; 6] =
    [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];

/// A corner of the cube of side 1 about the origin.
pub fn cube_corner(number: usize) -> [f32; 3] {
    [0, 1, 2].map(|axis| (number >> axis & 1) as f32 - 0.5)
}

pub struct Gltf {
    pub document: Value,
    bytes: Vec<u8>,
}

impl Gltf {
    /// A file with a cube of side 1 on each node.
    pub fn cubes(mut nodes: Vec<Value>) -> Self {
        for node in &mut nodes {
            node["mesh"] = json!(0);
        }
        let document = json!({
            "asset": { "version": "2.0" },
            "nodes": nodes,
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 } }] }],
            "accessors": [],
            "animations": []
        });
        let mut file = Self { document, bytes: Vec::new() };
        let corners = CUBE_SIDES.into_iter().flat_map(|[a, b, c, d]| [a, b, c, a, c, d]);
        file.add_array("VEC3", &Vec::from_iter(corners.flat_map(cube_corner)));
        file
    }

    /// Adds an animation of one property of one node. Its keys are on frames, at 24 a second.
    pub fn animate(
        mut self,
        name: &str,
        (node, property): (usize, &str),
        interpolation: &str,
        keys: &[(u16, [f32; 3])],
    ) -> Self {
        let times = Vec::from_iter(keys.iter().map(|&(frame, _)| f32::from(frame) / 24.0));
        let input = self.add_array("SCALAR", &times);
        let output = self.add_array("VEC3", &Vec::from_iter(keys.iter().flat_map(|key| key.1)));
        self.document["animations"].as_array_mut().unwrap().push(json!({
            "name": name,
            "samplers": [{ "input": input, "output": output, "interpolation": interpolation }],
            "channels": [{ "sampler": 0, "target": { "node": node, "path": property } }]
        }));
        self
    }

    fn add_array(&mut self, kind: &str, values: &[f32]) -> usize {
        let accessors = self.document["accessors"].as_array_mut().unwrap();
        accessors.push(json!({
            "bufferView": 0,
            "byteOffset": self.bytes.len(),
            "componentType": 5126,
            "type": kind,
            "count": values.len() / if kind == "VEC3" { 3 } else { 1 }
        }));
        self.bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        accessors.len() - 1
    }

    pub fn text(mut self) -> String {
        let uri = format!("data:;base64,{}", BASE64_STANDARD.encode(&self.bytes));
        self.document["buffers"] = json!([{ "uri": uri }]);
        self.document["bufferViews"] = json!([{ "buffer": 0, "byteLength": self.bytes.len() }]);
        self.document.to_string()
    }
}
