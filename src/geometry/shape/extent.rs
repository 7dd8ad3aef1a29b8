//! The bounding box and the centre of a shape.

use glam::{DAffine3, DMat3, DVec2, DVec3};

use super::{MeshSolid, Shape};
use crate::geometry::Bounds;

impl Shape {
    /// Boxes that together hold the shape: one for each part of a union.
    pub fn bounds_of_parts(&self) -> Vec<Bounds> {
        match self {
            Self::Union(parts) => parts.iter().flat_map(Self::bounds_of_parts).collect(),
            _ => vec![self.bounds()],
        }
    }

    /// A box that contains the shape; the smallest one for a primitive or a mesh.
    pub fn bounds(&self) -> Bounds {
        self.bounds_with(&|solid| solid.enclosure().bounds())
    }

    /// A box that contains the shape with its animated meshes as they are at `time`.
    pub fn bounds_at(&self, time: f64) -> Bounds {
        self.bounds_with(&|solid| solid.bounds_at(time))
    }

    /// A box that contains the shape, given a function for the bounds of its meshes.
    fn bounds_with(&self, mesh_bounds: &dyn Fn(&MeshSolid) -> Bounds) -> Bounds {
        let child_bounds = |child: &Self| child.bounds_with(mesh_bounds);
        match *self {
            Self::Sphere { center, radius } => Bounds::around([center]).grown(DVec3::splat(radius)),
            Self::Box { min, max } => Bounds { min, max },
            Self::Cylinder { from, to, radius } => {
                Bounds::around([from, to]).grown(radius * circle_extent(to - from))
            }
            Self::Torus { center, axis, major_radius, minor_radius } => {
                Bounds::around([center]).grown(major_radius * circle_extent(axis) + minor_radius)
            }
            Self::HalfSpace { point, normal } => half_space_bounds(point, normal),
            Self::Polygon { ref points } => polygon_bounds(points),
            Self::Mesh(ref solid) => mesh_bounds(solid),
            Self::Union(ref shapes) => {
                shapes.iter().map(child_bounds).fold(Bounds::EMPTY, Bounds::union)
            }
            Self::Intersection(ref shapes) => {
                shapes.iter().map(child_bounds).fold(Bounds::EVERYWHERE, Bounds::intersection)
            }
            Self::Difference(ref shapes) => shapes.first().map_or(Bounds::EMPTY, child_bounds),
            Self::Invert(_) => Bounds::EVERYWHERE,
            Self::Transform { ref shape, scale, rotation, translation } => {
                let matrix3 = DMat3::from_quat(rotation) * scale;
                child_bounds(shape).mapped(DAffine3 { matrix3, translation })
            }
        }
    }

    /// The shape's default pivot: the centre of its bounding box, or 0 along an unbounded axis.
    pub fn middle(&self) -> DVec3 {
        match self {
            Self::Invert(inner) => inner.middle(),
            Self::HalfSpace { point, .. } => *point,
            Self::Transform { shape, scale, rotation, translation } => {
                *rotation * (shape.middle() * *scale) + *translation
            }
            _ => self.bounds().center().map(|x| if x.is_finite() { x } else { 0.0 }),
        }
    }
}

/// How far a unit circle around `axis` extends along x, y and z: the sine of the angle between
/// `axis` and each of those directions.
fn circle_extent(axis: DVec3) -> DVec3 {
    axis.normalize_or(DVec3::Z).map(|cosine| (1.0 - cosine * cosine).max(0.0).sqrt())
}

/// A half-space is bounded on one side if its normal lies along an axis, and unbounded otherwise.
fn half_space_bounds(point: DVec3, normal: DVec3) -> Bounds {
    let mut bounds = Bounds::EVERYWHERE;
    let nonzero_components = normal.cmpne(DVec3::ZERO).bitmask().count_ones();
    if nonzero_components == 1 {
        let axis = normal.abs().max_position();
        if normal[axis] > 0.0 {
            bounds.max[axis] = point[axis];
        } else {
            bounds.min[axis] = point[axis];
        }
    }
    bounds
}

/// The bounds of a polygon that is extruded without end along z.
fn polygon_bounds(points: &[DVec2]) -> Bounds {
    let ends = |point: &DVec2| [point.extend(f64::NEG_INFINITY), point.extend(f64::INFINITY)];
    Bounds::around(points.iter().flat_map(ends))
}
