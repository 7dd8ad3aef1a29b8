//! Measures of a single triangle.

use glam::DVec3;

/// Barycentric coordinates below this are rounding errors.
const NEGLIGIBLE: f64 = 1e-12;

/// A point of a triangle.
pub(crate) struct TrianglePoint {
    pub position: DVec3,
    /// The weights of the three corners. On an edge, the opposite corner's weight is exactly 0.
    pub barycentric: [f64; 3],
}

/// Whether the three vertices all differ.
pub(crate) fn has_distinct_vertices<T: PartialEq>([a, b, c]: &[T; 3]) -> bool {
    a != b && b != c && c != a
}

/// The triangles of a strip, all wound as the first one is.
pub(crate) fn of_strip<T: Copy>(strip: &[T]) -> impl Iterator<Item = [T; 3]> {
    let windows = strip.array_windows().enumerate();
    windows.map(|(number, &[a, b, c])| if number % 2 == 0 { [a, b, c] } else { [b, a, c] })
}

/// The area times the unit normal.
pub(crate) fn vector_area([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a) / 2.0
}

pub(crate) fn centroid([a, b, c]: [DVec3; 3]) -> DVec3 {
    (a + b + c) / 3.0
}

/// The signed volume between the triangle and an apex; positive if the apex is behind the triangle.
pub(crate) fn cone_volume(corners: [DVec3; 3], apex: DVec3) -> f64 {
    vector_area(corners).dot(corners[0] - apex) / 3.0
}

/// The solid angle Ω seen from `point`, positive from behind (Van Oosterom and Strackee, 1983).
///
/// With the corners `a`, `b` and `c` measured from `point`,
/// `tan(Ω / 2) = a · (b × c) / (|a| |b| |c| + (a · b) |c| + (b · c) |a| + (c · a) |b|)`.
pub(crate) fn solid_angle(corners: [DVec3; 3], point: DVec3) -> f64 {
    let [a, b, c] = corners.map(|corner| corner - point);
    let a_length = a.length();
    let b_length = b.length();
    let c_length = c.length();
    let numerator = a.dot(b.cross(c));
    let denominator = a_length * b_length * c_length
        + a.dot(b) * c_length
        + b.dot(c) * a_length
        + c.dot(a) * b_length;
    2.0 * numerator.atan2(denominator)
}

/// The triangle's point nearest to `point`. The triangle may have no area.
pub(crate) fn closest(corners: &[DVec3; 3], point: DVec3) -> TrianglePoint {
    let [a, b, c] = *corners;
    let normal = (b - a).cross(c - a);
    // A corner's weight is proportional to the signed area between the opposite edge and the
    // point's projection onto the triangle's plane.
    let signed_area = |from: DVec3, to: DVec3| normal.dot((to - from).cross(point - from));
    let weights = [signed_area(b, c), signed_area(c, a), signed_area(a, b)];
    let total = weights[0] + weights[1] + weights[2];
    let is_beyond_an_edge = weights.iter().any(|&weight| weight <= NEGLIGIBLE * total.abs());
    if is_beyond_an_edge {
        return closest_on_edges(corners, point);
    }
    let barycentric = weights.map(|weight| weight / total);
    let position = a + barycentric[1] * (b - a) + barycentric[2] * (c - a);
    TrianglePoint { position, barycentric }
}

#[inline]
fn closest_on_edges(corners: &[DVec3; 3], point: DVec3) -> TrianglePoint {
    let mut best = TrianglePoint { position: corners[0], barycentric: [1.0, 0.0, 0.0] };
    for (from, to) in [(0, 1), (1, 2), (2, 0)] {
        let t = segment_parameter(corners[from], corners[to], point);
        let position = corners[from].lerp(corners[to], t);
        if position.distance_squared(point) < best.position.distance_squared(point) {
            let mut barycentric = [0.0; 3];
            barycentric[from] = 1.0 - t;
            barycentric[to] = t;
            best = TrianglePoint { position, barycentric };
        }
    }
    best
}

/// The `t` in [0, 1] for which `from + t (to - from)` is nearest to `point`.
pub(crate) fn segment_parameter(from: DVec3, to: DVec3, point: DVec3) -> f64 {
    let projection = (point - from).dot(to - from);
    let length_squared = from.distance_squared(to);
    if projection <= NEGLIGIBLE * length_squared {
        0.0
    } else if projection >= (1.0 - NEGLIGIBLE) * length_squared {
        1.0
    } else {
        projection / length_squared
    }
}
