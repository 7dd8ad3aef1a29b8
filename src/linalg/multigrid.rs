//! A symmetric V-cycle, the preconditioner of the Poisson solver.
//!
//! Each coarse cell joins up to `2^D` fine ones, so any grid size will do. Residuals are summed
//! and corrections are copied. The coarse operator is half the Galerkin product, which is what
//! discretising again would give, and carries cut cells and free surfaces down with it.

use std::mem::swap;

use super::stencil::{Stencil, for_blocks, sum_blocks};
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{LANES, Lanes, Real, axes};
use crate::grid::{Faces, Field, Grid, Site};

/// Jacobi steps on the finest grid, where they cost the most, and on the others.
const FINE_SWEEPS: usize = 2;
const COARSE_SWEEPS: usize = 4;

pub(super) struct Multigrid<const D: usize> {
    pub stencil: Stencil<D>,
    /// The lengths of the Jacobi steps.
    damping: Vec<f32>,
    coarse: Option<Box<Coarse<D>>>,
}

struct Coarse<const D: usize> {
    level: Multigrid<D>,
    couplings: Faces<D>,
    right: Field,
    solution: Field,
    spare: Field,
}

impl<const D: usize> Multigrid<D> {
    pub fn new(grid: Grid<D>) -> Self {
        Self::with_sweeps(grid, FINE_SWEEPS)
    }

    fn with_sweeps(grid: Grid<D>, sweeps: usize) -> Self {
        let coarse = grid.cells.iter().any(|&cells| cells > 1).then(|| {
            let grid = Grid::new(grid.cells.map(|cells| cells.div_ceil(2)), grid.sides);
            let [right, solution, spare] = [(); 3].map(|()| grid.field());
            let level = Self::with_sweeps(grid, COARSE_SWEEPS);
            Box::new(Coarse { level, couplings: grid.faces(), right, solution, spare })
        });
        Self { stencil: Stencil::new(grid), damping: chebyshev(sweeps), coarse }
    }

    /// Takes the finest grid's coefficients, as [`Stencil::assemble`] does, and coarsens them.
    pub fn assemble(&mut self, couplings: [&Field; D], anchor: &Field) {
        self.stencil.assemble(couplings, anchor);
        let Some(coarse) = &mut self.coarse else { return };
        let (fine, grid) = (&self.stencil.grid, &coarse.level.stencil.grid);
        for (axis, faces) in coarse.couplings.iter_mut().enumerate() {
            coarsen(fine, couplings[axis], grid, faces, Some(axis));
            grid.wrap(Site::Face(axis), faces);
        }
        coarsen(fine, anchor, grid, &mut coarse.right, None);
        coarse.level.assemble(coarse.couplings.each_ref(), &coarse.right);
        // Chunks without unknowns are never written, but their corrections are read.
        coarse.solution.clear();
        coarse.spare.clear();
    }

    /// Sets `solution` to about `A⁻¹ right`, and returns its dot product with `right`.
    pub fn cycle(&mut self, right: &Field, solution: &mut Field, spare: &mut Field) -> f64 {
        let Self { stencil, damping, coarse } = self;
        stencil.first_sweep(damping[0], right, solution);
        for &damping in &damping[1..] {
            stencil.sweep(damping, right, solution, spare);
        }
        if let Some(coarse) = coarse {
            stencil.restrict(right, solution, &coarse.level.stencil, &mut coarse.right);
            coarse.level.cycle(&coarse.right, &mut coarse.solution, &mut coarse.spare);
            stencil.prolong(solution, &coarse.level.stencil.grid, &coarse.solution);
        }
        let mut product = 0.0;
        for &damping in &*damping {
            product = stencil.sweep(damping, right, solution, spare);
        }
        product
    }
}

/// The step lengths that make Jacobi sweeps a Chebyshev polynomial over the eigenvalues of `D⁻¹A`
/// that a coarser grid cannot represent. Those eigenvalues end at 2. More sweeps can reach lower ones.
fn chebyshev(sweeps: usize) -> Vec<f32> {
    let lowest = 0.8 / sweeps as f32;
    let root = |n| (std::f32::consts::PI * (n as f32 + 0.5) / sweeps as f32).cos();
    (0..sweeps).map(|n| 2.0 / (2.0 + lowest + (2.0 - lowest) * root(n))).collect()
}

/// The fine rows under a coarse chunk, as the points at which they start.
#[inline(always)]
fn fine_rows<const D: usize>(coarse: [usize; D]) -> impl Iterator<Item = [usize; D]> {
    (0..1 << (D - 1))
        .map(move |row| std::array::from_fn(|axis| 2 * coarse[axis] + ((2 * row) >> axis & 1)))
}

/// Half the sum of the fine cells in each coarse cell, or of the fine faces in each coarse one.
fn coarsen<const D: usize>(
    fine: &Grid<D>,
    values: &[f32],
    grid: &Grid<D>,
    coarse: &mut Field,
    normal: Option<usize>,
) {
    for_chunks!(grid, grid.cells, [out = coarse], |at| {
        let mut halves = [at.splat(0.0); 2];
        for mut point in fine_rows(at.point) {
            if normal.is_none_or(|normal| point[normal] % 2 == 0) {
                for half in &mut halves {
                    if let Some(at) = Chunk::of_cells(at.simd, fine, point) {
                        *half = *half + at.trim(at.load(values));
                    }
                    point[0] += LANES;
                }
            }
        }
        let [even, odd] = halves[0].unzip(halves[1]);
        at.write(out, if normal == Some(0) { even } else { even + odd } * 0.5);
    });
}

impl<const D: usize> Stencil<D> {
    /// A Jacobi step from zero.
    fn first_sweep(&self, damping: f32, right: &[f32], solution: &mut Field) {
        for_blocks!(self, [out = solution], |at, block| {
            at.write(out, at.load(right) * block.inverse(at.simd) * damping);
        });
    }

    /// A Jacobi step. Returns the new solution's dot product with `right`.
    fn sweep(&self, damping: f32, right: &[f32], solution: &mut Field, spare: &mut Field) -> f64 {
        let grid = &self.grid;
        grid.wrap(Site::Cell, solution);
        let old: &[f32] = solution;
        let product = sum_blocks!(self, [out = spare], |at, block| {
            let right = at.load(right);
            let residual = right - block.apply(at, grid, old);
            let new = residual.mul_add(block.inverse(at.simd) * damping, at.beside(old, 0, 0));
            at.write(out, new);
            new * right
        });
        swap(solution, spare);
        product
    }

    /// Sums the residual over each coarse cell.
    fn restrict(&self, right: &[f32], solution: &mut Field, coarse: &Self, sums: &mut Field) {
        let grid = &self.grid;
        grid.wrap(Site::Cell, solution);
        let solution: &[f32] = solution;
        for_blocks!(coarse, [out = sums], |at, _block| {
            let mut halves = [at.splat(0.0); 2];
            for mut point in fine_rows(at.point) {
                for half in &mut halves {
                    if let Some(at) = Chunk::of_cells(at.simd, grid, point)
                        && let Some(block) = self.block(at)
                    {
                        let residual = at.load(right) - block.apply(at, grid, solution);
                        *half = *half + block.mask(at.simd, residual);
                    }
                    point[0] += LANES;
                }
            }
            let [even, odd] = halves[0].unzip(halves[1]);
            at.write(out, even + odd);
        });
    }

    /// Adds each coarse cell's correction to its fine cells.
    fn prolong(&self, solution: &mut Field, coarse: &Grid<D>, correction: &[f32]) {
        for_blocks!(self, [out = solution], |at, block| {
            let parents =
                Lanes::load(at.simd, correction, coarse.index(axes!(|axis| at.point[axis] / 2)));
            at.write(out, at.read(out) + block.mask(at.simd, parents.stretch()));
        });
    }
}
