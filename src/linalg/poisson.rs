//! Solves a weighted Poisson problem on cells by multigrid-preconditioned conjugate gradients.

use super::BodyCoupling;
use super::multigrid::Multigrid;
use super::stencil::{for_blocks, sum_blocks};
use crate::grid::chunk::{Chunk, sum_chunks};
use crate::grid::simd::{Flags, Real, Simd};
use crate::grid::{Direction, Faces, Field, Ghost, Grid, Side, Site, Support};

/// A cap on the iterations, far above what any solvable problem has needed.
const MAX_ITERATIONS: usize = 200;

/// Once the residual is within this factor of the rounding error, a step is taken only if it shrinks
/// the residual.
const NEAR_ROUNDING: f64 = 50.0;

/// When a solve may stop. Both fields are L2 norms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance {
    /// The residual that is small enough.
    pub target: f64,
    /// The right-hand side's rounding error.
    pub rounding: f64,
}

/// What a solve starts from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Guess {
    Zero,
    /// The multiple of the last solution that has the smallest error in the energy norm.
    Previous,
}

/// A solver for `A x = b`, where
///
/// ```text
/// (A x)[c] = dirichlet[c] x[c] + Σ coupling[f] (x[c] - x[n])
/// ```
///
/// and the sum is over each face `f` between the cell `c` and a neighbour `n`. The Dirichlet term
/// couples a cell to a boundary on which `x = 0`, such as a free surface or an open side.
///
/// A connected region without a Dirichlet term makes `A` singular. That is harmless as long as `b`
/// sums to zero over the region, up to rounding.
pub(crate) struct Poisson<const D: usize> {
    multigrid: Multigrid<D>,
    /// The terms that rigid bodies add to `A`. The preconditioner leaves these terms out.
    body_coupling: BodyCoupling,
}

impl<const D: usize> Poisson<D> {
    pub fn new(grid: Grid<D>) -> Self {
        Self { multigrid: Multigrid::new(grid), body_coupling: BodyCoupling::default() }
    }

    /// Takes the matrix's coefficients, and changes them to apply the conditions on the sides.
    ///
    /// The couplings across walls and inflows are dropped. Those across an open side move into the
    /// Dirichlet term, divided by the distance from the last cell's centre to where `x = 0`.
    pub fn assemble(&mut self, couplings: &mut Faces<D>, dirichlet: &mut Field) {
        let grid = self.grid();
        for direction in Direction::all::<D>() {
            let side = grid.side(direction);
            if side == Side::Periodic {
                continue;
            }
            for face in dirichlet.support().faces_on(grid, direction) {
                let coupling = std::mem::take(&mut couplings[direction.axis()][face]);
                if side == Side::Open {
                    dirichlet[grid.cell_of(face, direction)] +=
                        coupling / distance_to_zero(grid, direction);
                }
            }
        }
        self.multigrid.assemble(couplings.each_ref(), dirichlet);
    }

    pub fn body_coupling(&self) -> &BodyCoupling {
        &self.body_coupling
    }

    /// Adds rigid bodies to the matrix, in place of any earlier ones. Every cell in which a body has a
    /// row must be an unknown.
    pub fn set_body_coupling(&mut self, coupling: BodyCoupling) {
        self.body_coupling = coupling;
    }

    pub fn grid(&self) -> &Grid<D> {
        self.multigrid.stencil().grid()
    }

    /// It holds all the unknowns.
    pub fn support(&self) -> &Support {
        self.multigrid.stencil().support()
    }

    /// The cells of a chunk that are unknowns.
    #[inline(always)]
    pub fn unknowns<S: Simd>(&self, at: Chunk<S, D>) -> Flags<S> {
        match self.multigrid.stencil().block(at) {
            Some(block) => block.inverse_diagonal(at.simd).gt(0.0),
            None => at.splat(0.0).no_lanes(),
        }
    }

    pub fn is_unknown(&self, cell: usize) -> bool {
        self.multigrid.stencil().is_unknown(cell)
    }

    /// Solves `A x = b`, fills the ghosts of `x`, and returns the iterations taken.
    ///
    /// `residual` comes in as `b`, which must be zero in the cells that are not unknowns. In those cells
    /// `x` ends as zero. `workspace` is any three fields, whose contents are overwritten.
    pub fn solve(
        &mut self,
        x: &mut Field,
        guess: Guess,
        residual: &mut Field,
        tolerance: Tolerance,
        workspace: [&mut Field; 3],
    ) -> usize {
        let [direction, preconditioned, product] = workspace;
        let mut norm = self.start(x, guess, residual, product);
        let mut iterations = 0;
        let mut previous_rho = f64::INFINITY;
        while norm > tolerance.target && iterations < MAX_ITERATIONS {
            // z = M⁻¹ r,  ρ = r · z,  p = z + β p with β = ρ / ρ_previous,  α = ρ / (p · A p)
            let rho = self.multigrid.cycle(residual, preconditioned, product);
            if iterations == 0 {
                std::mem::swap(direction, preconditioned);
            } else {
                let beta = (rho / previous_rho) as f32;
                self.update_direction(direction, beta, preconditioned);
            }
            let p_dot_ap = self.apply(direction, product);
            if !(rho > 0.0 && p_dot_ap > 0.0) {
                break; // Only rounding error is left.
            }
            let alpha = (rho / p_dot_ap) as f32;
            // On a singular system the mean of the rounding error cannot be solved for, and chasing
            // it would make the iteration diverge.
            let is_near_rounding = norm < NEAR_ROUNDING * tolerance.rounding;
            if is_near_rounding && self.norm_after_step(alpha, product, residual) >= norm {
                break;
            }
            norm = self.take_step(alpha, direction, product, x, residual);
            previous_rho = rho;
            iterations += 1;
        }
        self.fill_ghosts(x);
        iterations
    }

    /// Sets `x` to a rough solution, by one V-cycle. Unlike [`Self::solve`], a V-cycle is safe for any
    /// `b`, even one for which a singular system has no solution.
    pub fn approximate(&mut self, x: &mut Field, b: &Field, spare: &mut Field) {
        x.clear();
        spare.clear();
        self.multigrid.cycle(b, x, spare);
        self.fill_ghosts(x);
    }

    /// Fills the ghosts of a solution so that its gradient is right on the sides. Behind an open side
    /// the solution falls linearly to zero. Across a wall or an inflow its gradient is zero.
    pub fn fill_ghosts(&self, x: &mut Field) {
        let grid = self.grid();
        grid.set_ghosts(Site::Cell, x, |direction| match grid.side(direction) {
            Side::Open => Ghost::Scaled(1.0 - distance_to_zero(grid, direction).recip()),
            _ => Ghost::Even,
        });
    }

    /// Turns `x` into the initial guess, and `b` into the residual `b - A x`. Returns the residual's
    /// norm.
    fn start(&self, x: &mut Field, guess: Guess, b: &mut Field, product: &mut Field) -> f64 {
        let stencil = self.multigrid.stencil();
        let grid = self.grid();
        x.confine(self.support());
        let scale = match guess {
            Guess::Zero => 0.0,
            Guess::Previous => self.best_scale(x, b, product),
        };
        let product: &[f32] = product;
        let cells = self.support().active(grid.cells());
        let norm_squared = sum_chunks!(grid, cells, [x_out = x, residual_out = b], |at| {
            let mut initial_x = at.splat(0.0);
            let mut residual = at.read(residual_out);
            if scale != 0.0
                && let Some(block) = stencil.block(at)
            {
                initial_x = block.mask(at.simd, at.read(x_out) * scale);
                residual = residual - at.load(product) * scale;
                at.write(residual_out, residual);
            }
            at.write(x_out, initial_x);
            residual * residual
        });
        norm_squared.sqrt()
    }

    /// `(x · b) / (x · A x)`, the factor that brings `x` closest to the solution in the energy norm, or
    /// 0 if `x` has no energy. Sets `product = A x`.
    fn best_scale(&self, x: &mut Field, b: &Field, product: &mut Field) -> f32 {
        let stencil = self.multigrid.stencil();
        let x_dot_ax = self.apply(x, product);
        if x_dot_ax > 0.0 {
            let x_dot_b: f64 = sum_blocks!(stencil, [], |at, _block| at.load(x) * at.load(b));
            (x_dot_b / x_dot_ax) as f32
        } else {
            0.0
        }
    }

    /// Sets `product = A x`, and returns `x · A x`.
    fn apply(&self, x: &mut Field, product: &mut Field) -> f64 {
        let stencil = self.multigrid.stencil();
        let grid = self.grid();
        grid.wrap(Site::Cell, x);
        let x: &[f32] = x;
        let stencil_part: f64 = sum_blocks!(stencil, [out = &mut *product], |at, block| {
            let applied = block.apply(at, grid, x);
            at.write(out, applied);
            applied * at.load(x)
        });
        stencil_part + self.body_coupling.apply(x, product)
    }

    /// `p = z + β p`.
    fn update_direction(&self, p: &mut Field, beta: f32, z: &[f32]) {
        let stencil = self.multigrid.stencil();
        for_blocks!(stencil, [out = p], |at, _block| {
            at.write(out, at.read(out).mul_add(at.splat(beta), at.load(z)));
        });
    }

    /// `|r - α A p|`, where `product` is `A p`.
    fn norm_after_step(&self, alpha: f32, product: &[f32], r: &[f32]) -> f64 {
        let stencil = self.multigrid.stencil();
        let norm_squared = sum_blocks!(stencil, [], |at, _block| {
            let new = at.load(r) - at.load(product) * alpha;
            new * new
        });
        norm_squared.sqrt()
    }

    /// `x += α p` and `r -= α A p`, where `product` is `A p`. Returns the new `|r|`.
    fn take_step(
        &self,
        alpha: f32,
        p: &[f32],
        product: &[f32],
        x: &mut Field,
        r: &mut Field,
    ) -> f64 {
        let stencil = self.multigrid.stencil();
        let norm_squared = sum_blocks!(stencil, [x = x, r = r], |at, _block| {
            at.write(x, at.load(p).mul_add(at.splat(alpha), at.read(x)));
            let new = at.load(product).mul_add(at.splat(-alpha), at.read(r));
            at.write(r, new);
            new * new
        });
        norm_squared.sqrt()
    }
}

/// The distance in cells from the centres of the cells along an open side to where `x = 0`.
fn distance_to_zero<const D: usize>(grid: &Grid<D>, direction: Direction) -> f32 {
    0.5 + grid.zero_pressure_distance(direction)
}
