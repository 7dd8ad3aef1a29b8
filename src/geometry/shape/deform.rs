//! Shapes that contain animated meshes.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;

use super::{MeshSolid, Shape};
use crate::geometry::{Animation, Jump};

/// An animation within a shape.
pub(crate) struct ScaledAnimation<'a> {
    pub animation: &'a Animation,
    /// The product of the scale factors of the transforms above the animated mesh.
    pub scale: f64,
}

impl Shape {
    /// Whether any mesh in the shape is animated.
    pub fn deforms(&self) -> bool {
        self.any(|part| matches!(part, Self::Mesh(solid) if solid.animation().is_some()))
    }

    /// What reading the shape's meshes has found that users should know.
    pub fn remarks(&self) -> Vec<&String> {
        match self {
            Self::Mesh(solid) => solid.remarks().iter().collect(),
            _ => self.children().iter().flat_map(Self::remarks).collect(),
        }
    }

    /// A jump of any of its meshes by more than `min_distance`, after a span's start and up to its end.
    pub fn jump_during(&self, span: &Range<f64>, min_distance: f64) -> Option<Jump> {
        self.animations().into_iter().find_map(|ScaledAnimation { animation, scale }| {
            let jump = animation.jump_during(span, min_distance / scale)?;
            Some(Jump { distance: jump.distance * scale, ..jump })
        })
    }

    /// Every animation in the shape.
    pub fn animations(&self) -> Vec<ScaledAnimation<'_>> {
        match self {
            Self::Mesh(solid) => match solid.animation() {
                Some(animation) => vec![ScaledAnimation { animation, scale: 1.0 }],
                None => Vec::new(),
            },
            Self::Transform { shape, scale, .. } => {
                let mut animations = shape.animations();
                for inner in &mut animations {
                    inner.scale *= scale;
                }
                animations
            }
            _ => self.children().iter().flat_map(Self::animations).collect(),
        }
    }

    /// The shape with its animated meshes as they are at `time`.
    pub fn at(&self, time: f64) -> Self {
        self.with_poses(&|animation| MeshSolid::posed(animation, time))
    }

    /// The shape at the scene's start, with any part that has shrunk to nothing at its full size.
    pub fn at_full_size(&self) -> Self {
        self.with_poses(&|animation| MeshSolid::at_rest(animation.full_size_solid()))
    }

    fn with_poses(&self, pose: &dyn Fn(&Arc<Animation>) -> MeshSolid) -> Self {
        let pose_all =
            |shapes: &[Self]| shapes.iter().map(|shape| shape.with_poses(pose)).collect();
        match self {
            Self::Mesh(solid) if let Some(animation) = solid.animation() => {
                Self::Mesh(Arc::new(pose(animation)))
            }
            Self::Union(shapes) => Self::Union(pose_all(shapes)),
            Self::Intersection(shapes) => Self::Intersection(pose_all(shapes)),
            Self::Difference(shapes) => Self::Difference(pose_all(shapes)),
            Self::Invert(shape) => Self::Invert(Box::new(shape.with_poses(pose))),
            Self::Transform { shape, scale, rotation, translation } => Self::Transform {
                shape: Box::new(shape.with_poses(pose)),
                scale: *scale,
                rotation: *rotation,
                translation: *translation,
            },
            _ => self.clone(),
        }
    }

    /// The velocity that animation gives to the surface nearest to `point`.
    pub fn velocity(&self, point: DVec3) -> DVec3 {
        if !self.deforms() {
            return DVec3::ZERO;
        }
        match *self {
            Self::Mesh(ref solid) => solid.velocity(point),
            Self::Transform { ref shape, scale, rotation, translation } => {
                let local = rotation.inverse() * (point - translation) / scale;
                rotation * shape.velocity(local) * scale
            }
            _ => self.nearest_child(point).map_or(DVec3::ZERO, |child| child.velocity(point)),
        }
    }

    /// The child whose surface is nearest to `point`.
    fn nearest_child(&self, point: DVec3) -> Option<&Self> {
        if let [only] = self.children() {
            return Some(only);
        }
        let distances = self.children().iter().map(|child| (child, child.distance(point).abs()));
        let (nearest, _) = distances.min_by(|(_, a), (_, b)| a.total_cmp(b))?;
        Some(nearest)
    }
}
