//! The fast Poisson solver for a box with zero boundary values, by discrete sine transforms.

use std::sync::Arc;

use ndarray::{ArrayViewMut1, ArrayViewMut2, ArrayViewMut3, Axis, Zip};
use rayon::prelude::*;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

/// Solves `-Δ x = b` on the inner nodes of a 3D box of unit cells.
pub(crate) struct SineSolver {
    axes: [SineAxis; 3],
}

struct SineAxis {
    /// The transform of a line's odd continuation, which is twice the cell count long.
    fft: Arc<dyn Fft<f32>>,
    eigenvalues: Vec<f32>,
}

impl SineSolver {
    pub fn new(cells: [usize; 3]) -> Self {
        let mut planner = FftPlanner::new();
        let axes = cells.map(|cells| {
            let half_angle = |mode| std::f64::consts::FRAC_PI_2 * mode as f64 / cells as f64;
            let eigenvalues = (1..cells).map(|mode| (4.0 * half_angle(mode).sin().powi(2)) as f32);
            SineAxis {
                fft: planner.plan_fft_forward(2 * cells),
                eigenvalues: eigenvalues.collect(),
            }
        });
        Self { axes }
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

    fn transform(&self, mut values: ArrayViewMut3<f32>) {
        // Each axis with the axis across its planes, and which of a plane's two axes it is.
        for (axis, across, along) in [(0, 2, 0), (1, 2, 1), (2, 1, 1)] {
            let planes = values.axis_iter_mut(Axis(across)).into_par_iter();
            planes.for_each_init(Vec::new, |buffer, plane| {
                self.axes[axis].transform(plane, Axis(along), buffer);
            });
        }
    }
}

impl SineAxis {
    /// Replaces each line by twice its DST-I. One complex FFT serves two lines.
    fn transform(&self, mut plane: ArrayViewMut2<f32>, along: Axis, buffer: &mut Vec<Complex32>) {
        let len = self.fft.len();
        buffer.resize(len + self.fft.get_inplace_scratch_len(), Complex32::ZERO);
        let (line, scratch) = buffer.split_at_mut(len);
        let mut lines = plane.lanes_mut(along).into_iter();
        while let Some(mut first) = lines.next() {
            let mut second: Option<ArrayViewMut1<f32>> = lines.next();
            (line[0], line[len / 2]) = (Complex32::ZERO, Complex32::ZERO);
            for n in 1..len / 2 {
                line[n] =
                    Complex32::new(first[n - 1], second.as_ref().map_or(0.0, |line| line[n - 1]));
                line[len - n] = -line[n];
            }
            self.fft.process_with_scratch(line, scratch);
            for n in 1..len / 2 {
                first[n - 1] = -line[n].im;
                if let Some(second) = &mut second {
                    second[n - 1] = line[n].re;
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
                let [i, j, k] = [i + 1, j + 1, k + 1];
                let sides = [
                    [i - 1, j, k],
                    [i + 1, j, k],
                    [i, j - 1, k],
                    [i, j + 1, k],
                    [i, j, k - 1],
                    [i, j, k + 1],
                ];
                sides.iter().map(|&side| x[[i, j, k]] - x[side]).sum::<f32>()
            });
            SineSolver::new(cells).solve(b.view_mut());
            assert!((b - x.slice(inner)).iter().all(|error| error.abs() < 1e-5));
        }
    }
}
