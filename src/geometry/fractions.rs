//! How much of each cell lies in a region.

use ndarray::{Array3, ArrayView3, Axis, ShapeBuilder, Zip, s};

/// For each cell between the nodes, the share of it where the value is at most 0.
///
/// Exact for planes and second-order accurate otherwise. A cell with no positive corner is full;
/// any other with no negative corner is empty. An array one entry deep gives one that is too.
pub(crate) fn inside_fractions(values: ArrayView3<f32>) -> Array3<f32> {
    let (nx, ny, nz) = values.dim();
    let depth = usize::from(nz > 1);
    let mut fractions = Array3::zeros([nx.saturating_sub(1), ny.saturating_sub(1), nz - depth].f());
    let values = values.reversed_axes();
    let values = values.as_standard_layout();
    Zip::indexed(fractions.lanes_mut(Axis(0))).par_for_each(|(j, k), mut cells| {
        let row = |r: usize| values.slice(s![k + r / 2 * depth, j + r % 2, ..]).to_slice();
        let rows =
            [0, 1, 2, 3].map(|r| row(r).expect("rows are contiguous in the standard layout"));
        // Most rows are far from the surface, and a whole row is tested much faster than its cells.
        let inside: usize =
            rows.iter().map(|row| row.iter().filter(|&&value| value <= 0.0).count()).sum();
        if inside == 4 * nx {
            cells.fill(1.0);
        } else if inside > 0 {
            for (i, cell) in cells.iter_mut().enumerate() {
                let corners = std::array::from_fn(|corner| rows[corner / 2][i + corner % 2]);
                *cell = cube_fraction(corners);
            }
        }
    });
    fractions
}

/// Cuts the cube into 24 tetrahedra, which favours no direction: one from each side of each face to
/// that face's middle and the cube's.
fn cube_fraction(corners: [f32; 8]) -> f32 {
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
    values.sort_unstable_by(f64::total_cmp);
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
