//! Solves a weighted Poisson problem on cells by conjugate gradients with a multigrid cycle.

use fearless_simd::Simd;

use super::multigrid::Multigrid;
use crate::grid::chunk::{Chunk, for_chunks, sum_chunks};
use crate::grid::simd::{Mask, Real};
use crate::grid::{Field, Grid, Site};

/// Working space that a step's stages take turns to use. Its contents mean nothing between them.
pub(crate) type Scratch = [Field; 4];

/// Far more than any solvable problem has needed.
const MOST_ITERATIONS: usize = 200;

/// Within this factor of the rounding error, a step must prove that it shrinks the residual.
const WARY: f64 = 50.0;

/// Where a solve may end, as L2 norms of the residual.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub target: f64,
    /// The right-hand side's rounding error.
    pub floor: f64,
}

/// The matrix is `(A x)[c] = anchor[c] x[c] + Σ coupling[f] (x[c] - x[n])`, over each face `f`
/// between `c` and a neighbour `n`.
///
/// A region without an anchor makes it singular. That is harmless as long as the right-hand side
/// sums to zero there, up to rounding.
pub(crate) struct Poisson<const D: usize> {
    multigrid: Multigrid<D>,
}

impl<const D: usize> Poisson<D> {
    pub fn new(grid: Grid<D>) -> Self {
        Self { multigrid: Multigrid::new(grid) }
    }

    /// Takes the matrix: the couplings in the first `D` fields, and the anchor in the last.
    /// Couplings on the domain's sides must be zero unless those are periodic.
    pub fn assemble(&mut self, coefficients: &Scratch) {
        self.multigrid.assemble(std::array::from_fn(|axis| &coefficients[axis]), &coefficients[3]);
    }

    pub fn grid(&self) -> &Grid<D> {
        &self.multigrid.stencil.grid
    }

    /// The cells of a chunk that are unknowns.
    #[inline(always)]
    pub fn unknowns<S: Simd>(&self, at: Chunk<S, D>) -> Mask {
        match self.multigrid.stencil.block(at) {
            Some(block) => block.inverse(at.simd).above(0.0),
            None => Mask::NONE,
        }
    }

    /// Solves until the residual's L2 norm meets the goal, and returns the iterations taken.
    ///
    /// The right-hand side comes in `scratch[0]`, with zeros where there is no unknown. With `warm`,
    /// the best multiple of `solution` is the first guess. Where there is no unknown it ends as zero.
    pub fn solve(
        &mut self,
        solution: &mut Field,
        warm: bool,
        Goal { target, floor }: Goal,
        scratch: &mut Scratch,
    ) -> usize {
        let [residual, direction, smoothed, product] = scratch;
        let mut norm = self.start(solution, warm, residual, product);
        let mut iterations = 0;
        let mut previous = f64::INFINITY;
        while norm > target && iterations < MOST_ITERATIONS {
            let energy = self.multigrid.cycle(residual, smoothed, product);
            if iterations == 0 {
                std::mem::swap(direction, smoothed);
            } else {
                self.turn(direction, (energy / previous) as f32, smoothed);
            }
            let (curvature, _) = self.apply(direction, product, None);
            if !(energy > 0.0 && curvature > 0.0) {
                break; // Only rounding error is left.
            }
            let step = (energy / curvature) as f32;
            // On a singular system, the rounding error's mean would lead the iteration away for good.
            if norm < WARY * floor && self.norm_after(step, product, residual) >= norm {
                break;
            }
            norm = self.descend(step, direction, product, solution, residual);
            previous = energy;
            iterations += 1;
        }
        iterations
    }

    /// A rough solution, from one cycle. Unlike [`Self::solve`], it is safe for any right-hand side.
    pub fn approximate(&mut self, solution: &mut Field, scratch: &mut Scratch) {
        let [right, spare, ..] = scratch;
        solution.clear();
        spare.clear();
        self.multigrid.cycle(right, solution, spare);
    }

    /// Scales the guess, makes `residual` its residual, and returns that one's norm.
    fn start(
        &self,
        guess: &mut Field,
        warm: bool,
        residual: &mut Field,
        product: &mut Field,
    ) -> f64 {
        let stencil = &self.multigrid.stencil;
        let grid = &stencil.grid;
        let (curvature, slope) =
            if warm { self.apply(guess, product, Some(residual)) } else { (0.0, 0.0) };
        let scale = if curvature > 0.0 { (slope / curvature) as f32 } else { 0.0 };
        let product: &[f32] = product;
        let square = sum_chunks!(grid, grid.cells, [guess = guess, residual = residual], |at| {
            let (mut x, mut r) = (at.splat(0.0), at.read(residual));
            if let Some(block) = stencil.block(at).filter(|_| scale != 0.0) {
                x = block.restrict(at.simd, at.read(guess) * scale);
                r = r - at.load(product) * scale;
                at.write(residual, r);
            }
            at.write(guess, x);
            r * r
        });
        square.sqrt()
    }

    /// Sets `product = A x`, and returns the dot products of `x` with that and with `other`.
    fn apply(&self, x: &mut Field, product: &mut Field, other: Option<&Field>) -> (f64, f64) {
        let stencil = &self.multigrid.stencil;
        let grid = &stencil.grid;
        grid.wrap(Site::Cell, x);
        let x: &[f32] = x;
        let curvature = sum_chunks!(grid, grid.cells, [out = product], |at| {
            let Some(block) = stencil.block(at) else { continue };
            let applied = block.apply(at, grid, x);
            at.write(out, applied);
            applied * at.load(x)
        });
        let slope = other.map_or(0.0, |other| {
            sum_chunks!(grid, grid.cells, [], |at| at.load(x) * at.load(other))
        });
        (curvature, slope)
    }

    /// `direction = smoothed + keep * direction`.
    fn turn(&self, direction: &mut Field, keep: f32, smoothed: &[f32]) {
        let stencil = &self.multigrid.stencil;
        for_chunks!(stencil.grid, stencil.grid.cells, [out = direction], |at| {
            if stencil.block(at).is_some() {
                at.write(out, at.read(out).mul_add(at.splat(keep), at.load(smoothed)));
            }
        });
    }

    /// The norm that a step would leave the residual with.
    fn norm_after(&self, step: f32, product: &[f32], residual: &[f32]) -> f64 {
        let stencil = &self.multigrid.stencil;
        let square = sum_chunks!(stencil.grid, stencil.grid.cells, [], |at| {
            if stencil.block(at).is_none() {
                continue;
            }
            let new = at.load(residual) - at.load(product) * step;
            new * new
        });
        square.sqrt()
    }

    /// Steps along `direction`, and returns the new residual's norm.
    fn descend(
        &self,
        step: f32,
        direction: &[f32],
        product: &[f32],
        solution: &mut Field,
        residual: &mut Field,
    ) -> f64 {
        let stencil = &self.multigrid.stencil;
        let grid = &stencil.grid;
        let square = sum_chunks!(grid, grid.cells, [x = solution, r = residual], |at| {
            if stencil.block(at).is_none() {
                continue;
            }
            at.write(x, at.load(direction).mul_add(at.splat(step), at.read(x)));
            let new = at.load(product).mul_add(at.splat(-step), at.read(r));
            at.write(r, new);
            new * new
        });
        square.sqrt()
    }
}
