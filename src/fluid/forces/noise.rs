//! A random force that is smooth in space and time.
//!
//! The force is a spline of random values on a coarse periodic grid: quadratic along each component's
//! own axis, and linear along the others. The spline is separable, so it is first evaluated along x,
//! and each row of the fine grid is then a blend of a few of the resulting lines.

use std::array::from_fn;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use super::force::Force;
use crate::grid::simd::{Lanes, Real, vectorize};
use crate::grid::{Faces, Field, Grid, Scratch, Side, Site, WindowPlace, points};

/// An odd constant near `2⁶⁴ / φ`, which spreads consecutive numbers over all seeds.
const SEED_SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;

/// The fraction of independent values' variance that a quadratic spline keeps, on average.
const QUADRATIC_VARIANCE: f64 = 0.55;

/// The fraction of independent values' variance that a linear spline keeps, on average.
const LINEAR_VARIANCE: f64 = 2.0 / 3.0;

pub(crate) struct Noise<const D: usize> {
    coarse: Grid<D>,
    /// The fine grid's place in the whole domain, which the coarse grid spans.
    window: WindowPlace,
    /// One component's random values, on the coarse grid.
    values: Field,
    /// A grid that is fine along x and coarse along the other axes.
    line_grid: Grid<D>,
    /// The spline of `values` along x alone, on `line_grid`.
    lines: Field,
    /// The root mean square of the acceleration, in m/s².
    strength: f64,
    /// The seconds in which one set of random values fades into the next. It is about the time that
    /// the force takes to move fluid across a coarse cell.
    period: f64,
    seed: u64,
}

impl<const D: usize> Noise<D> {
    /// `scale` is the size of the eddies and `cell_size` that of `grid`'s cells, in metres.
    /// `window` is given if `grid` is only a part of the domain.
    pub fn new(
        grid: &Grid<D>,
        window: Option<WindowPlace>,
        cell_size: f64,
        strength: f64,
        scale: f64,
        seed: u64,
    ) -> Self {
        let window = window.unwrap_or(WindowPlace {
            start: [0; 3],
            domain_cells: from_fn(|axis| if axis < D { grid.cells()[axis] } else { 1 }),
        });
        let coarse_cells = from_fn(|axis| {
            let cells = window.domain_cells[axis];
            let eddies = (cells as f64 * cell_size / scale).round() as usize;
            eddies.clamp(2, cells.max(2))
        });
        let mut line_cells = coarse_cells;
        line_cells[0] = grid.cells()[0];
        let sides = [[Side::Periodic; 2]; D];
        let coarse = Grid::new(coarse_cells, sides);
        let line_grid = Grid::new(line_cells, sides);
        Self {
            coarse,
            window,
            values: coarse.field(),
            line_grid,
            lines: line_grid.field(),
            strength,
            period: (scale / strength.abs()).sqrt(),
            seed,
        }
    }

    /// The generator of the random values that hold at the start of a period.
    fn generator(&self, period_number: u64) -> fastrand::Rng {
        fastrand::Rng::with_seed(self.seed ^ period_number.wrapping_mul(SEED_SPREAD))
    }

    /// Evaluates the spline of `values` along x, at the samples of a site of `grid`, into `lines`.
    fn interpolate_along_x(&mut self, grid: &Grid<D>, site: Site) {
        let Self { coarse, window, values, line_grid, lines, .. } = self;
        let mut extent = line_grid.cells();
        extent[0] = grid.extent(site)[0];
        line_grid.update(extent, lines, |point, _, _| {
            let taps = Taps::new(*window, coarse, site, 0, point[0]);
            let mut row_start = point;
            row_start[0] = 0;
            let row = &values[coarse.index(row_start) + taps.node - 1..];
            taps.weights.iter().zip(row).map(|(weight, value)| weight * value).sum()
        });
        for axis in 1..D {
            line_grid.mirror_along(site, lines, axis);
        }
    }

    /// Interpolates `lines` along the other axes, and adds the result to one component of the velocity.
    fn add_lines(&self, grid: &Grid<D>, site: Site, faces: &mut Field) {
        let lines = &self.lines[..];
        grid.parts(&faces.active(grid.extent(site)), [faces], &|part, [out]| {
            vectorize!(|simd| for (row, columns) in part.stretches() {
                let blend = self.line_blend(site, row.point());
                for at in row.chunks_in(simd, columns) {
                    let mut sum = at.read(out);
                    for line in &blend.lines[..blend.count] {
                        let values = Lanes::load(simd, lines, line.start + at.point[0]);
                        sum = values.mul_add(at.splat(line.weight), sum);
                    }
                    at.write(out, sum);
                }
            })
        });
    }

    /// The lines that contribute to the fine row that starts at the sample `row`.
    #[inline(always)]
    fn line_blend(&self, site: Site, row: [usize; D]) -> LineBlend {
        let taps: [_; D] =
            from_fn(|axis| Taps::new(self.window, &self.coarse, site, axis, row[axis]));
        let mut blend = LineBlend { lines: [WeightedLine { start: 0, weight: 0.0 }; 6], count: 0 };
        let mut stencil = [3; D];
        stencil[0] = 1;
        for tap in points(stencil) {
            let mut start = self.line_grid.index([0; D]);
            let mut weight = 1.0;
            for axis in 1..D {
                let stride = self.line_grid.stride(axis);
                start = start + (taps[axis].node + tap[axis]) * stride - stride;
                weight *= taps[axis].weights[tap[axis]];
            }
            if weight != 0.0 {
                blend.lines[blend.count] = WeightedLine { start, weight };
                blend.count += 1;
            }
        }
        blend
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
        let dt = step.end - step.start;
        let periods = step.end / self.period;
        let mut old_values = self.generator(periods as u64);
        let mut new_values = self.generator(periods as u64 + 1);
        // Weights of `sin` and `cos` keep the variance constant during the fade.
        let (new_weight, old_weight) = (periods.fract() * FRAC_PI_2).sin_cos();
        // Each of the `D` components comes from uniform values, whose variance is 1/12.
        let variance = D as f64 / 12.0 * QUADRATIC_VARIANCE * LINEAR_VARIANCE.powi(D as i32 - 1);
        let gain = self.strength * dt / variance.sqrt();

        for (axis, faces) in velocity.iter_mut().enumerate() {
            let site = Site::Face(axis);
            for point in points(self.coarse.cells()) {
                let old = old_values.f64() - 0.5;
                let new = new_values.f64() - 0.5;
                let value = gain * (old_weight * old + new_weight * new);
                self.values[self.coarse.index(point)] = value as f32;
            }
            self.coarse.wrap(site, &mut self.values);
            self.interpolate_along_x(grid, site);
            self.add_lines(grid, site, faces);
        }
    }
}

/// The lines with a nonzero weight in one row of the fine grid.
struct LineBlend {
    /// The first `count` are in use. There are at most 3 × 2, as the spline is quadratic along one axis only.
    lines: [WeightedLine; 6],
    count: usize,
}

#[derive(Clone, Copy)]
struct WeightedLine {
    /// The index of the line's first sample.
    start: usize,
    weight: f32,
}

/// The spline's stencil along one axis, for one sample of the fine grid.
struct Taps {
    /// The coarse node that is nearest to the sample.
    node: usize,
    /// The weights of the coarse samples `node - 1`, `node` and `node + 1`. They are those of
    /// [`Spline::quadratic`](crate::grid::spline::Spline::quadratic).
    weights: [f32; 3],
}

impl Taps {
    #[inline(always)]
    fn new<const D: usize>(
        window: WindowPlace,
        coarse: &Grid<D>,
        site: Site,
        axis: usize,
        sample: usize,
    ) -> Self {
        let fine_x = (window.start[axis] + sample) as i32 as f32 + site.offset(axis);
        let x = fine_x * (coarse.length(axis) / window.domain_cells[axis] as f32);
        let node = (x + 0.5) as i32;
        let low = 0.5 - (x - node as f32);
        let high = 0.5 + (x - node as f32);
        let weights = if site.on_planes(axis) {
            [0.5 * low * low, 0.5 + low * high, 0.5 * high * high]
        } else {
            [low, high, 0.0]
        };
        Self { node: node as usize, weights }
    }
}
