//! Measures of a single triangle.

use glam::DVec3;

/// Barycentric coordinates below this are rounding errors.
const NEGLIGIBLE: f64 = 1e-12;

/// Whether the three vertices differ.
pub(super) fn is_proper<T: PartialEq>([a, b, c]: &[T; 3]) -> bool {
    a != b && b != c && c != a
}

/// The area times the unit normal.
pub(super) fn vector_area([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a) / 2.0
}

pub(super) fn centroid([a, b, c]: [DVec3; 3]) -> DVec3 {
    (a + b + c) / 3.0
}

/// The volume between the triangle and an apex; positive if the apex is behind it.
pub(super) fn cone_volume(corners: [DVec3; 3], apex: DVec3) -> f64 {
    vector_area(corners).dot(corners[0] - apex) / 3.0
}

/// The solid angle seen from `point`, positive from behind (Van Oosterom and Strackee, 1983).
pub(super) fn solid_angle(corners: [DVec3; 3], point: DVec3) -> f64 {
    let [a, b, c] = corners.map(|corner| corner - point);
    let [la, lb, lc] = [a, b, c].map(DVec3::length);
    let cosine = la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb;
    2.0 * a.dot(b.cross(c)).atan2(cosine)
}

/// The triangle's point nearest to `point`, with barycentric coordinates that are exactly 0 on an
/// edge. The triangle may have no area.
pub(super) fn closest(corners: &[DVec3; 3], point: DVec3) -> (DVec3, [f64; 3]) {
    let [a, b, c] = *corners;
    let normal = (b - a).cross(c - a);
    let weights = [(b, c), (c, a), (a, b)].map(|(p, q)| normal.dot((q - p).cross(point - p)));
    let total = weights[0] + weights[1] + weights[2];
    let beyond = weights.map(|weight| weight <= NEGLIGIBLE * total.abs());
    if beyond == [false; 3] {
        let [u, v, w] = weights.map(|weight| weight / total);
        return (a + v * (b - a) + w * (c - a), [u, v, w]);
    }
    let mut best = (a, [1.0, 0.0, 0.0]);
    for (from, to) in [(0, 1), (1, 2), (2, 0)] {
        let t = along_segment(corners[from], corners[to], point);
        let foot = corners[from].lerp(corners[to], t);
        if foot.distance_squared(point) < best.0.distance_squared(point) {
            best = (foot, [0.0; 3]);
            best.1[from] = 1.0 - t;
            best.1[to] = t;
        }
    }
    best
}

/// How far along a segment, from 0 to 1, its point nearest to `point` lies.
pub(super) fn along_segment(from: DVec3, to: DVec3, point: DVec3) -> f64 {
    let along = (point - from).dot(to - from);
    let whole = from.distance_squared(to);
    if along <= NEGLIGIBLE * whole {
        0.0
    } else if along >= (1.0 - NEGLIGIBLE) * whole {
        1.0
    } else {
        along / whole
    }
}
