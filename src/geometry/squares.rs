//! Marching squares on one square.
//!
//! Corners are numbered anticlockwise, and side `s` runs from corner `s` to the next. The region is
//! where the value is at most 0.

/// A point on the square's border.
#[derive(Clone, Copy)]
pub(super) enum Mark {
    Corner(usize),
    /// Where the value changes sign along this side.
    Crossing(usize),
}

/// Whether two opposite corners are in the region and the middle, by the corners' mean, is not.
fn is_split([a, b, c, d]: [f32; 4]) -> bool {
    let alternates = [a, c].map(|v| v <= 0.0) == [b > 0.0; 2] && (b > 0.0) == (d > 0.0);
    // Summed by diagonals, the mean rounds alike from whichever cube the square is seen.
    alternates && (a + c) + (b + d) > 0.0
}

/// The sides that each piece of the outline runs from and to, with the region on its left.
pub(super) fn segments(values: [f32; 4]) -> impl Iterator<Item = [usize; 2]> {
    let inside = move |corner: usize| values[corner % 4] <= 0.0;
    let exits = (0..4).filter(move |&side| inside(side) && !inside(side + 1));
    exits.map(move |exit| {
        let mut entry = exit + if is_split(values) { 3 } else { 1 };
        while !inside(entry + 1) {
            entry += 1;
        }
        [exit, entry % 4]
    })
}

/// Anticlockwise triangles that cover the region.
pub(super) fn cover(values: [f32; 4], mut emit: impl FnMut([Mark; 3])) {
    let inside = |corner: usize| values[corner % 4] <= 0.0;
    if is_split(values) {
        for corner in (0..4).filter(|&corner| inside(corner)) {
            emit([Mark::Corner(corner), Mark::Crossing(corner), Mark::Crossing((corner + 3) % 4)]);
        }
        return;
    }
    let mut border = (0..4).flat_map(|side| {
        let corner = inside(side).then_some(Mark::Corner(side));
        corner.into_iter().chain((inside(side) != inside(side + 1)).then_some(Mark::Crossing(side)))
    });
    if let (Some(apex), Some(mut previous)) = (border.next(), border.next()) {
        for mark in border {
            emit([apex, previous, mark]);
            previous = mark;
        }
    }
}
