//! A staggered grid on a periodic cube, with two methods to find the potential of a flow on it.
//!
//! Lengths are in cells. A mean flow has no periodic potential, so both methods leave it out.

use std::array::from_fn;
use std::f64::consts::PI;

use rustfft::algorithm::Radix4;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection};

/// The three components of a field on faces or on edges, each stored with x fastest.
pub(crate) type Staggered = [Vec<f64>; 3];

/// A one-sided difference, which on a staggered grid is centred half a cell away.
#[derive(Clone, Copy)]
pub(crate) enum Difference {
    /// `f[i + 1] - f[i]`. It leads from nodes to edges, edges to faces, and faces to cells.
    Forward,
    /// `f[i] - f[i - 1]`. It leads from cells to faces, faces to edges, and edges to nodes.
    Backward,
}

impl Difference {
    /// The offset of the other sample that the difference reads.
    fn offset(self) -> isize {
        match self {
            Self::Forward => 1,
            Self::Backward => -1,
        }
    }

    fn opposite(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}

pub(crate) struct Cube {
    /// The number of cells `n` along each axis. It is a power of two, so each coordinate is a range
    /// of bits in an index.
    cells: usize,
    forward_fft: Radix4<f64>,
    inverse_fft: Radix4<f64>,
    /// `1 / (λ n³)` for each Fourier mode, where λ is the mode's eigenvalue of `-Δ` and n³ is the
    /// factor that the two FFTs leave. The constant mode has zero.
    inverse_eigenvalues: Vec<f64>,
}

impl Cube {
    pub fn new(cells: usize) -> Self {
        assert!(cells.is_power_of_two());
        let mut cube = Self {
            cells,
            forward_fft: Radix4::new(cells, FftDirection::Forward),
            inverse_fft: Radix4::new(cells, FftDirection::Inverse),
            inverse_eigenvalues: Vec::new(),
        };
        let eigenvalue_1d = |mode: usize| 4.0 * (PI * mode as f64 / cells as f64).sin().powi(2);
        cube.inverse_eigenvalues = cube.field(|index| {
            let eigenvalue: f64 = cube.point(index).map(eigenvalue_1d).iter().sum();
            (eigenvalue * cells.pow(3) as f64).recip()
        });
        cube.inverse_eigenvalues[0] = 0.0;
        cube
    }

    /// The number of cells along each axis.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// A field that holds `value(index)` at each index.
    pub fn field(&self, value: impl FnMut(usize) -> f64) -> Vec<f64> {
        (0..self.cells.pow(3)).map(value).collect()
    }

    /// The coordinates of an index.
    pub fn point(&self, index: usize) -> [usize; 3] {
        from_fn(|axis| (index >> self.lowest_bit(axis)) & (self.cells - 1))
    }

    /// The index that lies `steps` further along an axis, wrapped round the cube.
    pub fn shifted(&self, index: usize, axis: usize, steps: isize) -> usize {
        let axis_bits = (self.cells - 1) << self.lowest_bit(axis);
        let moved = index.wrapping_add_signed(steps << self.lowest_bit(axis));
        (index & !axis_bits) | (moved & axis_bits)
    }

    /// Where the coordinate along an axis starts among the bits of an index.
    fn lowest_bit(&self, axis: usize) -> u32 {
        axis as u32 * self.cells.trailing_zeros()
    }

    pub fn derivative(&self, field: &[f64], index: usize, axis: usize, kind: Difference) -> f64 {
        let offset = kind.offset();
        offset as f64 * (field[self.shifted(index, axis, offset)] - field[index])
    }

    /// The curl of a field on edges by forward differences, or on faces by backward differences.
    fn curl(&self, field: &Staggered, kind: Difference) -> Staggered {
        from_fn(|component| {
            let a = (component + 1) % 3;
            let b = (component + 2) % 3;
            self.field(|i| {
                self.derivative(&field[b], i, a, kind) - self.derivative(&field[a], i, b, kind)
            })
        })
    }

    /// The divergence of a field on faces by forward differences, or on edges by backward ones.
    fn divergence(&self, field: &Staggered, kind: Difference) -> Vec<f64> {
        self.field(|i| (0..3).map(|axis| self.derivative(&field[axis], i, axis, kind)).sum())
    }

    /// Makes a field `f` divergence-free: solves `-Δφ = ∇·f`, and adds `∇φ`. `kind` is the
    /// divergence's difference: forward for a field on faces, and backward for one on edges.
    pub fn project(&self, field: &mut Staggered, kind: Difference) {
        let phi = self.solve_poisson(&self.divergence(field, kind));
        for (axis, component) in field.iter_mut().enumerate() {
            for (i, value) in component.iter_mut().enumerate() {
                *value += self.derivative(&phi, i, axis, kind.opposite());
            }
        }
    }

    /// The solution of `-Δx = right_side` whose mean is zero.
    fn solve_poisson(&self, right_side: &[f64]) -> Vec<f64> {
        let mut values: Vec<_> = right_side.iter().map(Complex64::from).collect();
        self.transform(&mut values, &self.forward_fft);
        for (value, inverse_eigenvalue) in values.iter_mut().zip(&self.inverse_eigenvalues) {
            *value *= inverse_eigenvalue;
        }
        self.transform(&mut values, &self.inverse_fft);
        values.iter().map(|value| value.re).collect()
    }

    /// A 3D FFT. Each of three passes transforms along the fastest axis, and then transposes the
    /// array to make that axis the slowest.
    fn transform(&self, values: &mut Vec<Complex64>, fft: &dyn Fft<f64>) {
        let mut transposed = values.clone();
        for _ in 0..3 {
            fft.process(values);
            for (line_number, line) in values.chunks(self.cells).enumerate() {
                for (i, &value) in line.iter().enumerate() {
                    transposed[line_number + (i << self.lowest_bit(2))] = value;
                }
            }
            std::mem::swap(values, &mut transposed);
        }
    }

    /// Finds the potential from `-Δψ = ∇×u`, by three FFT solves (Bao et al. 2017).
    pub fn potential_by_three_solves(&self, velocity: &Staggered) -> Staggered {
        let vorticity = self.curl(velocity, Difference::Backward);
        vorticity.map(|component| self.solve_poisson(&component))
    }

    /// Finds the divergence-free potential by a sweep, and one FFT solve for the gauge.
    ///
    /// A running sum along a line is periodic only if its terms have zero mean. So each sweep
    /// subtracts the means of its lines, and a sweep in one dimension fewer accounts for the means.
    pub fn potential_by_sweeping(&self, velocity: &Staggered) -> Staggered {
        let [u, v, w] = velocity;
        let row_len = self.cells;
        let plane_len = self.cells * self.cells;

        // Along z, u = -∂ψy/∂z and v = ∂ψx/∂z.
        let u_along_z = Sweep::new(u, plane_len);
        let v_along_z = Sweep::new(v, plane_len);
        // The means of u and v along z are a 2D flow, whose stream function is ψz.
        let mean_u_along_y = Sweep::new(&u_along_z.means, row_len);
        let mean_v_along_x = Sweep::new(&v_along_z.means[..row_len], 1);
        // On the plane z = 0, w = ∂ψy/∂x - ∂ψx/∂y.
        let w_along_y = Sweep::new(&w[..plane_len], row_len);
        let mean_w_along_x = Sweep::new(&w_along_y.means, 1);

        // These masks reduce an index to its place within a plane, or within a row.
        let xy = plane_len - 1;
        let x = row_len - 1;
        let mut potential = [
            self.field(|i| v_along_z.sums[i] - w_along_y.sums[i & xy]),
            self.field(|i| mean_w_along_x.sums[i & x] - u_along_z.sums[i]),
            self.field(|i| mean_u_along_y.sums[i & xy] - mean_v_along_x.sums[i & x]),
        ];
        self.project(&mut potential, Difference::Backward);
        for component in &mut potential {
            let offset = mean(component);
            for value in component {
                *value -= offset;
            }
        }
        potential
    }
}

/// Running sums along the slowest axis of an array.
struct Sweep {
    /// For each entry, the sum of `value - mean` over the entries before it on its line.
    sums: Vec<f64>,
    /// The mean of each line.
    means: Vec<f64>,
}

impl Sweep {
    /// `stride` is the stride of the slowest axis, and so also the number of lines.
    fn new(values: &[f64], stride: usize) -> Self {
        let weight = stride as f64 / values.len() as f64;
        let mut means = vec![0.0; stride];
        for layer in values.chunks(stride) {
            for (mean, value) in means.iter_mut().zip(layer) {
                *mean += weight * value;
            }
        }

        let mut sums = Vec::with_capacity(values.len());
        let mut running = vec![0.0; stride];
        for layer in values.chunks(stride) {
            sums.extend(&running);
            for (sum, (value, mean)) in running.iter_mut().zip(layer.iter().zip(&means)) {
                *sum += value - mean;
            }
        }
        Self { sums, means }
    }
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_potentials_have_the_flow_as_their_curl_and_no_divergence() {
        const MEAN_FLOW: [f64; 3] = [0.5, -2.0, 1.0];
        let mut random = fastrand::Rng::with_seed(2);
        for cube in [2, 8, 16].map(Cube::new) {
            // Any curl has zero divergence and zero mean.
            let noise = from_fn(|_| cube.field(|_| random.f64()));
            let flow = cube.curl(&noise, Difference::Forward);
            let drifting = from_fn(|axis| cube.field(|i| flow[axis][i] + MEAN_FLOW[axis]));
            for method in [Cube::potential_by_three_solves, Cube::potential_by_sweeping] {
                let potential = method(&cube, &drifting);
                let curl = cube.curl(&potential, Difference::Forward);
                let divergence = cube.divergence(&potential, Difference::Backward);
                for i in 0..cube.cells.pow(3) {
                    assert!((0..3).all(|axis| (curl[axis][i] - flow[axis][i]).abs() < 1e-11));
                    assert!(divergence[i].abs() < 1e-11);
                }
            }
        }
    }
}
