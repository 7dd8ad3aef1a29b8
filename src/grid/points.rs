//! Iterators over boxes of integer points.

/// All points of a box, x fastest.
pub(crate) fn points<const D: usize>(extent: [usize; D]) -> impl Iterator<Item = [usize; D]> {
    let first = if extent.contains(&0) { None } else { Some([0; D]) };
    std::iter::successors(first, move |&point| next_in_box(point, extent))
}

/// The point that follows `point` in a box, x fastest. The last point has no successor.
#[inline]
fn next_in_box<const D: usize>(mut point: [usize; D], extent: [usize; D]) -> Option<[usize; D]> {
    for axis in 0..D {
        point[axis] += 1;
        if point[axis] < extent[axis] {
            return Some(point);
        }
        point[axis] = 0;
    }
    None
}

/// All offsets that are at most `radius` along every axis, x fastest.
pub(crate) fn offsets<const D: usize>(radius: usize) -> impl Iterator<Item = [isize; D]> {
    points([2 * radius + 1; D]).map(move |point| point.map(|x| x as isize - radius as isize))
}
