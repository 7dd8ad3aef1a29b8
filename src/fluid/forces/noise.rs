//! A random force that is smooth in space and time.

use std::ops::Range;

use super::Force;
use crate::grid::simd::{Lanes, Real, vectorize};
use crate::grid::{Faces, Field, Grid, Scratch, Side, Site, points};

/// The spline of random values on a coarse periodic grid, which turn into new ones in the time
/// that the force takes to move fluid across a coarse cell.
pub(crate) struct Noise<const D: usize> {
    coarse: Grid<D>,
    values: Field,
    /// The spline along x alone, on a grid that is fine along x and coarse otherwise.
    stretched: Grid<D>,
    lines: Field,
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
        let mut stretched = cells;
        stretched[0] = grid.cells[0];
        let stretched = Grid::new(stretched, coarse.sides);
        Self {
            coarse,
            values: coarse.field(),
            stretched,
            lines: stretched.field(),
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
        let (values, stretched) = (&mut self.values, &self.stretched);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let site = Site::Face(axis);
            for point in points(coarse.cells) {
                values[coarse.index(point)] =
                    (gain * (cosine * (old.f64() - 0.5) + sine * (new.f64() - 0.5))) as f32;
            }
            coarse.wrap(site, values);
            let taps = |axis: usize, sample: usize| taps(grid, coarse, site, axis, sample);
            let mut extent = stretched.cells;
            extent[0] = grid.extent(site)[0];
            stretched.update(extent, &mut self.lines, |mut point, _, _| {
                let (node, weights) = taps(0, std::mem::take(&mut point[0]));
                let row = &values[coarse.index(point) + node - 1..];
                weights.iter().zip(row).map(|(weight, value)| weight * value).sum()
            });
            (1..D).for_each(|axis| stretched.mirror_along(site, &mut self.lines, axis));
            let lines = &self.lines[..];
            grid.parts(grid.extent(site), [faces], &|part, [out]| {
                vectorize!(|simd| for row in part.rows() {
                    // The up to six lines that this row is a blend of.
                    let (mut blend, mut count) = ([(0, 0.0); 9], 0);
                    let across: [_; D] = std::array::from_fn(|axis| taps(axis, row.point[axis]));
                    for tap in
                        points::<D>(std::array::from_fn(|axis| if axis == 0 { 1 } else { 3 }))
                    {
                        let (mut start, mut weight) = (stretched.index([0; D]), 1.0);
                        for (axis, (node, weights)) in across.iter().enumerate().skip(1) {
                            start = start + (node + tap[axis]) * stretched.stride(axis)
                                - stretched.stride(axis);
                            weight *= weights[tap[axis]];
                        }
                        blend[count] = (start, weight);
                        count += usize::from(weight != 0.0);
                    }
                    for at in row.chunks(simd) {
                        let mut sum = at.read(out);
                        for &(start, weight) in &blend[..count] {
                            sum = Lanes::load(simd, lines, start + at.point[0])
                                .mul_add(at.splat(weight), sum);
                        }
                        at.write(out, sum);
                    }
                })
            });
        }
    }
}

/// Along one axis, the coarse node that is nearest to a sample, and the weights from one before it.
/// They are those of [`Spline::quadratic`](crate::grid::spline::Spline::quadratic).
#[inline(always)]
fn taps<const D: usize>(
    grid: &Grid<D>,
    coarse: &Grid<D>,
    site: Site,
    axis: usize,
    sample: usize,
) -> (usize, [f32; 3]) {
    let x = (sample as i32 as f32 + site.offset(axis)) * (coarse.length(axis) / grid.length(axis));
    let node = (x + 0.5) as i32;
    let (low, high) = (0.5 - (x - node as f32), 0.5 + (x - node as f32));
    let weights = match site.on_planes(axis) {
        true => [0.5 * low * low, 0.5 + low * high, 0.5 * high * high],
        false => [low, high, 0.0],
    };
    (node as usize, weights)
}
