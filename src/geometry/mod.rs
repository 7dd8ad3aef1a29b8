//! Shapes, meshes, distances and contours. A 2D scene is the plane z = 0.

// Each module uses only those before it.

mod bounds;

mod mesh;

mod contour;

mod animation;

mod read;

mod shape;

mod sampling;

#[cfg(test)]
mod tests;

pub(crate) use animation::{Animation, AnimationOptions, Clip, Jump, Keyframe, Motion, Twist};
pub(crate) use bounds::Bounds;
pub(crate) use contour::{contour, contour_closed, cube_fraction, fill, outline};
pub(crate) use mesh::{Bvh, Fit, Mesh};
pub(crate) use read::{MeshError, MeshFile, animations_of, files_of_mesh, is_gltf, is_sequence};
pub(crate) use sampling::{
    BAND_WIDTH, GrowthCache, RasterGrid, Samples, ThinParts, WATERTIGHT_THICKNESS, Wall,
};
pub(crate) use shape::{MeshSolid, MovingShape, PosedShape, Shape};
