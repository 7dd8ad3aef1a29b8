//! The paths along which the flow carries the grid's samples.

use crate::grid::chunk::Chunk;
use crate::grid::simd::{Blend, Flags, Lanes, Mask, Real, Simd, advance, axes, dot};
use crate::grid::spline::Corners;
use crate::grid::{Faces, Grid, Site};
use crate::particles::Integrator;
use crate::solids::Solids;

/// A node that is this far from the solids, in cells, has open faces all round it.
const NODE_CLEARANCE: f32 = 0.05;

/// A streamline that starts this far from a solid, in cells, stays out of it without being checked.
const STREAMLINE_CLEARANCE: f32 = 0.2;

/// The paths of a chunk of samples.
#[derive(Clone, Copy)]
pub(super) struct Path<S: Simd, const D: usize> {
    /// From the sample to the end of the path, in cells.
    pub displacement: [Lanes<S>; D],
    /// The samples around the end of the path.
    pub end: Corners<Lanes<S>, D>,
}

impl<S: Simd, const D: usize> Path<S, D> {
    #[inline(always)]
    pub fn new(at: Chunk<S, D>, grid: &Grid<D>, site: Site, displacement: [Lanes<S>; D]) -> Self {
        let start = at.position(site);
        let end = grid.confine_samples(site, axes!(|axis| start[axis] + displacement[axis]));
        Self { displacement, end: Corners::new(site, end) }
    }

    /// Flags the paths that may cross a solid, or end among cells that a solid separates.
    /// The paths must start at cell centres.
    #[inline(always)]
    pub fn obstructed(&self, at: Chunk<S, D>, solids: &Solids<D>) -> Flags<S> {
        let grid = solids.grid();
        let length = dot(self.displacement, self.displacement).sqrt();
        // The distance to the solids is read at two nodes, each within √3 / 2 of an end of the path.
        let start_distance = at.load(solids.distance());
        if !start_distance.less(length + 2.0).any() {
            return length.no_lanes();
        }
        // The cells around the end have one node in common. If it is in the fluid, they are all connected.
        let end_node = axes!(|axis| (self.end.low[axis] + 1.0).min(at.splat(grid.length(axis))));
        let end_distance = grid.read(solids.distance(), end_node);
        // A path is safe if it is too short to leave its cell, or to reach a solid from either end.
        let safe_length = (start_distance + end_distance - 1.0).at_least(0.5);
        (end_distance.lt(NODE_CLEARANCE) | safe_length.less(length)) & at.mask()
    }
}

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
    /// It takes a forward Euler step if all the paths are short, and otherwise uses the midpoint rule.
    #[inline(always)]
    pub fn trace<S: Simd>(&self, at: Chunk<S, D>, dt_over_h: f32) -> Path<S, D> {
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
        Path::new(at, grid, self.site, displacement)
    }
}

/// The paths through Curl-Flow's velocity during one step.
#[derive(Clone, Copy)]
pub(crate) struct Streamlines<'a, const D: usize> {
    pub integrator: Integrator<'a, D>,
    /// The step's length, in seconds.
    pub dt: f32,
}

impl<const D: usize> Streamlines<'_, D> {
    /// Flags the points that are far enough from the solids, at a time in the step, to have a streamline.
    #[inline(always)]
    pub fn are_clear<S: Simd>(&self, x: [Lanes<S>; D], time: f32) -> Flags<S> {
        self.integrator.sampler.clearance(x, time).gt(STREAMLINE_CLEARANCE)
    }

    /// Traces a chunk of cell centres back from the end of the step to its start.
    /// A centre that is too near a solid gets its `fallback` path.
    #[inline(always)]
    pub(super) fn backward<S: Simd>(&self, at: Chunk<S, D>, fallback: Path<S, D>) -> Path<S, D> {
        self.follow(at, fallback, self.dt, -self.dt)
    }

    /// Traces a chunk of cell centres from the start of the step to its end.
    /// A centre that is too near a solid gets its `fallback` path.
    #[inline(always)]
    pub(super) fn forward<S: Simd>(&self, at: Chunk<S, D>, fallback: Path<S, D>) -> Path<S, D> {
        self.follow(at, fallback, 0.0, self.dt)
    }

    #[inline(always)]
    fn follow<S: Simd>(
        &self,
        at: Chunk<S, D>,
        fallback: Path<S, D>,
        start_time: f32,
        duration: f32,
    ) -> Path<S, D> {
        let start = at.position(Site::Cell);
        let is_clear = self.are_clear(start, start_time) & at.mask();
        let traced = self.integrator.displacement(start, is_clear, start_time, duration);
        let displacement = Blend::blend(is_clear, traced, fallback.displacement);
        Path::new(at, self.integrator.sampler.grid(), Site::Cell, displacement)
    }
}
