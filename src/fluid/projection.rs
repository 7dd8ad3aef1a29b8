//! The cut-cell pressure projection of Ng, Min and Gibou (2009), with a ghost-fluid free surface.
//!
//! It finds the `p` for which `Σ W (u - ∇p) · n = 0` over each cell's faces, where `W` is a face's
//! open share. `p` has the time step, the density and the cell size folded in, so it is in m/s.

use crate::geometry::Solids;
use crate::grid::chunk::{fold_chunks, for_chunks};
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Faces, Field, Ghost, Grid, Side, Site};
use crate::linalg::{Goal, Poisson, Scratch};

/// The most that one solve is asked to gain. In single precision its recurrence drifts from the
/// true residual at about this level, so further gains come from solving again for what is left.
const ROUND_GAIN: f64 = 2e-6;
const MOST_ROUNDS: usize = 4;

/// A liquid's surface, as the ghost-fluid method sees it.
///
/// The pressure is zero a share `θ` of the way from a liquid cell's centre to an air cell's, so the
/// face between them has the inertia of `θ` cells of liquid.
#[derive(Clone, Copy)]
pub(crate) struct FreeSurface<'a> {
    /// Negative in the cells that are liquid. It has mirrored ghosts.
    pub level: &'a Field,
    /// The least inertia that such a face is given.
    pub least_depth: f32,
}

/// The least inertia of a face at the surface, in cells, however short the step. It keeps the
/// pressure matrix well scaled.
pub(super) const LEAST_DEPTH: f32 = 0.02;

impl<'a> FreeSurface<'a> {
    pub fn new(level: &'a Field) -> Self {
        Self { level, least_depth: LEAST_DEPTH }
    }

    /// The inertia of a face that has liquid on one side only.
    #[inline(always)]
    fn inertia<R: Real>(self, a: R, b: R) -> R {
        surface_depth(a, b).at_least(self.least_depth)
    }
}

/// `θ`, given the levels of two neighbouring cells. It is 1 if both are liquid.
#[inline(always)]
pub(super) fn surface_depth<R: Real>(a: R, b: R) -> R {
    let depth = (-a.min(b)).at_least(f32::MIN_POSITIVE);
    depth / (depth + a.max(b).at_least(0.0))
}

pub(crate) struct Projection<const D: usize> {
    poisson: Poisson<D>,
    /// The last solution, which is the next first guess.
    pub pressure: Field,
    /// The unknown of the solves that start cold. Its memory is touched only if there are any.
    correction: Field,
}

/// How a projection went.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Solve {
    pub iterations: usize,
    /// The L2 norm of the divergence after, over that before; 0 if that was only rounding error.
    pub residual: f64,
    /// Whether the residual is at the tolerance, or near the limit of single precision.
    pub converged: bool,
}

impl Solve {
    /// No solve at all.
    pub const NONE: Solve = Solve { iterations: 0, residual: 0.0, converged: true };

    /// Both solves' iterations, and the worse outcome.
    pub fn and(self, other: Solve) -> Solve {
        let (iterations, converged) =
            (self.iterations + other.iterations, self.converged && other.converged);
        Solve { iterations, residual: self.residual.max(other.residual), converged }
    }
}

impl<const D: usize> Projection<D> {
    pub fn new(grid: Grid<D>) -> Self {
        Self { poisson: Poisson::new(grid), pressure: grid.field(), correction: grid.field() }
    }

    /// Builds the matrix. Without a surface, fluid fills the domain.
    pub fn assemble(
        &mut self,
        solids: &Solids<D>,
        surface: Option<FreeSurface>,
        scratch: &mut Scratch,
    ) {
        let grid = &solids.grid;
        let [couplings @ .., anchor] = &mut *scratch;
        for axis in 0..D {
            let (open, stride) = (&solids.open[axis], grid.strides[axis]);
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = &mut couplings[axis]], |at| {
                at.write(
                    out,
                    match surface {
                        None => at.load(open),
                        Some(FreeSurface { level, .. }) => at
                            .load(open)
                            .keep(at.load(level).max(at.below(level, stride)).below(0.0)),
                    },
                );
            });
        }
        for_chunks!(grid, grid.cells, [out = anchor], |at| {
            let mut sum = at.splat(0.0);
            if let Some(surface @ FreeSurface { level, .. }) = surface {
                let here = at.load(level);
                for axis in 0..D {
                    let (open, stride) = (&solids.open[axis], grid.strides[axis]);
                    let sides = [
                        (at.load(open), at.below(level, stride)),
                        (at.above(open, stride), at.above(level, stride)),
                    ];
                    for (open, there) in sides {
                        sum = sum
                            + (open / surface.inertia(here, there))
                                .keep(here.below(0.0) & !there.below(0.0));
                    }
                }
            }
            at.write(out, sum);
        });
        self.assemble_other(scratch);
    }

    /// Makes the velocity divergence-free, and sets it to the solid's on closed faces.
    /// The sides that prescribe a velocity must have it already. `warm` starts from
    /// [`Self::pressure`] and replaces it.
    pub fn project(
        &mut self,
        solids: &Solids<D>,
        surface: Option<FreeSurface>,
        velocity: &mut Faces<D>,
        tolerance: f64,
        warm: bool,
        scratch: &mut Scratch,
    ) -> Solve {
        let (before, mut floor) = self.divergence(solids, velocity, &mut scratch[0]);
        let mut after = before;
        let mut iterations = 0;
        for round in 0..MOST_ROUNDS {
            let warm = warm && round == 0;
            let unknown = if warm { &mut self.pressure } else { &mut self.correction };
            // A little below the tolerance, so that the true residual meets it too.
            let target = (0.95 * tolerance * before).max(ROUND_GAIN * after).max(0.5 * floor);
            iterations += self.poisson.solve(unknown, warm, Goal { target, floor }, scratch);
            subtract_gradient(solids, surface, unknown, velocity);
            let (left, rounding) = self.divergence(solids, velocity, &mut scratch[0]);
            let previous = std::mem::replace(&mut after, left);
            floor = floor.max(rounding);
            if after <= (tolerance * before).max(floor) || after > 0.5 * previous {
                break;
            }
        }
        let residual = if before > 10.0 * floor { after / before } else { 0.0 };
        Solve {
            iterations,
            residual,
            converged: after <= (2.0 * tolerance * before).max(100.0 * floor),
        }
    }

    /// Solves the assembled system for the right-hand side in `scratch[0]`. Also returns the
    /// iterations taken.
    pub fn solve(&mut self, goal: Goal, scratch: &mut Scratch) -> (&Field, usize) {
        let iterations = self.poisson.solve(&mut self.correction, false, goal, scratch);
        fill_pressure_ghosts(self.poisson.grid(), &mut self.correction);
        (&self.correction, iterations)
    }

    /// Like [`Self::solve`], but roughly, by one multigrid cycle.
    pub fn approximate(&mut self, scratch: &mut Scratch) -> &Field {
        self.poisson.approximate(&mut self.correction, scratch);
        fill_pressure_ghosts(self.poisson.grid(), &mut self.correction);
        &self.correction
    }

    /// Takes a matrix other than the projection's, as [`Poisson::assemble`] does.
    pub fn assemble_other(&mut self, scratch: &mut Scratch) {
        close_sides(self.poisson.grid(), scratch);
        self.poisson.assemble(scratch);
    }

    /// Writes the net flux into each unknown cell. Returns its L2 norm, and the norm that rounding
    /// the fluxes leaves.
    pub fn divergence(
        &self,
        solids: &Solids<D>,
        velocity: &Faces<D>,
        inflow: &mut Field,
    ) -> (f64, f64) {
        let grid = &solids.grid;
        let (square, fluxes) = fold_chunks!(
            grid,
            grid.cells,
            [out = inflow],
            [square, fluxes],
            |at| {
                let (mut net, unknown) = (at.splat(0.0), self.poisson.unknowns(at));
                if unknown.any() {
                    for axis in 0..D {
                        let lower = solids.flux(at, velocity, axis, 0).keep(unknown);
                        let upper =
                            solids.flux(at, velocity, axis, grid.strides[axis]).keep(unknown);
                        net = net + (lower - upper);
                        fluxes = fluxes + (lower * lower).max(upper * upper);
                    }
                }
                at.write(out, net);
                square = net.mul_add(net, square);
            },
            (f64::from(square.sum()), f64::from(fluxes.sum()))
        );
        (square.sqrt(), 0.5 * f64::from(f32::EPSILON) * fluxes.sqrt())
    }
}

/// Takes the couplings off the domain's sides. At an open side the pressure is zero, half a cell
/// from the last centre.
fn close_sides<const D: usize>(grid: &Grid<D>, scratch: &mut Scratch) {
    let [couplings @ .., anchor] = scratch;
    for (axis, end, side) in grid.each_side().filter(|&(_, _, side)| side != Side::Periodic) {
        let (couplings, anchor) = (&mut couplings[axis][..], &mut anchor[..]);
        for face in grid.side_faces(axis, end) {
            let coupling = std::mem::take(&mut couplings[face]);
            if side == Side::Open {
                anchor[face - end * grid.strides[axis]] += 2.0 * coupling;
            }
        }
    }
}

/// Continues a pressure so that its gradient is right on the sides.
fn fill_pressure_ghosts<const D: usize>(grid: &Grid<D>, pressure: &mut Field) {
    grid.fill_ghosts(Site::Cell, pressure, |axis, end| {
        if grid.sides[axis][end] == Side::Open { Ghost::Pinned(0.0) } else { Ghost::Even }
    });
}

fn subtract_gradient<const D: usize>(
    solids: &Solids<D>,
    surface: Option<FreeSurface>,
    pressure: &mut Field,
    velocity: &mut Faces<D>,
) {
    let grid = &solids.grid;
    fill_pressure_ghosts(grid, pressure);
    let pressure: &[f32] = pressure;
    for (axis, faces) in velocity.iter_mut().enumerate() {
        let stride = grid.strides[axis];
        for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
            let mut gradient = at.load(pressure) - at.below(pressure, stride);
            if let Some(surface @ FreeSurface { level, .. }) = surface {
                let (a, b) = (at.load(level), at.below(level, stride));
                gradient =
                    Lanes::select(a.max(b).below(0.0), gradient, gradient / surface.inertia(a, b));
            }
            let solid = match &solids.velocity {
                Some(own) => at.load(&own[axis]),
                None => at.splat(0.0),
            };
            at.write(
                out,
                Lanes::select(
                    at.load(&solids.open[axis]).above(0.0),
                    at.read(out) - gradient,
                    solid,
                ),
            );
        });
    }
}
