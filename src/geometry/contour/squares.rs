//! Marching squares on one square.
//!
//! Corners are numbered anticlockwise, and side `s` runs from corner `s` to the next. The region is
//! where the value is at most 0.

/// A point on the square's border.
#[derive(Clone, Copy)]
pub(super) enum BorderPoint {
    Corner(usize),
    /// The point of this side at which the value changes sign.
    Crossing(usize),
}

/// A piece of the region's outline, which has the region on its left.
pub(super) struct Segment {
    pub from_side: usize,
    pub to_side: usize,
}

/// Whether a corner is in the region. Corner numbers wrap around.
fn is_inside(values: [f32; 4], corner: usize) -> bool {
    values[corner % 4] <= 0.0
}

/// Whether the region is two separate corners: the signs alternate around the square, and the mean
/// of the corners puts the centre outside.
fn is_split([a, b, c, d]: [f32; 4]) -> bool {
    let is_b_outside = b > 0.0;
    let alternates =
        (a <= 0.0) == is_b_outside && (c <= 0.0) == is_b_outside && (d > 0.0) == is_b_outside;
    // Summed by diagonals, the mean rounds alike for both cubes that have the square as a face.
    alternates && (a + c) + (b + d) > 0.0
}

/// The pieces of the region's outline within the square.
pub(super) fn segments(values: [f32; 4]) -> impl Iterator<Item = Segment> {
    // A piece starts where the border, followed anticlockwise, leaves the region.
    let exits = (0..4).filter(move |&side| is_inside(values, side) && !is_inside(values, side + 1));
    exits.map(move |exit| {
        // The piece ends where the border next enters the region. In a split square the piece cuts
        // off one corner, so it ends on the previous side.
        let mut entry = if is_split(values) { exit + 3 } else { exit + 1 };
        while !is_inside(values, entry + 1) {
            entry += 1;
        }
        Segment { from_side: exit, to_side: entry % 4 }
    })
}

/// Emits anticlockwise triangles that cover the region.
pub(super) fn cover(values: [f32; 4], mut emit: impl FnMut([BorderPoint; 3])) {
    use BorderPoint::{Corner, Crossing};

    if is_split(values) {
        for corner in 0..4 {
            if is_inside(values, corner) {
                emit([Corner(corner), Crossing(corner), Crossing((corner + 3) % 4)]);
            }
        }
        return;
    }

    // The region is one convex polygon, with at most two points from each side.
    let mut polygon = [Corner(0); 8];
    let mut count = 0;
    for side in 0..4 {
        if is_inside(values, side) {
            polygon[count] = Corner(side);
            count += 1;
        }
        if is_inside(values, side) != is_inside(values, side + 1) {
            polygon[count] = Crossing(side);
            count += 1;
        }
    }
    for last in 2..count {
        emit([polygon[0], polygon[last - 1], polygon[last]]);
    }
}
