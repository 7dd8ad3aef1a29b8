//! The fast Poisson solver for a box with zero boundary values, by discrete sine transforms.

use std::sync::Arc;

use ndarray::{ArrayViewMut1, ArrayViewMut2, ArrayViewMut3, Axis, Zip};
use rayon::prelude::*;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

/// Solves `-Δ x = b` on the inner nodes of a 3D box of unit cells.
///
/// The sine modes are the eigenvectors of the seven-point Laplacian. So the solver transforms `b`,
/// divides each mode by its eigenvalue, and transforms back.
pub(crate) struct SineSolver {
    axes: [SineAxis; 3],
}

/// The sine transform along one axis.
struct SineAxis {
    /// The FFT of a line's odd continuation, whose length is twice the cell count.
    fft: Arc<dyn Fft<f32>>,
    /// The eigenvalues `4 sin²(π k / (2 n))` of `-d²/dx²` on `n` cells, for the modes `k` from 1
    /// to `n - 1`.
    eigenvalues: Vec<f32>,
}

impl SineSolver {
    pub fn new(cells: [usize; 3]) -> Self {
        let mut planner = FftPlanner::new();
        Self { axes: cells.map(|count| SineAxis::new(count, &mut planner)) }
    }

    /// Replaces `b` by `x`. The array is one shorter than the cell count along each axis.
    pub fn solve(&self, mut values: ArrayViewMut3<f32>) {
        self.transform(values.view_mut());
        // Transforming twice multiplies by twice the cell count, which is the FFT's length.
        let gain: f32 = self.axes.iter().map(|axis| axis.fft.len() as f32).product();
        let [x, y, z] = self.axes.each_ref().map(|axis| &axis.eigenvalues);
        Zip::indexed(values.view_mut().reversed_axes())
            .par_for_each(|(k, j, i), value| *value /= gain * (x[i] + y[j] + z[k]));
        self.transform(values);
    }

    /// Transforms along all three axes.
    fn transform(&self, mut values: ArrayViewMut3<f32>) {
        for axis in 0..3 {
            // Each task takes a plane that contains `axis`: an xy plane for x and y, an xz plane for z.
            let plane_normal = if axis == 2 { Axis(1) } else { Axis(2) };
            let axis_in_plane = if axis == 0 { Axis(0) } else { Axis(1) };
            let planes = values.axis_iter_mut(plane_normal).into_par_iter();
            planes.for_each_init(Vec::new, |buffer, plane| {
                self.axes[axis].transform(plane, axis_in_plane, buffer);
            });
        }
    }
}

impl SineAxis {
    fn new(cells: usize, planner: &mut FftPlanner<f32>) -> Self {
        let eigenvalue = |mode: usize| {
            let half_angle = std::f64::consts::FRAC_PI_2 * mode as f64 / cells as f64;
            (4.0 * half_angle.sin().powi(2)) as f32
        };
        Self {
            fft: planner.plan_fft_forward(2 * cells),
            eigenvalues: (1..cells).map(eigenvalue).collect(),
        }
    }

    /// Replaces each line of a plane by twice its DST-I.
    ///
    /// The FFT of a real odd sequence is purely imaginary. So one complex FFT serves two lines: one as
    /// the real part of the input, and one as the imaginary part.
    fn transform(&self, mut plane: ArrayViewMut2<f32>, along: Axis, buffer: &mut Vec<Complex32>) {
        let len = self.fft.len();
        let cells = len / 2;
        buffer.resize(len + self.fft.get_inplace_scratch_len(), Complex32::ZERO);
        let (sequence, scratch) = buffer.split_at_mut(len);
        let mut lines = plane.lanes_mut(along).into_iter();
        while let Some(mut first) = lines.next() {
            let mut second: Option<ArrayViewMut1<f32>> = lines.next();
            sequence[0] = Complex32::ZERO;
            sequence[cells] = Complex32::ZERO;
            for n in 1..cells {
                let imaginary = second.as_ref().map_or(0.0, |line| line[n - 1]);
                sequence[n] = Complex32::new(first[n - 1], imaginary);
                sequence[len - n] = -sequence[n];
            }
            self.fft.process_with_scratch(sequence, scratch);
            for n in 1..cells {
                first[n - 1] = -sequence[n].im;
                if let Some(second) = &mut second {
                    second[n - 1] = sequence[n].re;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array3, s};

    use super::*;

    #[test]
    fn undoes_the_seven_point_laplacian_at_any_size() {
        let mut random = fastrand::Rng::with_seed(3);
        for cells in [[8, 8, 8], [149, 3, 4], [2, 13, 7], [1, 5, 5]] {
            let mut x = Array3::<f32>::zeros(cells.map(|cells| cells + 1));
            let inner = s![1..cells[0], 1..cells[1], 1..cells[2]];
            x.slice_mut(inner).map_inplace(|x| *x = random.f32());
            let mut b = Array3::from_shape_fn(cells.map(|cells| cells - 1), |(i, j, k)| {
                // The indices of `x` count the boundary nodes too.
                let [i, j, k] = [i, j, k].map(|index| index + 1);
                let neighbours = [
                    [i - 1, j, k],
                    [i + 1, j, k],
                    [i, j - 1, k],
                    [i, j + 1, k],
                    [i, j, k - 1],
                    [i, j, k + 1],
                ];
                neighbours.iter().map(|&neighbour| x[[i, j, k]] - x[neighbour]).sum::<f32>()
            });
            SineSolver::new(cells).solve(b.view_mut());
            assert!((b - x.slice(inner)).iter().all(|error| error.abs() < 1e-5));
        }
    }
}
