//! Solids built from primitives and meshes.

use std::sync::Arc;

use glam::{DAffine3, DMat3, DQuat, DVec2, DVec3};

use super::distance::DistanceQuery;
use super::{Bounds, MeshSolid};

/// The rounding error of a distance, relative to the point's coordinates.
const ROUNDING: f64 = 1e-12;

/// A region of space.
#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// A ball; a disk in 2D.
    Sphere { center: DVec3, radius: f64 },
    /// An axis-aligned box. In 2D it is infinite along z.
    Box { min: DVec3, max: DVec3 },
    /// A cylinder between the centres of its two flat caps.
    Cylinder { from: DVec3, to: DVec3, radius: f64 },
    /// A tube of `minor_radius` around a circle of `major_radius`. `axis` may have any length.
    Torus { center: DVec3, axis: DVec3, major_radius: f64, minor_radius: f64 },
    /// Everything behind the plane through `point`. `normal` points out, and may have any length.
    HalfSpace { point: DVec3, normal: DVec3 },
    /// A polygon, convex or not and wound either way, extruded along z.
    Polygon { points: Vec<DVec2> },
    /// What a mesh encloses.
    Mesh(Arc<MeshSolid>),
    /// What is in any of the shapes.
    Union(Vec<Shape>),
    /// What is in all of the shapes.
    Intersection(Vec<Shape>),
    /// The first shape without the others.
    Difference(Vec<Shape>),
    /// What is not in the shape.
    Invert(Box<Shape>),
    /// A shape scaled by a positive factor and rotated, both about the origin, then moved.
    Transform { shape: Box<Shape>, scale: f64, rotation: DQuat, translation: DVec3 },
}

impl Shape {
    /// The signed distance to the surface: negative inside, and 0 within rounding of it.
    ///
    /// It is exact for primitives and for meshes that do not cross themselves, and may fall short
    /// for combinations. Faces that cancel, as where a cutter is flush, are no part of the surface.
    pub fn distance(&self, point: DVec3) -> f64 {
        self.query_near(point).distance(point, f64::INFINITY)
    }

    /// For the distances of many points in one neighbourhood.
    pub fn query_near(&self, point: DVec3) -> DistanceQuery<'_> {
        DistanceQuery::new(self, ROUNDING * (1.0 + point.abs().max_element()))
    }

    /// A box that holds the shape; the smallest one for a primitive or a mesh.
    pub fn bounds(&self) -> Bounds {
        self.bounds_with(&MeshSolid::bounds)
    }

    /// The same, given the bounds of each mesh.
    pub(super) fn bounds_with(&self, of_mesh: &dyn Fn(&MeshSolid) -> Bounds) -> Bounds {
        let of_part = |part: &Self| part.bounds_with(of_mesh);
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
            Self::Polygon { ref points } => Bounds::around(
                points.iter().flat_map(|p| [f64::NEG_INFINITY, f64::INFINITY].map(|z| p.extend(z))),
            ),
            Self::Mesh(ref solid) => of_mesh(solid),
            Self::Union(ref shapes) => {
                shapes.iter().map(of_part).fold(Bounds::EMPTY, Bounds::union)
            }
            Self::Intersection(ref shapes) => {
                shapes.iter().map(of_part).fold(Bounds::EVERYWHERE, Bounds::intersection)
            }
            Self::Difference(ref shapes) => shapes.first().map_or(Bounds::EMPTY, of_part),
            Self::Invert(_) => Bounds::EVERYWHERE,
            Self::Transform { ref shape, scale, rotation, translation } => {
                mapped_bounds(of_part(shape), DMat3::from_quat(rotation) * scale, translation)
            }
        }
    }

    /// The shape under a map that keeps angles.
    pub fn placed(self, place: DAffine3) -> Self {
        let (scale, rotation, translation) = place.to_scale_rotation_translation();
        Self::Transform { shape: Box::new(self), scale: scale.x, rotation, translation }
    }

    /// What it turns about by default: the middle of its bounding box, where it has one.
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

    /// The shapes that this one is made of.
    pub(super) fn children(&self) -> &[Self] {
        match self {
            Self::Union(shapes) | Self::Intersection(shapes) | Self::Difference(shapes) => shapes,
            Self::Invert(shape) | Self::Transform { shape, .. } => std::slice::from_ref(shape),
            _ => &[],
        }
    }

    /// The meshes whose insides are part of the shape, each with the factor that it is scaled by.
    pub(crate) fn solid_meshes(&self) -> Vec<(&MeshSolid, f64)> {
        match self {
            Self::Mesh(solid) => vec![(solid, 1.0)],
            Self::Invert(_) => Vec::new(),
            Self::Difference(shapes) => shapes.first().map_or(Vec::new(), Self::solid_meshes),
            Self::Transform { shape, scale, .. } => {
                let meshes = shape.solid_meshes().into_iter();
                meshes.map(|(solid, inner)| (solid, inner * scale)).collect()
            }
            _ => self.children().iter().flat_map(Self::solid_meshes).collect(),
        }
    }

    /// Whether `test` holds for this shape or for any within it.
    pub(crate) fn any(&self, test: fn(&Self) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.any(test))
    }
}

/// How far a unit circle around `axis` reaches along x, y and z.
fn circle_extent(axis: DVec3) -> DVec3 {
    axis.normalize_or(DVec3::Z).map(|cosine| (1.0 - cosine * cosine).max(0.0).sqrt())
}

fn half_space_bounds(point: DVec3, normal: DVec3) -> Bounds {
    let mut bounds = Bounds::EVERYWHERE;
    if normal.cmpne(DVec3::ZERO).bitmask().count_ones() == 1 {
        let axis = normal.abs().max_position();
        let side = if normal[axis] > 0.0 { &mut bounds.max } else { &mut bounds.min };
        side[axis] = point[axis];
    }
    bounds
}

pub(super) fn mapped_bounds(bounds: Bounds, matrix: DMat3, translation: DVec3) -> Bounds {
    if bounds.is_empty() {
        return Bounds::EMPTY;
    }
    let mut mapped = Bounds::around([translation]);
    for axis in 0..3 {
        // An infinite side adds nothing along the axes that it is not turned towards.
        let [low, high] = [bounds.min[axis], bounds.max[axis]]
            .map(|end| matrix.col(axis).map(|entry| if entry == 0.0 { 0.0 } else { entry * end }));
        mapped.min += low.min(high);
        mapped.max += low.max(high);
    }
    mapped
}
