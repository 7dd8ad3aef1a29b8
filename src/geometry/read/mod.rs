//! Reads meshes from OBJ, STL, PLY and glTF files.

mod bytes;
mod count;
mod error;
mod gltf;
mod limits;
mod load;
mod obj;
mod ply;
mod polygons;
mod sequence;
mod stl;

#[cfg(test)]
mod tests;

pub(crate) use error::MeshError;
pub(crate) use load::{MeshFile, animations_of, files_of_mesh, is_gltf};
pub(crate) use sequence::is_sequence;
