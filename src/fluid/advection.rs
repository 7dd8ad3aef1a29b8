//! Carries fields along the flow by tracing back from each sample.

use std::mem::swap;

use fearless_simd::Simd;

use crate::grid::chunk::Chunk;
use crate::grid::simd::{Lanes, Real, advance, axes, dot, vectorize};
use crate::grid::spline::Corners;
use crate::grid::{Faces, Field, Grid, Side, Site};
use crate::linalg::Scratch;

/// Smaller values become zero. Fading smoke would otherwise reach the slow subnormal numbers.
const NEGLIGIBLE: f32 = 1e-20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scheme {
    /// First order (Stam 1999).
    SemiLagrangian,
    /// Second order: goes there and back to estimate the error, and clamps the corrected value to
    /// the samples that it came from (Selle et al. 2008).
    MacCormack,
}

/// One step of advection.
#[derive(Clone, Copy)]
pub(crate) struct Advection<'a, const D: usize> {
    pub grid: &'a Grid<D>,
    pub scheme: Scheme,
    /// The time step over the cell size.
    pub step: f32,
}

impl<const D: usize> Advection<'_, D> {
    /// Carries the velocity along itself. The result needs its sides and ghosts set.
    pub fn velocity(&self, velocity: &mut Faces<D>, scratch: &mut Scratch) {
        let [results @ .., spare] = scratch;
        for axis in 0..D {
            self.carry(
                velocity,
                Site::Face(axis),
                [&velocity[axis]],
                [&mut results[axis]],
                [spare],
                [1.0],
            );
        }
        velocity.iter_mut().zip(results).for_each(|(old, new)| swap(old, new));
    }

    /// Carries two fields on cells, which share their traces, and multiplies each by its factor.
    pub fn scalars(
        &self,
        velocity: &Faces<D>,
        [a, b]: [&mut Field; 2],
        factors: [f32; 2],
        scratch: &mut Scratch,
    ) {
        let [new_a, new_b, spare_a, spare_b] = scratch;
        self.carry(velocity, Site::Cell, [a, b], [new_a, new_b], [spare_a, spare_b], factors);
        swap(a, new_a);
        swap(b, new_b);
    }

    fn carry<const N: usize>(
        &self,
        velocity: &Faces<D>,
        site: Site,
        fields: [&Field; N],
        results: [&mut Field; N],
        mut spares: [&mut Field; N],
        factors: [f32; N],
    ) {
        let grid = self.grid;
        // Going there and back also cancels the leading error of a straight path, so MacCormack
        // needs the midpoint rule only where paths are long.
        let tracer = Backtrace::new(
            grid,
            velocity,
            site,
            if self.scheme == Scheme::MacCormack { 0.25 } else { 0.0 },
        );
        let fields = fields.map(|field| &**field);
        // Only an open side's faces are free. The other sides set theirs.
        let extent = axes!(|axis| grid.cells[axis]
            + usize::from(site.on_planes(axis) && grid.sides[axis][1] == Side::Open));
        let first_order = |outputs, factors: [f32; N]| {
            grid.parts(extent, outputs, |part, mut outputs: [&mut [f32]; N]| {
                vectorize!(|simd| for row in part.rows() {
                    for at in row.chunks(simd) {
                        let origin = tracer.trace(at, -self.step);
                        for n in 0..N {
                            at.expect(fields[n], grid.slab_stride());
                            at.write(outputs[n], flush(origin.value(grid, fields[n]) * factors[n]));
                        }
                    }
                });
            });
        };
        if self.scheme == Scheme::SemiLagrangian {
            return first_order(results, factors);
        }
        first_order(spares.each_mut().map(|spare| &mut **spare), [1.0; N]);
        for (spare, field) in spares.iter_mut().zip(fields) {
            if let Site::Face(axis) = site
                && extent[axis] == grid.cells[axis]
            {
                grid.side_faces(axis, 1).for_each(|face| spare[face] = field[face]);
            }
            grid.mirror(site, spare);
        }
        let estimates = spares.map(|spare| &**spare);
        grid.parts(extent, results, |part, mut outputs| {
            vectorize!(|simd| for row in part.rows() {
                for at in row.chunks(simd) {
                    let (origin, destination) =
                        (tracer.trace(at, -self.step), tracer.trace(at, self.step));
                    for n in 0..N {
                        at.expect(fields[n], grid.slab_stride());
                        at.expect(estimates[n], grid.slab_stride());
                        let error = at.load(fields[n]) - destination.value(grid, estimates[n]);
                        let [least, most] = origin.range(grid, fields[n]);
                        let value = (at.load(estimates[n]) + error * 0.5).max(least).min(most);
                        at.write(outputs[n], flush(value * factors[n]));
                    }
                }
            });
        });
    }
}

#[inline(always)]
fn flush<R: Real>(value: R) -> R {
    value.keep(!value.abs().below(NEGLIGIBLE))
}

/// Follows the flow from the samples of one site.
struct Backtrace<'a, const D: usize> {
    grid: &'a Grid<D>,
    velocity: &'a Faces<D>,
    site: Site,
    /// For each component, the four faces (some the same) whose mean is its value at a sample.
    stencils: [[isize; 4]; D],
    /// The length, in cells, up to which a path is taken to be straight.
    straight: f32,
}

impl<'a, const D: usize> Backtrace<'a, D> {
    fn new(grid: &'a Grid<D>, velocity: &'a Faces<D>, site: Site, straight: f32) -> Self {
        let stencils = std::array::from_fn(|component| {
            let up = if site.on_planes(component) { 0 } else { grid.strides[component] as isize };
            let down = match site {
                Site::Face(normal) if normal != component => grid.strides[normal] as isize,
                _ => 0,
            };
            [0, up, -down, up - down]
        });
        Self { grid, velocity, site, stencils, straight }
    }

    /// Where a chunk's samples are after `step`, by the midpoint rule.
    #[inline(always)]
    fn trace<S: Simd>(&self, at: Chunk<S, D>, step: f32) -> Corners<Lanes<S>, D> {
        let (grid, x) = (self.grid, at.position(self.site));
        let sums = axes!(|axis| {
            let mut sum = at.splat(0.0);
            at.expect(&self.velocity[axis], self.stencils[axis][1] as usize);
            for offset in self.stencils[axis] {
                sum = sum
                    + Lanes::load(
                        at.simd,
                        &self.velocity[axis],
                        at.index.wrapping_add_signed(offset),
                    );
            }
            at.trim(sum)
        });
        let mut end = advance(x, sums, at.splat(step / 4.0));
        if (dot(sums, sums) * (step * step / 16.0)).above(self.straight.powi(2)).any() {
            let middle = grid.confine(advance(x, sums, at.splat(step / 8.0)));
            end = advance(
                x,
                middle[0].outline(
                    #[inline(always)]
                    move || grid.interpolate(self.velocity, middle),
                ),
                at.splat(step),
            );
        }
        Corners::new(self.site, grid.confine_samples(self.site, end))
    }
}
