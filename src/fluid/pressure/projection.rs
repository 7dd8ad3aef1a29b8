//! The cut-cell pressure projection of Ng, Min and Gibou (2009), with a ghost-fluid free surface.
//!
//! It finds the `p` for which `Σ W (u - ∇p) · n = 0` over each cell's faces, where `W` is a face's area
//! fraction: the share of it that is open. `p` has the time step, the density and the cell size folded
//! in, so it is in m/s.

use super::compatibility::{Yielding, relieve};
use super::operators::{laplacian, net_inflow, subtract_gradient, weighted_inflow};
use super::{Expansion, FreeSurface};
use crate::grid::chunk::{for_chunks, sum_chunks};
use crate::grid::simd::Real;
use crate::grid::{Faces, Field, Grid, Scratch, Site};
use crate::linalg::{Coupled, CoupledBody, Guess, Poisson, Six, Tolerance};
use crate::solids::Solids;

/// The least relative residual that one solve is asked for. In single precision its recurrence drifts from the
/// true residual at about this level, so further gains come from solving again for what is left.
const MIN_REDUCTION: f64 = 2e-6;
const MAX_ROUNDS: usize = 4;

/// A solve aims at this share of the tolerance, so that the true residual meets it too.
const AIM: f64 = 0.95;

/// A divergence within this factor of its rounding error is nothing to report on.
pub(crate) const NOISE: f64 = 10.0;

/// A solve has failed if it leaves over twice the tolerance, and this many times the rounding error.
const FAILURE: f64 = 100.0;

pub(crate) struct Projection<const D: usize> {
    poisson: Poisson<D>,
    /// The share of the divergence that may be left.
    pub tolerance: f64,
    /// The last solution, which is the next first guess.
    pub pressure: Field,
    /// The unknown of the solves that start from zero. Its memory is touched only if there are any.
    correction: Field,
    /// The same for the rounds that refine a solution.
    refinement: Field,
    /// The chambers that may be [squeezed](super::compatibility), and the most that a cell of one has been, in m/s.
    pub yielding: Option<Yielding<D>>,
    pub squeezed: f64,
    /// The free bodies that the next projections move too.
    pub bodies: Vec<FreeBody>,
    /// The divergence that is wanted, if it is not zero.
    pub expansion: Option<Expansion>,
    /// Whether fluid seeps through gaps: in a solid that is too thin, or in the film under a free body.
    pub has_gaps: bool,
}

/// A free body during a projection.
pub(crate) struct FreeBody {
    pub coupling: CoupledBody,
    /// What its velocity has gained over that of the solids' faces, before the projection and after it.
    pub before: Six,
    pub after: Six,
}

/// How a projection went.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct SolveReport {
    pub iterations: usize,
    /// The L2 norm of the divergence after, over that before; 0 if that was only rounding error.
    pub residual: f64,
    /// Whether the run can go on: the residual is at the tolerance, or near the limit of single precision.
    pub converged: bool,
}

impl SolveReport {
    /// No solve at all.
    pub const NONE: SolveReport = SolveReport { iterations: 0, residual: 0.0, converged: true };

    /// Both solves' iterations, and the worse outcome.
    pub fn and(self, other: SolveReport) -> SolveReport {
        let (iterations, converged) =
            (self.iterations + other.iterations, self.converged && other.converged);
        SolveReport { iterations, residual: self.residual.max(other.residual), converged }
    }
}

impl<const D: usize> Projection<D> {
    pub fn new(grid: Grid<D>, tolerance: f64) -> Self {
        Self {
            poisson: Poisson::new(grid),
            tolerance,
            pressure: grid.field(),
            correction: grid.field(),
            refinement: grid.field(),
            yielding: None,
            squeezed: 0.0,
            bodies: Vec::new(),
            expansion: None,
            has_gaps: false,
        }
    }

    /// Builds the matrix. Without a surface, fluid fills the domain.
    pub fn assemble(
        &mut self,
        solids: &Solids<D>,
        surface: Option<FreeSurface>,
        scratch: &mut Scratch,
    ) {
        let (couplings, anchor) = scratch.faces_and_field();
        laplacian(solids, surface, couplings, anchor);
        self.poisson.assemble(couplings, anchor);
    }

    /// Makes the velocity divergence-free, and sets it to the solid's on closed faces. The sides that
    /// prescribe a velocity must have it already. [`Guess::Previous`] starts from [`Self::pressure`],
    /// and replaces it.
    pub fn project(
        &mut self,
        solids: &Solids<D>,
        surface: Option<FreeSurface>,
        velocity: &mut Faces<D>,
        mut guess: Guess,
        scratch: &mut Scratch,
    ) -> SolveReport {
        let [inflow, a, b, c] = scratch.fields();
        self.couple_bodies(surface);
        let (before, mut rounding) = self.imbalance(solids, surface, velocity, inflow);
        let (mut after, mut iterations) = (before, 0);
        for round in 0..MAX_ROUNDS {
            let unknown = match guess {
                _ if round > 0 => &mut self.refinement,
                Guess::Previous => &mut self.pressure,
                Guess::Zero => &mut self.correction,
            };
            let target =
                (AIM * self.tolerance * before).max(MIN_REDUCTION * after).max(0.5 * rounding);
            let tolerance = Tolerance { target, rounding };
            iterations += self.poisson.solve(unknown, guess, inflow, tolerance, [a, b, c]);
            subtract_gradient(solids, surface, unknown, 1.0, velocity);
            for (body, gain) in self.bodies.iter_mut().zip(self.poisson.coupled.responses(unknown))
            {
                body.after.iter_mut().zip(gain).for_each(|(after, gain)| *after += gain);
            }
            let (left, new_rounding) = self.imbalance(solids, surface, velocity, inflow);
            let stalled = left > 0.5 * after;
            after = left;
            rounding = rounding.max(new_rounding);
            guess = Guess::Zero;
            if stalled || after <= (self.tolerance * before).max(rounding) {
                break;
            }
        }
        SolveReport {
            iterations,
            residual: if before > NOISE * rounding { after / before } else { 0.0 },
            converged: after <= (2.0 * self.tolerance * before).max(FAILURE * rounding),
        }
    }

    /// Adds the bodies to the matrix, where they meet unknowns.
    fn couple_bodies(&mut self, surface: Option<FreeSurface>) {
        let mut bodies = Vec::new();
        for FreeBody { coupling, before, after } in &mut self.bodies {
            *after = *before;
            let rows = coupling
                .rows
                .iter()
                .copied()
                .filter(|&(cell, _)| self.poisson.is_unknown(cell))
                .collect();
            bodies.push(CoupledBody { rows, ..*coupling });
        }
        let yielding = self.yielding.as_ref().filter(|_| !bodies.is_empty());
        let chambers = yielding.map(|yielding| yielding.squeezed_by(&bodies, surface));
        self.poisson.coupled = Coupled { bodies, chambers: chambers.unwrap_or_default() };
    }

    /// [`net_inflow`], with the bodies' new velocities and any expansion, less what sealed chambers may keep.
    fn imbalance(
        &mut self,
        solids: &Solids<D>,
        surface: Option<FreeSurface>,
        velocity: &Faces<D>,
        inflow: &mut Field,
    ) -> (f64, f64) {
        let (mut norm, rounding) = net_inflow(&self.poisson, solids, velocity, inflow);
        if !self.bodies.is_empty() {
            let bodies = self.bodies.iter().zip(&self.poisson.coupled.bodies);
            bodies
                .flat_map(|(body, coupled)| coupled.fluxes(body.after))
                .for_each(|(cell, flux)| inflow[cell] -= flux);
            let grid = &solids.grid;
            norm = sum_chunks!(grid, grid.cells, [], |at| at.load(inflow) * at.load(inflow)).sqrt();
        }
        if let Some(Expansion { flux, .. }) = &self.expansion {
            let grid = &solids.grid;
            let square = sum_chunks!(grid, grid.cells, [out = inflow], |at| {
                let net = at.read(out) + at.load(flux).keep(self.poisson.unknowns(at));
                at.write(out, net);
                net * net
            });
            norm = square.sqrt();
        }
        if let Some(yielding) = &self.yielding
            && let Some((left, squeezed)) = relieve(yielding, surface, inflow)
        {
            norm = left;
            self.squeezed = self.squeezed.max(squeezed);
        }
        (norm, rounding)
    }

    /// What the last projection from this guess found, with its ghosts.
    pub fn solution(&self, guess: Guess) -> &Field {
        match guess {
            Guess::Previous => &self.pressure,
            Guess::Zero => &self.correction,
        }
    }

    /// Gives another field of a gas `share` times the push of [`Self::pressure`].
    pub fn push(&mut self, solids: &Solids<D>, share: f32, velocity: &mut Faces<D>) {
        self.poisson.fill_ghosts(&mut self.pressure);
        subtract_gradient(solids, None, &self.pressure, share, velocity);
    }

    /// Like [`Self::push`], for a field that is about to be advected. A [gap](Self::has_gaps) has a steep
    /// pressure gradient, which would be carried on as a jet. So cut faces are then pushed by the square of their
    /// open share only.
    pub fn push_ahead(&mut self, solids: &Solids<D>, share: f32, velocity: &mut Faces<D>) {
        if !self.has_gaps {
            return self.push(solids, share, velocity);
        }
        self.poisson.fill_ghosts(&mut self.pressure);
        let (grid, pressure) = (&solids.grid, &self.pressure[..]);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                let (gradient, open) = (
                    at.load(pressure) - at.below(pressure, grid.stride(axis)),
                    at.load(&solids.open[axis]),
                );
                let pushed = at.read(out) - gradient * open * open * share;
                at.write(out, solids.own_if_closed(at, axis, pushed));
            });
        }
    }

    /// Multiplies what the last projection from [`Guess::Zero`] did.
    pub fn scale_back(
        &mut self,
        solids: &Solids<D>,
        surface: Option<FreeSurface>,
        factor: f32,
        velocity: &mut Faces<D>,
    ) {
        subtract_gradient(solids, surface, &self.correction, factor - 1.0, velocity);
        self.correction.iter_mut().for_each(|pressure| *pressure *= factor);
    }

    /// Roughly projects a field that only some faces have, as if all others were walls. `weights` is the open share
    /// of the former, and else 0. The matrix must be assembled again after this.
    pub fn remove_gradient(
        &mut self,
        weights: &mut Faces<D>,
        field: &mut Faces<D>,
        scratch: &mut Scratch,
    ) {
        const TOLERANCE: f64 = 1e-3;
        let (grid, [inflow, a, b, c]) = (&self.poisson.grid().clone(), scratch.fields());
        for axis in 0..D {
            // The faces on an upper periodic side must be those on the lower, or the system has no solution.
            grid.wrap(Site::Face(axis), &mut weights[axis]);
            grid.wrap(Site::Face(axis), &mut field[axis]);
        }
        inflow.clear();
        self.poisson.assemble(weights, inflow);
        let (square, fluxes) = weighted_inflow(grid, weights, field, inflow);
        let rounding = f64::from(f32::EPSILON) * fluxes.sqrt();
        let tolerance = Tolerance { target: rounding.max(TOLERANCE * square.sqrt()), rounding };
        self.poisson.solve(&mut self.refinement, Guess::Zero, inflow, tolerance, [a, b, c]);
        for (axis, faces) in field.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                let gradient =
                    at.load(&self.refinement) - at.below(&self.refinement, grid.stride(axis));
                at.write(out, at.read(out) - gradient.keep(at.load(&weights[axis]).gt(0.0)));
            });
        }
    }

    /// Roughly solves the pressure's system for another right-hand side, by one multigrid cycle.
    pub fn approximate(&mut self, right: &Field, spare: &mut Field) -> &Field {
        self.poisson.approximate(&mut self.correction, right, spare);
        &self.correction
    }

    /// The divergence over the flux, in the L2 norm.
    pub fn divergence(
        &self,
        solids: &Solids<D>,
        velocity: &Faces<D>,
        scratch: &mut Scratch,
    ) -> f64 {
        let [inflow] = scratch.fields();
        let (divergence, rounding) = net_inflow(&self.poisson, solids, velocity, inflow);
        divergence * 0.5 * f64::from(f32::EPSILON) / rounding
    }
}
