//! Signed distances to the primitive shapes.

use glam::{DVec2, DVec3};

use crate::geometry::mesh::triangle::segment_parameter;

/// The cylindrical coordinates of a point.
pub(super) struct Cylindrical {
    pub origin: DVec3,
    /// The unit vector along the axis.
    pub axis: DVec3,
    /// The unit vector that is perpendicular to the axis and leads towards the point.
    pub outward: DVec3,
    /// The point's coordinate along the axis.
    pub height: f64,
    /// The point's distance from the axis.
    pub radius: f64,
}

impl Cylindrical {
    pub fn new(origin: DVec3, axis: DVec3, point: DVec3) -> Self {
        let axis = axis.normalize_or(DVec3::Z);
        let radial = axis.cross(point - origin).cross(axis);
        let outward = radial.try_normalize().unwrap_or_else(|| axis.any_orthonormal_vector());
        Self { origin, axis, outward, height: axis.dot(point - origin), radius: radial.length() }
    }

    /// The position that has this height and radius, and the same azimuth as the point.
    pub fn at(&self, height: f64, radius: f64) -> DVec3 {
        self.origin + height * self.axis + radius * self.outward
    }
}

/// The signed distance to an intersection of perpendicular slabs, from the signed distance to each.
fn slabs_distance(to_slabs: DVec3) -> f64 {
    let outside = to_slabs.max(DVec3::ZERO).length();
    let inside = to_slabs.max_element().min(0.0);
    outside + inside
}

pub(super) fn box_distance(min: DVec3, max: DVec3, point: DVec3) -> f64 {
    slabs_distance((min - point).max(point - max))
}

pub(super) fn cylinder_distance(from: DVec3, to: DVec3, radius: f64, point: DVec3) -> f64 {
    let point = Cylindrical::new(from, to - from, point);
    let to_caps = (point.height - from.distance(to)).max(-point.height);
    let to_side = point.radius - radius;
    slabs_distance(DVec3::new(to_caps, to_side, f64::NEG_INFINITY))
}

/// The point nearest to `point` on the circle that runs through a torus's tube.
pub(super) fn nearest_on_circle(center: DVec3, axis: DVec3, radius: f64, point: DVec3) -> DVec3 {
    Cylindrical::new(center, axis, point).at(0.0, radius)
}

pub(super) fn nearest_on_segment(from: DVec3, to: DVec3, point: DVec3) -> DVec3 {
    from.lerp(to, segment_parameter(from, to, point))
}

/// The start and end of each of a polygon's edges, at height `z`.
pub(super) fn polygon_edges(points: &[DVec2], z: f64) -> impl Iterator<Item = (DVec3, DVec3)> {
    let starts = points.iter().map(move |corner| corner.extend(z));
    let ends = starts.clone().cycle().skip(1);
    starts.zip(ends)
}

/// The signed distance to a polygon. A point is inside if its winding number is not zero.
pub(super) fn polygon_distance(points: &[DVec2], point: DVec3) -> f64 {
    let mut distance = f64::INFINITY;
    let mut winding = 0;
    for (from, to) in polygon_edges(points, point.z) {
        distance = distance.min(nearest_on_segment(from, to, point).distance(point));

        // The winding number counts the edges that cross a ray from the point towards +x.
        let starts_above = from.y > point.y;
        let ends_above = to.y > point.y;
        let is_on_left = (to - from).cross(point - from).z > 0.0;
        if !starts_above && ends_above && is_on_left {
            winding += 1;
        } else if starts_above && !ends_above && !is_on_left {
            winding -= 1;
        }
    }
    if winding == 0 { distance } else { -distance }
}
