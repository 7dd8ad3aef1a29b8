//! The sparse factorisation `A = L D Lᵀ`, for a matrix whose rows stand for points in space.

use glam::DVec3;
use sprs::CsMat;

use crate::geometry::Bounds;

/// Sets of rows up to this size are not dissected further.
const MAX_LEAF_ROWS: usize = 8;

/// The factors of a symmetric positive definite matrix. `L` and `D` are numbered in elimination order.
pub(crate) struct Cholesky {
    /// The matrix's rows in the order in which they are eliminated.
    order: Vec<usize>,
    /// The columns of `L`.
    columns: Vec<Column>,
    /// The entries of `D`.
    diagonal: Vec<f64>,
}

/// The entries of one column of `L` that are below the diagonal.
#[derive(Clone, Default)]
struct Column {
    /// The row of each entry, in rising order.
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Column {
    /// `vector -= factor · column`.
    #[inline]
    fn subtract_from(&self, vector: &mut [f64], factor: f64) {
        for (&row, value) in self.rows.iter().zip(&self.values) {
            vector[row as usize] -= value * factor;
        }
    }

    #[inline]
    fn dot(&self, vector: &[f64]) -> f64 {
        self.rows.iter().zip(&self.values).map(|(&row, value)| value * vector[row as usize]).sum()
    }

    /// The column's parent in the elimination tree, which is the row of its first entry.
    #[inline]
    fn parent(&self) -> Option<usize> {
        self.rows.first().map(|&row| row as usize)
    }
}

impl Cholesky {
    /// Factors a symmetric positive definite matrix, one row of `L` at a time. `points` holds the
    /// position of each row, from which the elimination order is chosen.
    pub fn new(matrix: &CsMat<f64>, points: &[DVec3]) -> Self {
        let count = points.len();
        let order =
            nested_dissection(matrix, points, (0..count).collect(), &mut vec![false; count]);
        let mut position_in_order = vec![0; count];
        for (k, &row) in order.iter().enumerate() {
            position_in_order[row] = k;
        }

        let mut factors = Self {
            order,
            columns: vec![Column::default(); count],
            diagonal: Vec::with_capacity(count),
        };
        // The current row of the matrix as a dense vector, which is all zero between rows.
        let mut dense_row = vec![0.0; count];
        // For each column, the last row whose pattern was found to include that column.
        let mut last_visit = vec![usize::MAX; count];
        for k in 0..count {
            // Row `k` of `L` has an entry in each column where the matrix has one, and in each ancestor
            // of those columns in the elimination tree.
            let mut pattern = Vec::new();
            last_visit[k] = k;
            for (column, value) in row_entries(matrix, factors.order[k]) {
                let mut j = position_in_order[column];
                if j > k {
                    continue;
                }
                dense_row[j] = value;
                while last_visit[j] != k {
                    last_visit[j] = k;
                    pattern.push(j);
                    // A column that has no entry yet gets its first one in this row.
                    j = factors.columns[j].parent().unwrap_or(k);
                }
            }
            pattern.sort_unstable();
            factors.append_row(&pattern, &mut dense_row);
        }
        factors
    }

    /// Appends the next row to `L` and `D`, and leaves `dense_row` all zero. `pattern` lists the columns
    /// in which that row of `L` has entries, in rising order.
    ///
    /// With `a` the matrix's row `k`, this solves `L y = a` by forward substitution. Then
    /// `L[k, j] = y[j] / D[j]` and `D[k] = a[k] - Σ y[j]² / D[j]`.
    fn append_row(&mut self, pattern: &[usize], dense_row: &mut [f64]) {
        let k = self.diagonal.len();
        let mut pivot = std::mem::take(&mut dense_row[k]);
        for &j in pattern {
            let y = std::mem::take(&mut dense_row[j]);
            let column = &mut self.columns[j];
            column.subtract_from(dense_row, y);
            pivot -= y * y / self.diagonal[j];
            column.rows.push(k as u32);
            column.values.push(y / self.diagonal[j]);
        }
        self.diagonal.push(pivot);
    }

    /// Replaces `b` by `A⁻¹ b`.
    pub fn solve(&self, b: &mut [f64]) {
        let mut x: Vec<f64> = self.order.iter().map(|&row| b[row]).collect();
        // Forward substitution with `L`.
        for (j, column) in self.columns.iter().enumerate() {
            let solved = x[j];
            column.subtract_from(&mut x, solved);
        }
        // Back substitution with `D Lᵀ`.
        for (j, column) in self.columns.iter().enumerate().rev() {
            x[j] = x[j] / self.diagonal[j] - column.dot(&x);
            b[self.order[j]] = x[j];
        }
    }
}

/// The column and the value of each stored entry in one row of a matrix.
fn row_entries(matrix: &CsMat<f64>, row: usize) -> impl Iterator<Item = (usize, f64)> {
    let range = matrix.indptr().outer_inds_sz(row);
    matrix.indices()[range.clone()].iter().copied().zip(matrix.data()[range].iter().copied())
}

/// Orders `rows` for elimination with little fill-in.
///
/// The rows are cut into two halves across the longest extent of their points. The rows of the lower
/// half that are coupled to the upper half form the separator, which comes last, so that eliminating
/// one half fills in nothing of the other. `is_in_upper` is working space, and all false between calls.
fn nested_dissection(
    matrix: &CsMat<f64>,
    points: &[DVec3],
    mut rows: Vec<usize>,
    is_in_upper: &mut [bool],
) -> Vec<usize> {
    if rows.len() <= MAX_LEAF_ROWS {
        return rows;
    }
    let axis = Bounds::around(rows.iter().map(|&row| points[row])).size().max_position();
    rows.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
    let upper = rows.split_off(rows.len() / 2);

    for &row in &upper {
        is_in_upper[row] = true;
    }
    let touches_upper =
        |row: usize| row_entries(matrix, row).any(|(column, _)| is_in_upper[column]);
    let (separator, lower): (Vec<usize>, Vec<usize>) =
        rows.iter().partition(|&&row| touches_upper(row));
    for &row in &upper {
        is_in_upper[row] = false;
    }

    let mut order = nested_dissection(matrix, points, lower, is_in_upper);
    order.extend(nested_dissection(matrix, points, upper, is_in_upper));
    order.extend(separator);
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undoes_a_product_with_little_fill() {
        let side = 64;
        let mut random = fastrand::Rng::with_seed(1);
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
        let fill: usize = factors.columns.iter().map(|column| column.rows.len()).sum();
        assert!(fill < side.pow(3) * 6 / 10, "{fill}");
    }
}
