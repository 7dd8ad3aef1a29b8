//! A random force that is smooth in space and time.

use std::ops::Range;

use super::Force;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::axes;
use crate::grid::spline::Spline;
use crate::grid::{Faces, Grid, Scratch, Side, Site, points};

/// The spline of random values on a coarse periodic grid, which turn into new ones in the time
/// that the force takes to move fluid across a coarse cell.
pub(crate) struct Noise<const D: usize> {
    coarse: Grid<D>,
    values: Faces<D>,
    /// The root mean square of the acceleration, in m/s².
    strength: f64,
    period: f64,
    seed: u64,
}

impl<const D: usize> Noise<D> {
    /// `scale` is the size of the eddies and `cell_size` that of `grid`'s cells, in metres.
    pub fn new(grid: &Grid<D>, cell_size: f64, strength: f64, scale: f64, seed: u64) -> Self {
        let cells = grid.cells.map(|cells| {
            ((cells as f64 * cell_size / scale).round() as usize).clamp(2, cells.max(2))
        });
        let coarse = Grid::new(cells, [[Side::Periodic; 2]; D]);
        Self {
            coarse,
            values: coarse.faces(),
            strength,
            period: (scale / strength.abs()).sqrt(),
            seed,
        }
    }
}

impl<const D: usize> Force<D> for Noise<D> {
    fn magnitude(&self) -> f32 {
        self.strength.abs() as f32
    }

    fn apply(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        step: &Range<f64>,
        _: &mut Scratch,
    ) {
        let (coarse, turns, dt) = (&self.coarse, step.end / self.period, step.end - step.start);
        let (sine, cosine) = (turns.fract() * std::f64::consts::FRAC_PI_2).sin_cos();
        let [mut old, mut new] = [0, 1].map(|later| {
            fastrand::Rng::with_seed(
                self.seed ^ (turns as u64 + later).wrapping_mul(0x9E37_79B9_7F4A_7C15),
            )
        });
        // A uniform value's variance, times what the quadratic and the linear splines keep of it.
        let variance = D as f64 / 12.0 * 0.55 * (2.0f64 / 3.0).powi(D as i32 - 1);
        let gain = self.strength * dt / variance.sqrt();
        for (axis, (values, faces)) in self.values.iter_mut().zip(velocity).enumerate() {
            let site = Site::Face(axis);
            for point in points(coarse.cells) {
                values[coarse.index(point)] =
                    (gain * (cosine * (old.f64() - 0.5) + sine * (new.f64() - 0.5))) as f32;
            }
            coarse.wrap(site, values);
            for_chunks!(grid, grid.extent(site), [out = faces], |at| {
                let x = at.position(site);
                let x =
                    axes!(|axis| x[axis] * (coarse.cells[axis] as f32 / grid.cells[axis] as f32));
                let spline = Spline::quadratic(coarse.confine(x));
                let change = spline.gather(
                    coarse,
                    #[inline(always)]
                    |taps| spline.value(coarse, taps, site, values),
                );
                at.write(out, at.read(out) + change);
            });
        }
    }
}
