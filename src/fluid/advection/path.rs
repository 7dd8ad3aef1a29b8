//! The paths along which the flow carries the grid's samples.

use crate::grid::chunk::Chunk;
use crate::grid::simd::{Lanes, Mask, Real, Simd, advance, axes, dot};
use crate::grid::spline::Corners;
use crate::grid::{Faces, Grid, Site};

/// Traces paths through the multilinear interpolant of the velocity, from the samples of one site.
pub(super) struct PathTracer<'a, const D: usize> {
    grid: &'a Grid<D>,
    velocity: &'a Faces<D>,
    site: Site,
    /// How each component of the velocity is averaged at a sample.
    stencils: [AveragingStencil; D],
    /// The length, in cells, up to which a path is taken to be straight.
    max_straight_length: f32,
}

/// The four faces at offsets `0`, `up`, `-down` and `up - down` from a sample's index.
/// An offset of zero makes faces coincide, where fewer than four are needed.
#[derive(Clone, Copy)]
struct AveragingStencil {
    up: usize,
    down: usize,
}

impl<'a, const D: usize> PathTracer<'a, D> {
    pub fn new(
        grid: &'a Grid<D>,
        velocity: &'a Faces<D>,
        site: Site,
        max_straight_length: f32,
    ) -> Self {
        let stencils = std::array::from_fn(|component| {
            let up = if site.on_planes(component) { 0 } else { grid.stride(component) };
            let down = match site {
                Site::Face(normal) if normal != component => grid.stride(normal),
                _ => 0,
            };
            AveragingStencil { up, down }
        });
        Self { grid, velocity, site, stencils, max_straight_length }
    }

    /// Follows a chunk's samples for `dt_over_h`, which is negative for backward paths.
    /// Returns the samples around their ends.
    ///
    /// It takes a forward Euler step if all the paths are short, and otherwise uses the midpoint rule.
    #[inline(always)]
    pub fn trace<S: Simd>(&self, at: Chunk<S, D>, dt_over_h: f32) -> Corners<Lanes<S>, D> {
        let grid = self.grid;
        let start = at.position(self.site);
        let mut displacement: [Lanes<S>; D] = axes!(|axis| {
            let faces = &self.velocity[axis][..];
            let AveragingStencil { up, down } = self.stencils[axis];
            let sum = (at.beside(faces, 0, 0) + at.above(faces, up))
                + (at.below(faces, down) + at.beside(faces, up, down));
            at.trim(sum) * (dt_over_h / 4.0)
        });
        if dot(displacement, displacement).gt(self.max_straight_length.powi(2)).any() {
            let midpoint = grid.confine(advance(start, displacement, at.splat(0.5)));
            let velocity = grid.interpolate(self.velocity, midpoint);
            displacement = axes!(|axis| velocity[axis] * dt_over_h);
        }
        let end = axes!(|axis| start[axis] + displacement[axis]);
        Corners::new(self.site, grid.confine_samples(self.site, end))
    }
}
