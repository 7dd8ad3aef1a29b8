//! Solves a weighted Poisson problem on cells by conjugate gradients with a multigrid cycle.

use super::BodyCoupling;
use super::multigrid::Multigrid;
use super::stencil::{for_blocks, sum_blocks};
use crate::grid::chunk::{Chunk, sum_chunks};
use crate::grid::simd::{Flags, Real, Simd};
use crate::grid::{Faces, Field, Ghost, Grid, Side, Site};

/// Far more than any solvable problem has needed.
const MAX_ITERATIONS: usize = 200;

/// Within this factor of the rounding error, a step must prove that it shrinks the residual.
const NEAR_ROUNDING: f64 = 50.0;

/// Where a solve may end, as L2 norms of the residual.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance {
    pub target: f64,
    /// The right-hand side's rounding error.
    pub rounding: f64,
}

/// What a solve starts from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Guess {
    Zero,
    /// The best multiple of the last solution.
    Previous,
}

/// The matrix is `(A x)[c] = anchor[c] x[c] + Σ coupling[f] (x[c] - x[n])`, over each face `f`
/// between `c` and a neighbour `n`. The anchor is what couples a cell to places where `x = 0`.
///
/// A region without an anchor makes it singular. That is harmless as long as the right-hand side
/// sums to zero there, up to rounding.
pub(crate) struct Poisson<const D: usize> {
    multigrid: Multigrid<D>,
    /// What these add to the matrix is left out of the cycle. Their rows must all be unknowns.
    #[deprecated(note = "use body_coupling() or set_body_coupling")]
    pub coupled: BodyCoupling,
}

impl<const D: usize> Poisson<D> {
    pub fn new(grid: Grid<D>) -> Self {
        Self { multigrid: Multigrid::new(grid), coupled: BodyCoupling::default() }
    }

    /// Takes the matrix. At an open side `x = 0`, half a cell from the last centre, so the couplings
    /// there move into the anchor. Those on walls and inflows are dropped.
    pub fn assemble(&mut self, couplings: &mut Faces<D>, anchor: &mut Field) {
        let grid = self.grid();
        for (axis, end, side) in grid.each_side().filter(|&(_, _, side)| side != Side::Periodic) {
            for face in grid.side_faces(axis, end) {
                let coupling = std::mem::take(&mut couplings[axis][face]);
                if side == Side::Open {
                    anchor[face - end * grid.stride(axis)] +=
                        coupling / (0.5 + grid.beyond[axis][end]);
                }
            }
        }
        self.multigrid.assemble(couplings.each_ref(), anchor);
    }

    pub fn body_coupling(&self) -> &BodyCoupling {
        &self.coupled
    }

    pub fn set_body_coupling(&mut self, coupling: BodyCoupling) {
        self.coupled = coupling;
    }

    pub fn grid(&self) -> &Grid<D> {
        &self.multigrid.stencil.grid
    }

    /// The cells of a chunk that are unknowns.
    #[inline(always)]
    pub fn unknowns<S: Simd>(&self, at: Chunk<S, D>) -> Flags<S> {
        match self.multigrid.stencil.block(at) {
            Some(block) => block.inverse(at.simd).gt(0.0),
            None => at.splat(0.0).no_lanes(),
        }
    }

    /// Whether a cell is an unknown.
    pub fn is_unknown(&self, cell: usize) -> bool {
        self.multigrid.stencil.is_unknown(cell)
    }

    /// Solves `A x = b`, fills the ghosts of `x`, and returns the iterations taken.
    ///
    /// `residual` comes in as `b`, with zeros where there is no unknown. There `x` ends as zero.
    pub fn solve(
        &mut self,
        x: &mut Field,
        guess: Guess,
        residual: &mut Field,
        Tolerance { target, rounding }: Tolerance,
        [direction, preconditioned, product]: [&mut Field; 3],
    ) -> usize {
        let mut norm = self.start(x, guess, residual, product);
        let mut iterations = 0;
        let mut previous_rho = f64::INFINITY;
        while norm > target && iterations < MAX_ITERATIONS {
            // z = M⁻¹ r,  ρ = r · z,  p = z + (ρ / ρ_previous) p,  α = ρ / (p · A p)
            let rho = self.multigrid.cycle(residual, preconditioned, product);
            if iterations == 0 {
                std::mem::swap(direction, preconditioned);
            } else {
                self.update_direction(direction, (rho / previous_rho) as f32, preconditioned);
            }
            let p_dot_ap = self.apply(direction, product);
            if !(rho > 0.0 && p_dot_ap > 0.0) {
                break; // Only rounding error is left.
            }
            let alpha = (rho / p_dot_ap) as f32;
            // On a singular system, the rounding error's mean would lead the iteration away for good.
            if norm < NEAR_ROUNDING * rounding && self.norm_after(alpha, product, residual) >= norm
            {
                break;
            }
            norm = self.descend(alpha, direction, product, x, residual);
            previous_rho = rho;
            iterations += 1;
        }
        self.fill_ghosts(x);
        iterations
    }

    /// A rough solution, from one cycle. Unlike [`Self::solve`], it is safe for any `b`.
    pub fn approximate(&mut self, x: &mut Field, b: &Field, spare: &mut Field) {
        x.clear();
        spare.clear();
        self.multigrid.cycle(b, x, spare);
        self.fill_ghosts(x);
    }

    /// Continues a solution so that its gradient is right on the sides.
    pub fn fill_ghosts(&self, x: &mut Field) {
        let grid = self.grid();
        grid.fill_ghosts(Site::Cell, x, |axis, end| match grid.sides[axis][end] {
            Side::Open => Ghost::Scaled(1.0 - (0.5 + grid.beyond[axis][end]).recip()),
            _ => Ghost::Even,
        });
    }

    /// Scales `x` by `(x · b) / (x · A x)` or by zero, and turns `b` into its residual. Returns that
    /// one's norm.
    fn start(&self, x: &mut Field, guess: Guess, b: &mut Field, product: &mut Field) -> f64 {
        let (stencil, grid) = (&self.multigrid.stencil, self.grid());
        let p_dot_ap = if guess == Guess::Previous { self.apply(x, product) } else { 0.0 };
        let mut scale = 0.0;
        if p_dot_ap > 0.0 {
            let slope: f64 = sum_blocks!(stencil, [], |at, _block| at.load(x) * at.load(b));
            scale = (slope / p_dot_ap) as f32;
        }
        let product: &[f32] = product;
        let square = sum_chunks!(grid, grid.cells, [guess = x, residual = b], |at| {
            let (mut x, mut r) = (at.splat(0.0), at.read(residual));
            if let Some(block) = stencil.block(at).filter(|_| scale != 0.0) {
                x = block.mask(at.simd, at.read(guess) * scale);
                r = r - at.load(product) * scale;
                at.write(residual, r);
            }
            at.write(guess, x);
            r * r
        });
        square.sqrt()
    }

    /// Sets `product = A x`, and returns `x · A x`.
    fn apply(&self, x: &mut Field, product: &mut Field) -> f64 {
        let (stencil, grid) = (&self.multigrid.stencil, self.grid());
        grid.wrap(Site::Cell, x);
        let x: &[f32] = x;
        let square: f64 = sum_blocks!(stencil, [out = &mut *product], |at, block| {
            let applied = block.apply(at, grid, x);
            at.write(out, applied);
            applied * at.load(x)
        });
        square + self.coupled.apply(x, product)
    }

    /// `p = z + β p`.
    fn update_direction(&self, p: &mut Field, beta: f32, z: &[f32]) {
        let stencil = &self.multigrid.stencil;
        for_blocks!(stencil, [out = p], |at, _block| {
            at.write(out, at.read(out).mul_add(at.splat(beta), at.load(z)));
        });
    }

    /// `|r - α A p|`.
    fn norm_after(&self, alpha: f32, product: &[f32], r: &[f32]) -> f64 {
        let stencil = &self.multigrid.stencil;
        let square = sum_blocks!(stencil, [], |at, _block| {
            let new = at.load(r) - at.load(product) * alpha;
            new * new
        });
        square.sqrt()
    }

    /// `x += α p` and `r -= α A p`. Returns `|r|`.
    fn descend(&self, alpha: f32, p: &[f32], product: &[f32], x: &mut Field, r: &mut Field) -> f64 {
        let stencil = &self.multigrid.stencil;
        let square = sum_blocks!(stencil, [x = x, r = r], |at, _block| {
            at.write(x, at.load(p).mul_add(at.splat(alpha), at.read(x)));
            let new = at.load(product).mul_add(at.splat(-alpha), at.read(r));
            at.write(r, new);
            new * new
        });
        square.sqrt()
    }
}
