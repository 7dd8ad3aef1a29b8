//! The cut-cell pressure projection of Ng, Min and Gibou (2009), with a ghost-fluid free surface.
//!
//! It finds the `p` for which `Σ W (u - ∇p) · n = 0` over each cell's faces, where `W` is the
//! fraction of a face's area that is open. `p` is the pressure times `Δt / ρ h`, so it is in m/s.

use super::compatibility::Compression;
use super::operators::{
    Divergence, NOISE, laplacian, net_inflow, subtract_gradient, subtract_tapered_gradient,
    weighted_inflow,
};
use super::{Compressible, FreeSurface};
use crate::grid::chunk::{Chunk, for_chunks, sum_chunks};
use crate::grid::simd::{Flags, Real, Simd};
use crate::grid::{Faces, Field, Grid, Scratch, Site};
use crate::linalg::{BodyCoupling, CoupledBody, Guess, Poisson, SpatialVector, Tolerance};
use crate::solids::Solids;
use crate::solids::rigid::spatial;

/// The smallest relative residual that one solve is asked for. In single precision the residual that
/// conjugate gradients track drifts from the true one at about this level. Further gains come from
/// iterative refinement: solving again for the divergence that is left.
const MIN_REDUCTION: f64 = 2e-6;

/// The most solves in a projection, the first one included.
const MAX_SOLVES: usize = 4;

/// A solve aims at this fraction of the tolerance, so that the true residual meets the tolerance too.
const SAFETY_FACTOR: f64 = 0.95;

/// A projection has failed if it leaves over twice the tolerance, and this many times the rounding error.
const FAILURE_FACTOR: f64 = 100.0;

/// The tolerance of [`Projection::remove_gradient`].
const ROUGH_TOLERANCE: f64 = 1e-3;

pub(crate) struct Projection<const D: usize> {
    poisson: Poisson<D>,
    /// The fraction of the divergence that may be left.
    tolerance: f64,
    /// The last solution from [`Guess::Previous`], which is the next one's first guess.
    pressure: Field,
    /// The last solution from [`Guess::Zero`]. Its memory is touched only if there is one.
    correction: Field,
    /// The unknown of iterative refinement.
    refinement: Field,
    compression: Compression,
}

/// What a projected velocity must satisfy.
#[derive(Clone, Copy)]
pub(crate) struct Constraints<'a, const D: usize> {
    pub solids: &'a Solids<D>,
    /// Without a surface, fluid fills the domain.
    pub surface: Option<FreeSurface<'a>>,
    /// The net flux out of each cell that is wanted, in m/s, if that is not zero.
    pub expansion: Option<&'a Field>,
    /// The sealed chambers that may keep their mean divergence.
    pub compressible: Option<Compressible<'a, D>>,
}

impl<'a, const D: usize> Constraints<'a, D> {
    /// No divergence anywhere in the fluid.
    pub fn incompressible(solids: &'a Solids<D>, surface: Option<FreeSurface<'a>>) -> Self {
        Self { solids, surface, expansion: None, compressible: None }
    }
}

/// A free body that a projection moves together with the fluid.
///
/// The solids' faces hold the twist that the body had when it was placed. Both changes count from that.
pub(crate) struct BodyInProjection {
    pub coupling: CoupledBody,
    /// The input: the change of twist from all forces but the pressure.
    pub twist_change_before_pressure: SpatialVector,
    /// The output: the change of twist with the pressure's part added.
    pub twist_change_after_pressure: SpatialVector,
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
        SolveReport {
            iterations: self.iterations + other.iterations,
            residual: self.residual.max(other.residual),
            converged: self.converged && other.converged,
        }
    }
}

impl<const D: usize> Projection<D> {
    /// `tolerance` is the fraction of the divergence that a projection may leave.
    pub fn new(grid: Grid<D>, tolerance: f64) -> Self {
        Self {
            poisson: Poisson::new(grid),
            tolerance,
            pressure: grid.field(),
            correction: grid.field(),
            refinement: grid.field(),
            compression: Compression::default(),
        }
    }

    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.tolerance = tolerance;
    }

    /// Builds the matrix. Without a surface, fluid fills the domain.
    pub fn assemble(
        &mut self,
        solids: &Solids<D>,
        surface: Option<FreeSurface>,
        scratch: &mut Scratch,
    ) {
        let (couplings, dirichlet) = scratch.faces_and_field();
        laplacian(solids, surface, couplings, dirichlet);
        self.poisson.assemble(couplings, dirichlet);
    }

    /// [`Self::project_with`] for an incompressible fluid without free bodies.
    pub fn project(
        &mut self,
        solids: &Solids<D>,
        surface: Option<FreeSurface>,
        velocity: &mut Faces<D>,
        guess: Guess,
        scratch: &mut Scratch,
    ) -> SolveReport {
        let constraints = Constraints::incompressible(solids, surface);
        self.project_with(constraints, velocity, &mut [], guess, scratch)
    }

    /// Makes the velocity and the bodies meet the constraints, and gives closed faces the solids'
    /// velocity. The matrix must be assembled for the same solids and surface, and the sides that
    /// prescribe a velocity must have it already.
    pub fn project_with(
        &mut self,
        constraints: Constraints<D>,
        velocity: &mut Faces<D>,
        bodies: &mut [BodyInProjection],
        guess: Guess,
        scratch: &mut Scratch,
    ) -> SolveReport {
        let [inflow, a, b, c] = scratch.fields();
        self.couple_bodies(constraints, bodies);
        let initial = self.right_hand_side(constraints, velocity, bodies, inflow);
        let mut remaining = initial.norm;
        let mut rounding = initial.rounding;
        let mut iterations = 0;
        for solve in 0..MAX_SOLVES {
            let (unknown, guess) = match (solve, guess) {
                (0, Guess::Previous) => (&mut self.pressure, Guess::Previous),
                (0, Guess::Zero) => (&mut self.correction, Guess::Zero),
                _ => (&mut self.refinement, Guess::Zero),
            };
            let target = (SAFETY_FACTOR * self.tolerance * initial.norm)
                .max(MIN_REDUCTION * remaining)
                .max(0.5 * rounding);
            let tolerance = Tolerance { target, rounding };
            iterations += self.poisson.solve(unknown, guess, inflow, tolerance, [a, b, c]);

            subtract_gradient(constraints.solids, constraints.surface, unknown, 1.0, velocity);
            let changes = self.poisson.body_coupling().velocity_changes(unknown);
            for (body, change) in bodies.iter_mut().zip(changes) {
                body.twist_change_after_pressure =
                    spatial::add(body.twist_change_after_pressure, change);
            }

            let left = self.right_hand_side(constraints, velocity, bodies, inflow);
            let has_stalled = left.norm > 0.5 * remaining;
            remaining = left.norm;
            rounding = rounding.max(left.rounding);
            if has_stalled || remaining <= (self.tolerance * initial.norm).max(rounding) {
                break;
            }
        }
        let acceptable = (2.0 * self.tolerance * initial.norm).max(FAILURE_FACTOR * rounding);
        SolveReport {
            iterations,
            residual: if initial.norm > NOISE * rounding { remaining / initial.norm } else { 0.0 },
            converged: remaining <= acceptable,
        }
    }

    /// Adds the bodies to the matrix, in the cells where they meet fluid.
    fn couple_bodies(&mut self, constraints: Constraints<D>, bodies: &mut [BodyInProjection]) {
        let mut coupling = BodyCoupling::default();
        for body in bodies {
            body.twist_change_after_pressure = body.twist_change_before_pressure;
            let mut rows = body.coupling.rows.clone();
            rows.retain(|&(cell, _)| self.poisson.is_unknown(cell));
            coupling.bodies.push(CoupledBody { rows, inverse_mass: body.coupling.inverse_mass });
        }
        if let Some(compressible) = constraints.compressible
            && !coupling.bodies.is_empty()
        {
            coupling.chambers = compressible.changed_by(&coupling.bodies, constraints.surface);
        }
        self.poisson.set_body_coupling(coupling);
    }

    /// Writes the net flux into each cell that the pressure has yet to remove.
    fn right_hand_side(
        &mut self,
        constraints: Constraints<D>,
        velocity: &Faces<D>,
        bodies: &[BodyInProjection],
        inflow: &mut Field,
    ) -> Divergence {
        let grid = constraints.solids.grid();
        let mut divergence = net_inflow(&self.poisson, constraints.solids, velocity, inflow);
        if !bodies.is_empty() {
            for (body, coupled) in bodies.iter().zip(&self.poisson.body_coupling().bodies) {
                for (cell, outflow) in coupled.fluxes(body.twist_change_after_pressure) {
                    inflow[cell] -= outflow;
                }
            }
            let squared_norm = sum_chunks!(grid, inflow.active(grid.cells()), [], |at| at
                .load(inflow)
                * at.load(inflow));
            divergence.norm = squared_norm.sqrt();
        }
        if let Some(expansion) = constraints.expansion {
            let squared_norm =
                sum_chunks!(grid, inflow.active(grid.cells()), [out = inflow], |at| {
                    let net = at.read(out) + at.load(expansion).keep(self.poisson.unknowns(at));
                    at.write(out, net);
                    net * net
                });
            divergence.norm = squared_norm.sqrt();
        }
        self.compression = Compression::default();
        if let Some(compressible) = constraints.compressible
            && let Some(removed) = compressible.remove_mean_inflow(constraints.surface, inflow)
        {
            (divergence.norm, self.compression) = removed;
        }
        divergence
    }

    /// What the last projection from this guess found, with its ghosts: the step's pressure for
    /// [`Guess::Previous`], and the last correction to it for [`Guess::Zero`].
    pub fn solution(&self, guess: Guess) -> &Field {
        match guess {
            Guess::Previous => &self.pressure,
            Guess::Zero => &self.correction,
        }
    }

    /// The solution from [`Guess::Previous`], which is the only state that outlasts a step.
    pub fn pressure_mut(&mut self) -> &mut Field {
        &mut self.pressure
    }

    /// As of the last projection.
    pub fn compression(&self) -> Compression {
        self.compression
    }

    /// The cells of a chunk whose pressure the matrix solves for.
    #[inline(always)]
    pub fn unknowns<S: Simd>(&self, at: Chunk<S, D>) -> Flags<S> {
        self.poisson.unknowns(at)
    }

    /// Accelerates a gas by `factor` times the last pressure from [`Guess::Previous`].
    pub fn apply_pressure(&mut self, solids: &Solids<D>, factor: f32, velocity: &mut Faces<D>) {
        self.poisson.fill_ghosts(&mut self.pressure);
        subtract_gradient(solids, None, &self.pressure, factor, velocity);
    }

    /// Accelerates the fluid by a pressure that is zero outside the [unknowns](Self::unknowns).
    pub fn apply_other_pressure(
        &self,
        solids: &Solids<D>,
        surface: Option<FreeSurface>,
        pressure: &mut Field,
        velocity: &mut Faces<D>,
    ) {
        self.poisson.fill_ghosts(pressure);
        subtract_gradient(solids, surface, pressure, 1.0, velocity);
    }

    /// `Σ pressure · net inflow` over the unknowns.
    pub fn work_on_inflow(
        &self,
        pressure: &Field,
        solids: &Solids<D>,
        velocity: &Faces<D>,
        scratch: &mut Scratch,
    ) -> f64 {
        let grid = solids.grid();
        let [inflow] = scratch.fields();
        net_inflow(&self.poisson, solids, velocity, inflow);
        sum_chunks!(grid, inflow.active(grid.cells()), [], |at| at.load(pressure) * at.load(inflow))
    }

    /// Like [`Self::apply_pressure`], but weights some faces by the square of their open area: those
    /// of the cells in which `gaps` is positive, and of their neighbours.
    pub fn apply_tapered_pressure(
        &mut self,
        solids: &Solids<D>,
        gaps: &Field,
        factor: f32,
        velocity: &mut Faces<D>,
    ) {
        self.poisson.fill_ghosts(&mut self.pressure);
        subtract_tapered_gradient(solids, gaps, &self.pressure, factor, velocity);
    }

    /// Multiplies the last pressure from [`Guess::Zero`], and its effect on the velocity, by `factor`.
    pub fn scale_correction(
        &mut self,
        solids: &Solids<D>,
        surface: Option<FreeSurface>,
        factor: f32,
        velocity: &mut Faces<D>,
    ) {
        subtract_gradient(solids, surface, &self.correction, factor - 1.0, velocity);
        self.correction.scale(factor);
    }

    /// Roughly projects a field that is defined on only some faces, as if all others were walls.
    /// `weights` is the open area of the former, and 0 on the others.
    ///
    /// This overwrites the matrix, so [`Self::assemble`] must follow.
    pub fn remove_gradient(
        &mut self,
        weights: &mut Faces<D>,
        field: &mut Faces<D>,
        scratch: &mut Scratch,
    ) {
        let grid = *self.poisson.grid();
        for axis in 0..D {
            // The faces on two periodic sides must agree, or the system has no solution.
            grid.wrap(Site::Face(axis), &mut weights[axis]);
            grid.wrap(Site::Face(axis), &mut field[axis]);
        }
        let [no_dirichlet] = scratch.fields();
        no_dirichlet.clear();
        self.poisson.assemble(weights, no_dirichlet);

        let [inflow, a, b, c] = scratch.fields();
        let Divergence { norm, rounding } = weighted_inflow(&grid, weights, field, inflow);
        let tolerance = Tolerance { target: rounding.max(ROUGH_TOLERANCE * norm), rounding };
        self.poisson.solve(&mut self.refinement, Guess::Zero, inflow, tolerance, [a, b, c]);
        let potential = &self.refinement;
        for (axis, faces) in field.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                let gradient = at.load(potential) - at.below(potential, grid.stride(axis));
                at.write(out, at.read(out) - gradient.keep(at.load(&weights[axis]).gt(0.0)));
            });
        }
    }

    /// Roughly solves the pressure's system for another right-hand side, by one multigrid cycle.
    pub fn approximate(&mut self, right_hand_side: &Field, spare: &mut Field) -> &Field {
        self.poisson.approximate(&mut self.correction, right_hand_side, spare);
        &self.correction
    }

    /// The L2 norm of a velocity's divergence, over that of its fluxes.
    pub fn relative_divergence(
        &self,
        solids: &Solids<D>,
        velocity: &Faces<D>,
        scratch: &mut Scratch,
    ) -> f64 {
        let [inflow] = scratch.fields();
        let Divergence { norm, rounding } = net_inflow(&self.poisson, solids, velocity, inflow);
        // The rounding error is half an epsilon of the fluxes' norm.
        norm * 0.5 * f64::from(f32::EPSILON) / rounding
    }
}
