//! A symmetric V-cycle, the preconditioner of the Poisson solver.
//!
//! Each coarse cell joins up to `2^D` fine ones, so any grid size will do. Prolongation `P` copies a
//! coarse cell's correction to its fine cells, and restriction `Pᵀ` sums their residuals. The coarse
//! operator is `½ Pᵀ A P`. Half the Galerkin product is what discretising again would give, and it
//! carries cut cells and free surfaces down to the coarse grids. The smoother is damped Jacobi.

use std::mem::swap;

use super::stencil::{Stencil, for_blocks, sum_blocks};
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{LANES, Lanes, Real, axes};
use crate::grid::{Faces, Field, Grid, Marks, Site, Support};

/// Jacobi sweeps before and after the coarse correction on the finest grid, where sweeps cost the most.
const FINE_SWEEPS: usize = 2;

/// Jacobi sweeps before and after the coarse correction on every other grid.
const COARSE_SWEEPS: usize = 4;

/// One level of the hierarchy, which owns all the coarser levels.
pub(super) struct Multigrid<const D: usize> {
    stencil: Stencil<D>,
    /// The damping factor of each Jacobi sweep.
    damping: Vec<f32>,
    /// `None` on the coarsest level, which is a single cell.
    coarse: Option<Box<CoarseLevel<D>>>,
}

/// The next coarser level, with the fields that its part of the cycle works in.
struct CoarseLevel<const D: usize> {
    multigrid: Multigrid<D>,
    couplings: Faces<D>,
    /// The restricted residual. During assembly this field holds the Dirichlet term.
    rhs: Field,
    solution: Field,
    spare: Field,
}

impl<const D: usize> CoarseLevel<D> {
    fn below(fine: &Grid<D>) -> Self {
        let grid = Grid::new(fine.cells().map(|cells| cells.div_ceil(2)), fine.sides());
        let rhs = grid.field();
        let solution = grid.field();
        let spare = grid.field();
        let multigrid = Multigrid::with_sweeps(grid, COARSE_SWEEPS);
        Self { multigrid, couplings: grid.faces(), rhs, solution, spare }
    }
}

impl<const D: usize> Multigrid<D> {
    pub fn new(grid: Grid<D>) -> Self {
        Self::with_sweeps(grid, FINE_SWEEPS)
    }

    fn with_sweeps(grid: Grid<D>, sweeps: usize) -> Self {
        let can_coarsen = grid.cells().iter().any(|&cells| cells > 1);
        let coarse = if can_coarsen { Some(Box::new(CoarseLevel::below(&grid))) } else { None };
        Self { stencil: Stencil::new(grid), damping: chebyshev_damping(sweeps), coarse }
    }

    /// The operator of this level.
    #[inline(always)]
    pub fn stencil(&self) -> &Stencil<D> {
        &self.stencil
    }

    /// Takes this level's coefficients, as [`Stencil::assemble`] does, and coarsens them for all the
    /// levels below.
    pub fn assemble(&mut self, couplings: [&Field; D], dirichlet: &Field) {
        let is_support_new = !self.stencil.support().is_same(dirichlet.support());
        self.stencil.assemble(couplings, dirichlet);
        let Some(coarse) = &mut self.coarse else { return };
        let fine_grid = self.stencil.grid();
        let coarse_grid = coarse.multigrid.stencil.grid();
        let support = if is_support_new {
            coarsen_support(fine_grid, dirichlet.support(), coarse_grid)
        } else {
            coarse.multigrid.stencil.support().clone()
        };
        coarse.rhs.confine(&support);
        for (axis, faces) in coarse.couplings.iter_mut().enumerate() {
            faces.confine(&support);
            coarsen(fine_grid, couplings[axis], coarse_grid, faces, Some(axis));
            coarse_grid.wrap(Site::Face(axis), faces);
        }
        coarsen(fine_grid, dirichlet, coarse_grid, &mut coarse.rhs, None);
        coarse.multigrid.assemble(coarse.couplings.each_ref(), &coarse.rhs);
        // Chunks without unknowns are never written, but their corrections are read.
        coarse.solution.clear();
        coarse.spare.clear();
    }

    /// Sets `solution` to about `A⁻¹ rhs` by one V-cycle, and returns `solution · rhs`.
    pub fn cycle(&mut self, rhs: &Field, solution: &mut Field, spare: &mut Field) -> f64 {
        let stencil = &self.stencil;
        stencil.sweep_from_zero(self.damping[0], rhs, solution);
        for &damping in &self.damping[1..] {
            stencil.sweep(damping, rhs, solution, spare);
        }

        if let Some(coarse) = &mut self.coarse {
            stencil.restrict(rhs, solution, &coarse.multigrid.stencil, &mut coarse.rhs);
            coarse.multigrid.cycle(&coarse.rhs, &mut coarse.solution, &mut coarse.spare);
            stencil.prolong(solution, coarse.multigrid.stencil.grid(), &coarse.solution);
        }

        let mut solution_dot_rhs = 0.0;
        for &damping in &self.damping {
            solution_dot_rhs = stencil.sweep(damping, rhs, solution, spare);
        }
        solution_dot_rhs
    }
}

/// The damping factors that turn Jacobi sweeps into a Chebyshev smoother.
///
/// The smoother must damp the eigenvalues of `D⁻¹ A` that a coarser grid cannot represent, which are
/// taken to lie in `[lowest, 2]`. More sweeps can cover a wider interval. Each factor is one over a root
/// of the Chebyshev polynomial on that interval.
fn chebyshev_damping(sweeps: usize) -> Vec<f32> {
    let lowest = 0.8 / sweeps as f32;
    let factor = |sweep: usize| {
        let unit_root = (std::f32::consts::PI * (sweep as f32 + 0.5) / sweeps as f32).cos();
        2.0 / (2.0 + lowest + (2.0 - lowest) * unit_root)
    };
    (0..sweeps).map(factor).collect()
}

/// The first points of the `2^(D - 1)` fine rows under the coarse chunk that starts at `coarse`. Each
/// fine row is two chunks long.
#[inline(always)]
fn fine_rows<const D: usize>(coarse: [usize; D]) -> impl Iterator<Item = [usize; D]> {
    (0..1 << (D - 1)).map(move |row| {
        // Bit `a` of `corner` is the row's offset along axis `a`, which is 0 along x.
        let corner = 2 * row;
        std::array::from_fn(|axis| 2 * coarse[axis] + (corner >> axis & 1))
    })
}

/// The coarse cells that cover a fine support, with their faces.
fn coarsen_support<const D: usize>(fine: &Grid<D>, support: &Support, coarse: &Grid<D>) -> Support {
    let to_coarse = |corner: [usize; D], is_upper: bool| {
        corner.map(|x| if is_upper { x.div_ceil(2) + 1 } else { x / 2 })
    };
    support.mapped(fine.cells(), Marks::new(coarse, 0), to_coarse)
}

/// Within the support of `coarse`, sets each coefficient to half the sum of the fine ones that it covers. `normal` is `None`
/// for coefficients on cells, and the faces' axis for coefficients on faces.
fn coarsen<const D: usize>(
    fine_grid: &Grid<D>,
    fine: &[f32],
    coarse_grid: &Grid<D>,
    coarse: &mut Field,
    normal: Option<usize>,
) {
    for_chunks!(coarse_grid, coarse.active(coarse_grid.cells()), [out = coarse], |at| {
        // The sums over the fine rows, under the first and the second half of the coarse chunk.
        let mut halves = [at.splat(0.0); 2];
        for mut point in fine_rows(at.point) {
            // Fine faces at odd coordinates lie inside a coarse cell, and on none of its faces.
            let is_covered = normal.is_none_or(|normal| point[normal] % 2 == 0);
            if is_covered {
                for half in &mut halves {
                    if let Some(fine_chunk) = Chunk::of_cells(at.simd, fine_grid, point) {
                        *half = *half + fine_chunk.trim(fine_chunk.load(fine));
                    }
                    point[0] += LANES;
                }
            }
        }
        let [even, odd] = halves[0].unzip(halves[1]);
        let sum = if normal == Some(0) { even } else { even + odd };
        at.write(out, sum * 0.5);
    });
}

impl<const D: usize> Stencil<D> {
    /// A Jacobi sweep from `x = 0`: `x = damping D⁻¹ rhs`.
    fn sweep_from_zero(&self, damping: f32, rhs: &[f32], solution: &mut Field) {
        for_blocks!(self, [out = solution], |at, block| {
            at.write(out, at.load(rhs) * block.inverse_diagonal(at.simd) * damping);
        });
    }

    /// A Jacobi sweep: `x += damping D⁻¹ (rhs - A x)`. Returns `x · rhs` for the new `x`.
    fn sweep(&self, damping: f32, rhs: &[f32], solution: &mut Field, spare: &mut Field) -> f64 {
        let grid = self.grid();
        grid.wrap(Site::Cell, solution);
        let old: &[f32] = solution;
        let solution_dot_rhs = sum_blocks!(self, [out = spare], |at, block| {
            let rhs = at.load(rhs);
            let residual = rhs - block.apply(at, grid, old);
            let step = block.inverse_diagonal(at.simd) * damping;
            let new = residual.mul_add(step, at.beside(old, 0, 0));
            at.write(out, new);
            new * rhs
        });
        swap(solution, spare);
        solution_dot_rhs
    }

    /// Sums the residual `rhs - A x` over each coarse cell.
    fn restrict(&self, rhs: &[f32], solution: &mut Field, coarse: &Self, sums: &mut Field) {
        let grid = self.grid();
        grid.wrap(Site::Cell, solution);
        let solution: &[f32] = solution;
        for_blocks!(coarse, [out = sums], |at, _block| {
            // The sums over the fine rows, under the first and the second half of the coarse chunk.
            let mut halves = [at.splat(0.0); 2];
            for mut point in fine_rows(at.point) {
                for half in &mut halves {
                    if let Some(fine_chunk) = Chunk::of_cells(at.simd, grid, point)
                        && let Some(block) = self.block(fine_chunk)
                    {
                        let residual =
                            fine_chunk.load(rhs) - block.apply(fine_chunk, grid, solution);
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
            let first_parent = coarse.index(axes!(|axis| at.point[axis] / 2));
            let parents = Lanes::load(at.simd, correction, first_parent).duplicate_lower_half();
            at.write(out, at.read(out) + block.mask(at.simd, parents));
        });
    }
}
