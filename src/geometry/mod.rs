//! Shapes, meshes, distances and contours. A 2D scene is the plane z = 0.

mod animation;
mod bounds;
mod bvh;
mod contour;
mod deform;
mod deprecated;
mod distance;
mod fractions;
mod mesh;
mod mesh_solid;
mod motion;
mod moving;
mod orient;
mod primitives;
mod raster;
mod read;
mod rig;
mod sample;
mod seams;
mod shape;
mod squares;
mod thin;
mod triangle;
mod triangulate;
mod weld;

#[cfg(test)]
mod tests;

pub(crate) use animation::{Animation, AnimationOptions, Clip, Fit, Poses};
pub(crate) use bounds::Bounds;
pub(crate) use bvh::Bvh;
pub(crate) use contour::{contour, contour_closed, fill, outline};
pub(crate) use deform::{GrowthCache, RasterGrid};
#[allow(deprecated)]
pub(crate) use deprecated::{Canvas, Growth, Instant, Moving, Playback, REACH, TIGHT};
pub(crate) use fractions::cube_fraction;
pub(crate) use mesh::Mesh;
pub(crate) use mesh_solid::MeshSolid;
pub(crate) use motion::{Keyframe, Motion, Twist};
pub(crate) use moving::{MovingShape, PosedShape};
pub(crate) use read::{MeshError, files_of_mesh, is_gltf, is_sequence};
pub(crate) use sample::BAND_WIDTH;
pub(crate) use shape::Shape;
pub(crate) use thin::{Samples, ThinParts, WATERTIGHT_THICKNESS, Wall};
