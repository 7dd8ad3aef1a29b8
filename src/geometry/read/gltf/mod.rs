//! Reads glTF 2.0 and GLB: the default scene's triangles, nodes, skins and morph targets.
//!
//! The `gltf` crate (version 1.4) is not used, for three reasons. It parses node transforms and morph
//! weights in single precision, where the JSON gives doubles. It reads every position as three
//! floats and requires a node in every animation target, so files with `KHR_mesh_quantization` or
//! `KHR_animation_pointer` would not load correctly. And its readers panic on an accessor of an
//! unexpected type, where a bad file must give a message.

mod accessor;
mod channels;
mod choice;
mod document;
mod file;
mod hierarchy;
mod load;
mod parts;
mod uri;

#[cfg(test)]
mod tests;

pub(super) use load::{buffer_files, count_triangles, describe_animations, read};
