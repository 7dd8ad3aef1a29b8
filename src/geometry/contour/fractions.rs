//! The volume fraction of a cell that lies in a region.

/// The fraction of a cell where the value is at most 0, given the values at its corners, x fastest.
///
/// The fraction is exact for planes, and second-order accurate otherwise. A cell with no positive
/// corner is full. Any other cell with no negative corner is empty.
///
/// The cube is cut into 24 tetrahedra, which favours no direction. Each tetrahedron joins one side
/// of a face to the centre of that face and the centre of the cube.
pub(crate) fn cube_fraction(corners: [f32; 8]) -> f32 {
    if corners.iter().all(|&value| value <= 0.0) {
        return 1.0;
    }
    if corners.iter().all(|&value| value >= 0.0) {
        return 0.0;
    }
    let corners = corners.map(f64::from);
    let cube_center = corners.iter().sum::<f64>() / 8.0;
    let mut sum = 0.0;
    // The index strides `u` and `v` span a pair of opposite faces, and `w` leads from one to the other.
    for [u, v, w] in [[1, 2, 4], [2, 4, 1], [4, 1, 2]] {
        for base in [0, w] {
            let face = [0, u, u + v, v].map(|offset| corners[base + offset]);
            let face_center = face.iter().sum::<f64>() / 4.0;
            for side in 0..4 {
                let tetrahedron = [face[side], face[(side + 1) % 4], face_center, cube_center];
                sum += tetrahedron_fraction(tetrahedron);
            }
        }
    }
    (sum / 24.0) as f32
}

/// The fraction of a tetrahedron where the linear function with these corner values is at most 0.
fn tetrahedron_fraction(mut values: [f64; 4]) -> f64 {
    // A sorting network for four values.
    for (low, high) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
        if values[low] > values[high] {
            values.swap(low, high);
        }
    }
    let [a, b, c, d] = values;
    let corners_inside = values.iter().filter(|&&value| value <= 0.0).count();
    match corners_inside {
        0 => 0.0,
        1 => zero_crossing(a, b) * zero_crossing(a, c) * zero_crossing(a, d),
        2 => {
            // The region is a wedge, made of three tetrahedra that meet at corner b.
            let ac = zero_crossing(a, c);
            let ad = zero_crossing(a, d);
            let bc = zero_crossing(b, c);
            let bd = zero_crossing(b, d);
            ac * ad + ac * bd * (1.0 - ad) + bc * bd * (1.0 - ac)
        }
        3 => 1.0 - zero_crossing(d, a) * zero_crossing(d, b) * zero_crossing(d, c),
        _ => 1.0,
    }
}

/// The fraction of an edge, from its start, at which a linear function with these end values is 0.
#[inline]
pub(super) fn zero_crossing(start: f64, end: f64) -> f64 {
    start / (start - end)
}
