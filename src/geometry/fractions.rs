//! How much of each cell lies in a region.

/// The share of a cell where the value is at most 0, given the values at its corners, x fastest.
///
/// Exact for planes and second-order accurate otherwise. A cell with no positive corner is full;
/// any other with no negative corner is empty.
///
/// It cuts the cube into 24 tetrahedra, which favours no direction: one from each side of each face to
/// that face's middle and the cube's.
pub(crate) fn cube_fraction(corners: [f32; 8]) -> f32 {
    if corners.iter().all(|&value| value <= 0.0) {
        return 1.0;
    }
    if corners.iter().all(|&value| value >= 0.0) {
        return 0.0;
    }
    let corners = corners.map(f64::from);
    let center = corners.iter().sum::<f64>() / 8.0;
    let mut sum = 0.0;
    for [u, v, w] in [[1, 2, 4], [2, 4, 1], [4, 1, 2]] {
        for base in [0, w] {
            let face = [0, u, u + v, v].map(|offset| corners[base + offset]);
            let middle = face.iter().sum::<f64>() / 4.0;
            for side in 0..4 {
                sum += tetrahedron_fraction([face[side], face[(side + 1) % 4], middle, center]);
            }
        }
    }
    (sum / 24.0) as f32
}

/// The share of a tetrahedron where the linear function with these corner values is at most 0.
fn tetrahedron_fraction(mut values: [f64; 4]) -> f64 {
    for (low, high) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
        if values[low] > values[high] {
            values.swap(low, high);
        }
    }
    let [a, b, c, d] = values;
    let cut = |from: f64, to: f64| from / (from - to);
    match values.iter().filter(|&&value| value <= 0.0).count() {
        0 => 0.0,
        1 => cut(a, b) * cut(a, c) * cut(a, d),
        2 => {
            // A wedge, as three tetrahedra that meet at corner b.
            let [ac, ad, bc, bd] = [cut(a, c), cut(a, d), cut(b, c), cut(b, d)];
            ac * ad + ac * bd * (1.0 - ad) + bc * bd * (1.0 - ac)
        }
        3 => 1.0 - cut(d, a) * cut(d, b) * cut(d, c),
        _ => 1.0,
    }
}
