//! The sparse factorisation `A = L D Lᵀ`, for a matrix whose rows stand for points in space.

use glam::DVec3;
use sprs::CsMat;

use crate::geometry::Bounds;

/// Sets of rows up to this size are not dissected further.
const LEAF: usize = 8;

pub(crate) struct Cholesky {
    /// The matrix's rows in the order in which they are eliminated.
    order: Vec<usize>,
    /// The entries of `L` below the diagonal: for each column, its rows and their values.
    columns: Vec<(Vec<u32>, Vec<f64>)>,
    diagonal: Vec<f64>,
}

impl Cholesky {
    /// Factors a symmetric positive definite matrix, a row of `L` at a time.
    pub fn new(matrix: &CsMat<f64>, points: &[DVec3]) -> Self {
        let count = points.len();
        let order = dissect(matrix, points, (0..count).collect(), &mut vec![false; count]);
        let mut place = vec![0; count];
        for (k, &row) in order.iter().enumerate() {
            place[row] = k;
        }
        let mut columns = vec![(Vec::<u32>::new(), Vec::new()); count];
        let mut diagonal = Vec::with_capacity(count);
        let (mut y, mut last_seen) = (vec![0.0; count], vec![usize::MAX; count]);
        for (k, &row) in order.iter().enumerate() {
            // Row `k` of `L` has an entry under each of the matrix's own, and under each ancestor of
            // those in the elimination tree. A column's parent is the row of its first entry.
            let mut pattern = Vec::new();
            last_seen[k] = k;
            for (column, value) in entries(matrix, row).filter(|&(column, _)| place[column] <= k) {
                let mut j = place[column];
                y[j] = value;
                while std::mem::replace(&mut last_seen[j], k) != k {
                    pattern.push(j);
                    j = columns[j].0.first().map_or(k, |&parent| parent as usize);
                }
            }
            pattern.sort_unstable();
            // Solve `L y = a` for that row of the matrix. Then `l = y / D`.
            let mut pivot = std::mem::take(&mut y[k]);
            for j in pattern {
                let (solved, (rows, values)) = (std::mem::take(&mut y[j]), &mut columns[j]);
                for (&i, value) in rows.iter().zip(&*values) {
                    y[i as usize] -= value * solved;
                }
                pivot -= solved * solved / diagonal[j];
                rows.push(k as u32);
                values.push(solved / diagonal[j]);
            }
            diagonal.push(pivot);
        }
        Self { order, columns, diagonal }
    }

    /// Replaces `b` by `A⁻¹ b`.
    pub fn solve(&self, b: &mut [f64]) {
        let mut x: Vec<f64> = self.order.iter().map(|&row| b[row]).collect();
        for (j, (rows, values)) in self.columns.iter().enumerate() {
            let solved = x[j];
            for (&i, value) in rows.iter().zip(values) {
                x[i as usize] -= value * solved;
            }
        }
        for (j, (rows, values)) in self.columns.iter().enumerate().rev() {
            let later: f64 = rows.iter().zip(values).map(|(&i, value)| value * x[i as usize]).sum();
            x[j] = x[j] / self.diagonal[j] - later;
            b[self.order[j]] = x[j];
        }
    }
}

fn entries(matrix: &CsMat<f64>, row: usize) -> impl Iterator<Item = (usize, f64)> {
    let range = matrix.indptr().outer_inds_sz(row);
    matrix.indices()[range.clone()].iter().copied().zip(matrix.data()[range].iter().copied())
}

/// Nested dissection: cuts the rows in two across their longest extent, and puts those that join the
/// halves last, so that the halves do not fill each other in. `in_upper` is all false between calls.
fn dissect(
    matrix: &CsMat<f64>,
    points: &[DVec3],
    mut rows: Vec<usize>,
    in_upper: &mut [bool],
) -> Vec<usize> {
    if rows.len() <= LEAF {
        return rows;
    }
    let axis = Bounds::around(rows.iter().map(|&row| points[row])).size().max_position();
    rows.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
    let upper = rows.split_off(rows.len() / 2);
    upper.iter().for_each(|&row| in_upper[row] = true);
    let (separator, lower) =
        rows.iter().partition(|&&row| entries(matrix, row).any(|(column, _)| in_upper[column]));
    upper.iter().for_each(|&row| in_upper[row] = false);
    let halves = [lower, upper].map(|half| dissect(matrix, points, half, in_upper));
    [halves.concat(), separator].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undoes_a_product_with_little_fill() {
        let (side, mut random) = (64, fastrand::Rng::with_seed(1));
        let mut matrix = sprs::TriMat::new((side * side, side * side));
        let points =
            crate::grid::points([side; 2]).map(|[x, y]| DVec3::new(x as f64, y as f64, 0.0));
        for a in 0..side * side {
            matrix.add_triplet(a, a, 5.0);
            for b in [a + 1, a + side].into_iter().filter(|&b| b < side * side) {
                let coupling = -random.f64();
                matrix.add_triplet(a, b, coupling);
                matrix.add_triplet(b, a, coupling);
            }
        }
        let matrix: CsMat<f64> = matrix.to_csr();
        let factors = Cholesky::new(&matrix, &Vec::from_iter(points));
        let x = ndarray::Array1::from_shape_fn(side * side, |_| random.f64());
        let mut found = (&matrix * &x).to_vec();
        factors.solve(&mut found);
        assert!(x.iter().zip(found).all(|(x, found)| (x - found).abs() < 1e-12));
        // In the rows' own order the whole band would fill: `side` entries a column.
        let fill: usize = factors.columns.iter().map(|(rows, _)| rows.len()).sum();
        assert!(fill < side.pow(3) * 6 / 10, "{fill}");
    }
}
