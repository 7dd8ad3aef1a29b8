//! Distances to the primitive shapes, and the faces that they are measured to.

use glam::{DVec2, DVec3};

use super::triangle::along_segment;

/// One smooth piece of a surface, where it comes nearest to a query.
#[derive(Clone, Copy)]
pub(super) struct Face {
    /// The foot: the point of the face that is nearest to the query.
    pub foot: DVec3,
    /// A point of the face beside the foot, a given inset away from the face's rim.
    pub interior: DVec3,
    /// A unit normal, to either side.
    pub normal: DVec3,
    pub flat: bool,
}

impl Face {
    pub fn flat(foot: DVec3, interior: DVec3, normal: DVec3) -> Self {
        Self { foot, interior, normal, flat: true }
    }

    pub fn curved(foot: DVec3, normal: DVec3) -> Self {
        Self { foot, interior: foot, normal, flat: false }
    }

    /// The face of a ball.
    pub fn around(center: DVec3, radius: f64, point: DVec3) -> Self {
        let normal = (point - center).normalize_or(DVec3::X);
        Self::curved(center + radius * normal, normal)
    }
}

/// Cylindrical coordinates of a point.
pub(super) struct Axial {
    origin: DVec3,
    axis: DVec3,
    outward: DVec3,
    height: f64,
    radius: f64,
}

impl Axial {
    pub fn new(origin: DVec3, axis: DVec3, point: DVec3) -> Self {
        let axis = axis.normalize_or(DVec3::Z);
        let across = axis.cross(point - origin).cross(axis);
        let outward = across.try_normalize().unwrap_or_else(|| axis.any_orthonormal_vector());
        Self { origin, axis, outward, height: axis.dot(point - origin), radius: across.length() }
    }

    /// The point at these coordinates in the same half-plane.
    pub fn at(&self, height: f64, radius: f64) -> DVec3 {
        self.origin + height * self.axis + radius * self.outward
    }

    pub fn cylinder_distance(&self, length: f64, radius: f64) -> f64 {
        let beyond_caps = (self.height - length).max(-self.height);
        slabs_distance(DVec3::new(beyond_caps, self.radius - radius, f64::NEG_INFINITY))
    }

    pub fn cylinder_faces(&self, length: f64, radius: f64, inset: f64) -> [Face; 3] {
        let cap = |height| {
            let on_cap = |inset: f64| self.at(height, self.radius.min(radius - inset));
            Face::flat(on_cap(0.0), on_cap(inset), self.axis)
        };
        let on_side = |inset: f64| self.at(self.height.max(inset).min(length - inset), radius);
        let side = Face { interior: on_side(inset), ..Face::curved(on_side(0.0), self.outward) };
        [cap(0.0), cap(length), side]
    }
}

/// The distance to where perpendicular slabs overlap, from the signed distance to each.
fn slabs_distance(beyond: DVec3) -> f64 {
    beyond.max(DVec3::ZERO).length() + beyond.max_element().min(0.0)
}

pub(super) fn box_distance(min: DVec3, max: DVec3, point: DVec3) -> f64 {
    slabs_distance((min - point).max(point - max))
}

pub(super) fn box_faces(
    min: DVec3,
    max: DVec3,
    point: DVec3,
    inset: f64,
) -> impl Iterator<Item = Face> {
    let sides = (0..3).flat_map(move |axis| [(axis, min[axis]), (axis, max[axis])]);
    sides.filter(|side| side.1.is_finite()).map(move |(axis, level)| {
        let on_face = |inset: f64| {
            let mut nearest = point.max(min + inset).min(max - inset);
            nearest[axis] = level;
            nearest
        };
        Face::flat(on_face(0.0), on_face(inset), DVec3::AXES[axis])
    })
}

/// A polygon's edges, at height `z`.
fn edges(points: &[DVec2], z: f64) -> impl Iterator<Item = (DVec3, DVec3)> {
    let corners = points.iter().map(move |corner| corner.extend(z));
    corners.clone().zip(corners.cycle().skip(1))
}

/// Inside is where the polygon winds around the point at all.
pub(super) fn polygon_distance(points: &[DVec2], point: DVec3) -> f64 {
    let (mut nearest, mut winding) = (f64::INFINITY, 0);
    for (from, to) in edges(points, point.z) {
        nearest = nearest.min(from.lerp(to, along_segment(from, to, point)).distance(point));
        let rises = to.y > point.y;
        let on_left = (to - from).cross(point - from).z > 0.0;
        if rises != (from.y > point.y) && rises == on_left {
            winding += if rises { 1 } else { -1 };
        }
    }
    if winding == 0 { nearest } else { -nearest }
}

pub(super) fn polygon_faces(
    points: &[DVec2],
    point: DVec3,
    inset: f64,
) -> impl Iterator<Item = Face> {
    edges(points, point.z).filter(|(from, to)| from != to).map(move |(from, to)| {
        let foot = from.lerp(to, along_segment(from, to, point));
        let normal = (to - from).cross(DVec3::Z).normalize_or(DVec3::X);
        Face::flat(foot, foot.move_towards(from.midpoint(to), inset), normal)
    })
}
