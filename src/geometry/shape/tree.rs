//! The tree of constructive solid geometry.

use std::sync::Arc;

use glam::{DAffine3, DQuat, DVec2, DVec3};

use super::MeshSolid;

/// A region of space.
#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// A ball; a disk in 2D.
    Sphere { center: DVec3, radius: f64 },
    /// An axis-aligned box. In 2D the box is infinite along z.
    Box { min: DVec3, max: DVec3 },
    /// A cylinder between the centres of its two flat caps.
    Cylinder { from: DVec3, to: DVec3, radius: f64 },
    /// A tube of `minor_radius` around a circle of `major_radius`. `axis` may have any length.
    Torus { center: DVec3, axis: DVec3, major_radius: f64, minor_radius: f64 },
    /// Everything behind the plane through `point`. `normal` points out, and may have any length.
    HalfSpace { point: DVec3, normal: DVec3 },
    /// A polygon, convex or not and wound in either direction, extruded along z.
    Polygon { points: Vec<DVec2> },
    /// The volume that a mesh encloses.
    Mesh(Arc<MeshSolid>),
    /// The points that are in any of the shapes.
    Union(Vec<Shape>),
    /// The points that are in all of the shapes.
    Intersection(Vec<Shape>),
    /// The first shape, with the others cut out of it.
    Difference(Vec<Shape>),
    /// The complement of a shape.
    Invert(Box<Shape>),
    /// A shape scaled by a positive factor and rotated, both about the origin, and then translated.
    Transform { shape: Box<Shape>, scale: f64, rotation: DQuat, translation: DVec3 },
}

impl Shape {
    /// The shape under a similarity transform: a uniform scaling, a rotation and a translation.
    pub fn placed(self, transform: DAffine3) -> Self {
        let (scale, rotation, translation) = transform.to_scale_rotation_translation();
        Self::Transform { shape: Box::new(self), scale: scale.x, rotation, translation }
    }

    /// The shapes directly below this one in the tree.
    pub(super) fn children(&self) -> &[Self] {
        match self {
            Self::Union(shapes) | Self::Intersection(shapes) | Self::Difference(shapes) => shapes,
            Self::Invert(shape) | Self::Transform { shape, .. } => std::slice::from_ref(shape),
            _ => &[],
        }
    }

    /// The meshes whose insides are part of the shape, each with the factor that it is scaled by.
    pub fn solid_meshes(&self) -> Vec<(&MeshSolid, f64)> {
        match self {
            Self::Mesh(solid) => vec![(solid, 1.0)],
            Self::Invert(_) => Vec::new(),
            Self::Difference(shapes) => shapes.first().map_or(Vec::new(), Self::solid_meshes),
            Self::Transform { shape, scale, .. } => {
                let meshes = shape.solid_meshes().into_iter();
                meshes.map(|(solid, inner_scale)| (solid, inner_scale * scale)).collect()
            }
            _ => self.children().iter().flat_map(Self::solid_meshes).collect(),
        }
    }

    /// Whether `test` holds for this shape or for any shape below it in the tree.
    pub fn any(&self, test: fn(&Self) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.any(test))
    }
}
