//! The paths along which the flow carries the grid's samples.

use crate::grid::chunk::Chunk;
use crate::grid::simd::{Blend, Flags, Lanes, Mask, Real, Simd, advance, axes, dot};
use crate::grid::spline::Corners;
use crate::grid::{Faces, Grid, Site};
use crate::particles::Integrator;
use crate::solids::Solids;

/// A node that is this far from the solids, in cells, has open faces all round it.
const CLEAR: f32 = 0.05;

/// A streamline that starts this far from a solid, in cells, stays out of it without being checked.
const STREAMLINE_CLEARANCE: f32 = 0.2;

/// Follows the flow from the samples of one site.
pub(super) struct Paths<'a, const D: usize> {
    grid: &'a Grid<D>,
    velocity: &'a Faces<D>,
    site: Site,
    /// For each component, a step up and a step down. They span the faces whose mean is its value at a sample.
    stencils: [[usize; 2]; D],
    /// The length, in cells, up to which a path is taken to be straight.
    straight: f32,
}

/// The paths of a chunk of samples.
#[derive(Clone, Copy)]
pub(super) struct Path<S: Simd, const D: usize> {
    /// From the sample to the end, in cells.
    pub displacement: [Lanes<S>; D],
    /// The samples around the end.
    pub end: Corners<Lanes<S>, D>,
}

impl<'a, const D: usize> Paths<'a, D> {
    pub fn new(grid: &'a Grid<D>, velocity: &'a Faces<D>, site: Site, straight: f32) -> Self {
        let stencils = std::array::from_fn(|component| {
            let up = if site.on_planes(component) { 0 } else { grid.stride(component) };
            let down = match site {
                Site::Face(normal) if normal != component => grid.stride(normal),
                _ => 0,
            };
            [up, down]
        });
        Self { grid, velocity, site, stencils, straight }
    }

    /// Follows a chunk's samples for `dt_over_h`, by the midpoint rule.
    #[inline(always)]
    pub fn trace<S: Simd>(&self, at: Chunk<S, D>, dt_over_h: f32) -> Path<S, D> {
        let (grid, x) = (self.grid, at.position(self.site));
        let mut displacement: [Lanes<S>; D] = axes!(|axis| {
            let (faces, [up, down]) = (&self.velocity[axis][..], self.stencils[axis]);
            let sum = (at.beside(faces, 0, 0) + at.above(faces, up))
                + (at.below(faces, down) + at.beside(faces, up, down));
            at.trim(sum) * (dt_over_h / 4.0)
        });
        if dot(displacement, displacement).gt(self.straight.powi(2)).any() {
            let middle = grid.confine(advance(x, displacement, at.splat(0.5)));
            let velocity = grid.interpolate(self.velocity, middle);
            displacement = axes!(|axis| velocity[axis] * dt_over_h);
        }
        Path::new(at, grid, self.site, displacement)
    }
}

/// Curl-Flow's paths during one step.
#[derive(Clone, Copy)]
pub(crate) struct Streamlines<'a, const D: usize> {
    pub integrator: Integrator<'a, D>,
    /// The step's length, in seconds.
    pub dt: f32,
}

impl<const D: usize> Streamlines<'_, D> {
    /// The points that are clear of the solids at a time in the step. Only those have a path.
    #[inline(always)]
    pub fn are_clear<S: Simd>(&self, x: [Lanes<S>; D], time: f32) -> Flags<S> {
        self.integrator.sampler.clearance(x, time).gt(STREAMLINE_CLEARANCE)
    }

    /// The paths that end at a chunk of cells' centres. Those that have none keep their `plain` one.
    #[inline(always)]
    pub(super) fn back<S: Simd>(&self, at: Chunk<S, D>, plain: Path<S, D>) -> Path<S, D> {
        self.follow(at, plain, self.dt, -self.dt)
    }

    /// The same for those that start there.
    #[inline(always)]
    pub(super) fn forth<S: Simd>(&self, at: Chunk<S, D>, plain: Path<S, D>) -> Path<S, D> {
        self.follow(at, plain, 0.0, self.dt)
    }

    #[inline(always)]
    fn follow<S: Simd>(
        &self,
        at: Chunk<S, D>,
        plain: Path<S, D>,
        time: f32,
        span: f32,
    ) -> Path<S, D> {
        let x = at.position(Site::Cell);
        let clear = self.are_clear(x, time) & at.mask();
        let moved = self.integrator.displacement(x, clear, time, span);
        let displacement = Blend::blend(clear, moved, plain.displacement);
        Path::new(at, self.integrator.sampler.grid(), Site::Cell, displacement)
    }
}

impl<S: Simd, const D: usize> Path<S, D> {
    #[inline(always)]
    pub fn new(at: Chunk<S, D>, grid: &Grid<D>, site: Site, displacement: [Lanes<S>; D]) -> Self {
        let x = at.position(site);
        let end = grid.confine_samples(site, axes!(|axis| x[axis] + displacement[axis]));
        Self { displacement, end: Corners::new(site, end) }
    }

    /// For paths from cells: those that may cross a solid, or end among cells that one divides.
    #[inline(always)]
    pub fn obstructed(&self, at: Chunk<S, D>, solids: &Solids<D>) -> Flags<S> {
        let length = dot(self.displacement, self.displacement).sqrt();
        let at_start = at.load(&solids.distance);
        // The two nodes are within √3 / 2 of the path's ends.
        if !at_start.less(length + 2.0).any() {
            return length.no_lanes();
        }
        // The cells around the end share a node. If that is in the fluid, they are all connected.
        let node = axes!(|axis| (self.end.low[axis] + 1.0).min(at.splat(solids.grid.length(axis))));
        let at_end = solids.grid.read(&solids.distance, node);
        // A path that is too short to leave its cell, or to reach a solid from either end, is free.
        let free = (at_start + at_end - 1.0).at_least(0.5);
        (at_end.lt(CLEAR) | free.less(length)) & at.mask()
    }
}
