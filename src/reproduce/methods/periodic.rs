//! A staggered grid on a periodic cube, with two ways to the potential of a flow on it.
//!
//! Lengths are in cells. A mean flow has no periodic potential, so both leave it out.

use std::array::from_fn;
use std::f64::consts::PI;

use rustfft::algorithm::Radix4;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection};

/// Three components, on faces or on edges, each with x fastest.
pub(crate) type Staggered = [Vec<f64>; 3];

pub(crate) struct Cube {
    /// Along a side: a power of two.
    pub cells: usize,
    /// Forward and back.
    transforms: [Radix4<f64>; 2],
    /// `1 / (λ n³)` for each Fourier mode, where λ is its eigenvalue of `-Δ` and n³ the factor that
    /// the two FFTs leave. Zero for the mean.
    inverses: Vec<f64>,
}

impl Cube {
    pub fn new(cells: usize) -> Self {
        assert!(cells.is_power_of_two());
        let transforms =
            [FftDirection::Forward, FftDirection::Inverse].map(|way| Radix4::new(cells, way));
        let mut cube = Self { cells, transforms, inverses: Vec::new() };
        let eigenvalue = |mode: usize| 4.0 * (PI * mode as f64 / cells as f64).sin().powi(2);
        cube.inverses = cube.field(|i| {
            (cube.point(i).map(eigenvalue).iter().sum::<f64>() * cells.pow(3) as f64).recip()
        });
        cube.inverses[0] = 0.0;
        cube
    }

    pub fn field(&self, value: impl FnMut(usize) -> f64) -> Vec<f64> {
        (0..self.cells.pow(3)).map(value).collect()
    }

    pub fn point(&self, index: usize) -> [usize; 3] {
        from_fn(|axis| (index >> self.shift(axis)) & (self.cells - 1))
    }

    /// The index that lies `steps` further along an axis.
    pub fn step(&self, index: usize, axis: usize, steps: isize) -> usize {
        let bits = (self.cells - 1) << self.shift(axis);
        (index & !bits) | (index.wrapping_add_signed(steps << self.shift(axis)) & bits)
    }

    fn shift(&self, axis: usize) -> u32 {
        axis as u32 * self.cells.trailing_zeros()
    }

    /// The difference along an axis, to the next sample (`side` 1) or from the last (`side` -1).
    pub fn slope(&self, field: &[f64], index: usize, axis: usize, side: isize) -> f64 {
        side as f64 * (field[self.step(index, axis, side)] - field[index])
    }

    /// From edges to faces with `side` 1, and from faces to edges with `side` -1.
    pub fn curl(&self, field: &Staggered, side: isize) -> Staggered {
        from_fn(|c| {
            let (a, b) = ((c + 1) % 3, (c + 2) % 3);
            self.field(|i| self.slope(&field[b], i, a, side) - self.slope(&field[a], i, b, side))
        })
    }

    /// Adds the gradient that leaves no divergence: for faces with `side` 1, for edges with -1.
    pub fn project(&self, field: &mut Staggered, side: isize) {
        let divergence = self.field(|i| (0..3).map(|c| self.slope(&field[c], i, c, side)).sum());
        let scalar = self.solve(&divergence);
        for (c, component) in field.iter_mut().enumerate() {
            for (i, value) in component.iter_mut().enumerate() {
                *value += self.slope(&scalar, i, c, -side);
            }
        }
    }

    /// The solution of `-Δ x = b` whose mean is zero.
    fn solve(&self, b: &[f64]) -> Vec<f64> {
        let mut values: Vec<_> = b.iter().map(Complex64::from).collect();
        self.transform(&mut values, &self.transforms[0]);
        values.iter_mut().zip(&self.inverses).for_each(|(value, inverse)| *value *= inverse);
        self.transform(&mut values, &self.transforms[1]);
        values.iter().map(|value| value.re).collect()
    }

    /// Transforms along the fastest axis and then makes it the slowest, three times over.
    fn transform(&self, values: &mut Vec<Complex64>, fft: &dyn Fft<f64>) {
        let mut turned = values.clone();
        for _ in 0..3 {
            fft.process(values);
            for (line, values) in values.chunks(self.cells).enumerate() {
                for (i, &value) in values.iter().enumerate() {
                    turned[line + (i << self.shift(2))] = value;
                }
            }
            std::mem::swap(values, &mut turned);
        }
    }

    /// The potential from `-Δψ = ∇×u`, by three FFT solves (Bao et al. 2017).
    pub fn potential_by_three_solves(&self, velocity: &Staggered) -> Staggered {
        self.curl(velocity, -1).map(|vorticity| self.solve(&vorticity))
    }

    /// The same potential from a sweep, and one FFT solve for its gauge.
    ///
    /// A running sum along a line is periodic only if its terms have zero mean. So each sweep
    /// subtracts its lines' means, and a sweep in one dimension fewer accounts for those.
    pub fn potential_by_sweeping(&self, velocity: &Staggered) -> Staggered {
        let (n, [u, v, w]) = (self.cells, velocity);
        // Along z, u = -∂ψy/∂z and v = ∂ψx/∂z. Their means make a 2D flow,
        // whose stream function is ψz.
        let ((u_sums, u_means), (v_sums, v_means)) = (sweep(u, n * n), sweep(v, n * n));
        let (stream, first_row) = (sweep(&u_means, n).0, sweep(&v_means[..n], 1).0);
        // On the plane z = 0, w = ∂ψy/∂x - ∂ψx/∂y.
        let (w_sums, w_means) = sweep(&w[..n * n], n);
        let w_row = sweep(&w_means, 1).0;
        let (plane, row) = (n * n - 1, n - 1);
        let mut potential = [
            self.field(|i| v_sums[i] - w_sums[i & plane]),
            self.field(|i| w_row[i & row] - u_sums[i]),
            self.field(|i| stream[i & plane] - first_row[i & row]),
        ];
        self.project(&mut potential, -1);
        for component in &mut potential {
            let mean = mean(component);
            component.iter_mut().for_each(|value| *value -= mean);
        }
        potential
    }
}

/// Along the slowest axis, whose stride is given: the running sums of the values less their line's
/// mean, and those means.
fn sweep(values: &[f64], stride: usize) -> (Vec<f64>, Vec<f64>) {
    let (mut means, share) = (vec![0.0; stride], stride as f64 / values.len() as f64);
    for layer in values.chunks(stride) {
        means.iter_mut().zip(layer).for_each(|(mean, value)| *mean += share * value);
    }
    let (mut sums, mut running) = (Vec::with_capacity(values.len()), vec![0.0; stride]);
    for layer in values.chunks(stride) {
        sums.extend(&running);
        for (sum, (value, mean)) in running.iter_mut().zip(layer.iter().zip(&means)) {
            *sum += value - mean;
        }
    }
    (sums, means)
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_potentials_have_the_flow_as_their_curl_and_no_divergence() {
        let mut random = fastrand::Rng::with_seed(2);
        for cube in [2, 8, 16].map(Cube::new) {
            // Any curl has no divergence and no mean.
            let flow = cube.curl(&from_fn(|_| cube.field(|_| random.f64())), 1);
            let drifting = from_fn(|c| cube.field(|i| flow[c][i] + [0.5, -2.0, 1.0][c]));
            for method in [Cube::potential_by_three_solves, Cube::potential_by_sweeping] {
                let potential = method(&cube, &drifting);
                let curl = cube.curl(&potential, 1);
                for i in 0..cube.cells.pow(3) {
                    assert!((0..3).all(|c| (curl[c][i] - flow[c][i]).abs() < 1e-11));
                    let divergence: f64 = (0..3).map(|c| cube.slope(&potential[c], i, c, -1)).sum();
                    assert!(divergence.abs() < 1e-11);
                }
            }
        }
    }
}
