//! The coefficients of a weighted Laplacian, for one chunk of cells.

use crate::grid::chunk::Chunk;
use crate::grid::simd::{LANES, Lanes, Mask, Real, Simd, axes};
use crate::grid::{Field, Grid};

/// The rows of a [`Stencil`](super::stencil::Stencil)'s matrix for one chunk of cells.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Block<const D: usize> {
    /// For each axis, the couplings across the cells' lower and upper faces.
    couplings: [[[f32; LANES]; 2]; D],
    dirichlet: [f32; LANES],
    /// One over the diagonal, or 0 for a cell that is not an unknown.
    inverse_diagonal: [f32; LANES],
    /// Whether there is no Dirichlet term and all couplings along y and z are 1. [`Self::apply`] then
    /// loads only the couplings along x.
    is_uniform: bool,
}

impl<const D: usize> Block<D> {
    /// Reads a chunk's coefficients from their fields. Returns `None` if the chunk has no unknowns.
    #[inline(always)]
    pub fn new<S: Simd>(
        at: Chunk<S, D>,
        grid: &Grid<D>,
        couplings: [&Field; D],
        dirichlet: &Field,
    ) -> Option<Self> {
        let dirichlet = at.trim(at.load(dirichlet));
        let couplings: [[Lanes<S>; 2]; D] = axes!(|axis| {
            let lower = at.trim(at.load(couplings[axis]));
            let upper = at.trim(at.above(couplings[axis], grid.stride(axis)));
            [lower, upper]
        });

        let mut diagonal = dirichlet;
        for [lower, upper] in couplings {
            diagonal = diagonal + lower + upper;
        }
        let unknowns = diagonal.gt(0.0);
        if !unknowns.any() {
            return None;
        }

        let mut distance_from_uniform = dirichlet;
        for [lower, upper] in &couplings[1..] {
            distance_from_uniform =
                distance_from_uniform + (*lower - 1.0).abs() + (*upper - 1.0).abs();
        }
        Some(Self {
            couplings: axes!(|axis| [couplings[axis][0].to_array(), couplings[axis][1].to_array()]),
            dirichlet: dirichlet.to_array(),
            inverse_diagonal: (at.splat(1.0) / diagonal).keep(unknowns).to_array(),
            is_uniform: !distance_from_uniform.gt(0.0).any(),
        })
    }

    /// Whether two blocks have the same coefficients.
    #[inline(always)]
    pub fn equals<S: Simd>(&self, simd: S, other: &Self) -> bool {
        let mut distance = absolute_difference(simd, &self.dirichlet, &other.dirichlet);
        let pairs = self.couplings.as_flattened().iter().zip(other.couplings.as_flattened());
        for (ours, theirs) in pairs {
            distance = distance + absolute_difference(simd, ours, theirs);
        }
        !distance.gt(0.0).any()
    }

    /// `A x` at the chunk's cells. Summing differences of `x`, and not its values, keeps the rounding
    /// error small.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, at: Chunk<S, D>, grid: &Grid<D>, x: &[f32]) -> Lanes<S> {
        at.prefetch(x, grid.slab_stride());
        let centre = at.beside(x, 0, 0);
        let [lower, upper] = &self.couplings[0];
        let mut sum = (centre - at.below(x, 1)) * Lanes::load(at.simd, lower, 0);
        sum = (centre - at.beside(x, 1, 0)).mul_add(Lanes::load(at.simd, upper, 0), sum);
        if self.is_uniform {
            for &stride in &grid.strides()[1..] {
                sum = sum + (centre - at.below(x, stride)) + (centre - at.beside(x, stride, 0));
            }
            return sum;
        }
        for axis in 1..D {
            let stride = grid.stride(axis);
            let [lower, upper] = &self.couplings[axis];
            sum = (centre - at.below(x, stride)).mul_add(Lanes::load(at.simd, lower, 0), sum);
            sum = (centre - at.beside(x, stride, 0)).mul_add(Lanes::load(at.simd, upper, 0), sum);
        }
        centre.mul_add(Lanes::load(at.simd, &self.dirichlet, 0), sum)
    }

    /// One over the diagonal, or 0 in the cells that are not unknowns.
    #[inline(always)]
    pub fn inverse_diagonal<S: Simd>(&self, simd: S) -> Lanes<S> {
        Lanes::load(simd, &self.inverse_diagonal, 0)
    }

    /// Whether the cell in one lane of the chunk is an unknown.
    #[inline]
    pub fn is_unknown(&self, lane: usize) -> bool {
        self.inverse_diagonal[lane] > 0.0
    }

    /// `values`, with zeros in the cells that are not unknowns.
    #[inline(always)]
    pub fn mask<S: Simd>(&self, simd: S, values: Lanes<S>) -> Lanes<S> {
        values.keep(self.inverse_diagonal(simd).gt(0.0))
    }
}

#[inline(always)]
fn absolute_difference<S: Simd>(simd: S, a: &[f32; LANES], b: &[f32; LANES]) -> Lanes<S> {
    (Lanes::load(simd, a, 0) - Lanes::load(simd, b, 0)).abs()
}
