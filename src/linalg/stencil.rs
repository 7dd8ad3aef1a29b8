//! A weighted Laplacian on cells, applied without a matrix.

use crate::grid::chunk::Chunk;
use crate::grid::parallel::each_chunk;
use crate::grid::simd::{LANES, Lanes, Mask, Real, Simd, axes, vectorize};
use crate::grid::{Field, Grid};

/// `(A x)[c] = anchor[c] x[c] + Σ coupling[f] (x[c] - x[n])`, over each face `f` between `c` and a
/// neighbour `n`. A cell with neither anchor nor coupling is not an unknown.
///
/// The coefficients are kept a chunk of cells at a time, and equal chunks share them. So away from
/// solids and surfaces they come from the first-level cache, and chunks without unknowns are skipped.
pub(super) struct Stencil<const D: usize> {
    pub grid: Grid<D>,
    /// The chunks in a row.
    across: usize,
    pub slabs: Vec<Slab<D>>,
}

#[derive(Clone, Default)]
pub(super) struct Slab<const D: usize> {
    /// For each chunk, its place in `blocks`, or [`NO_UNKNOWNS`].
    chunks: Vec<u32>,
    /// The x and y at which each chunk with unknowns starts, and its place in `blocks`.
    pub listed: Vec<[u32; 3]>,
    pub blocks: Vec<Block<D>>,
}

const NO_UNKNOWNS: u32 = u32::MAX;

/// The coefficients of one chunk.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Block<const D: usize> {
    couplings: [[[f32; LANES]; 2]; D],
    anchor: [f32; LANES],
    /// One over the diagonal, or 0 for a cell that is not an unknown.
    inverse: [f32; LANES],
    /// Whether it is the plain Laplacian across x: no anchor, and couplings of 1 along y and z.
    is_plain: bool,
}

impl<const D: usize> Stencil<D> {
    pub fn new(grid: Grid<D>) -> Self {
        Self {
            grid,
            across: grid.cells[0].div_ceil(LANES),
            slabs: vec![Slab::default(); grid.cells[D - 1]],
        }
    }

    /// Takes new coefficients: a coupling for each axis, on its faces, and the anchor on cells.
    pub fn assemble(&mut self, couplings: [&Field; D], anchor: &Field) {
        let (grid, across) = (&self.grid, self.across);
        let grain = (1 << 14) / grid.slab_stride() + 1;
        each_chunk(&mut self.slabs, grain, &|part, slabs| {
            vectorize!(|simd| for (slab, number) in slabs.iter_mut().zip(part * grain..) {
                slab.chunks.clear();
                slab.listed.clear();
                slab.blocks.clear();
                for chunk in 0..across * if D == 3 { grid.cells[1] } else { 1 } {
                    let mut point = [chunk / across; D];
                    point[0] = chunk % across * LANES;
                    point[D - 1] = number;
                    let at = Chunk::of_cells(simd, grid, point).expect("the chunk is in the grid");
                    slab.push(simd, Block::new(at, grid, couplings, anchor), across);
                    if slab.chunks[chunk] != NO_UNKNOWNS {
                        slab.listed.push([point[0] as u32, point[1] as u32, slab.chunks[chunk]]);
                    }
                }
            });
        });
    }

    pub fn is_unknown(&self, cell: usize) -> bool {
        let point = self.grid.point(cell);
        self.block_at(point).is_some_and(|block| block.inverse[point[0] % LANES] > 0.0)
    }

    /// A chunk's coefficients, unless it has no unknowns.
    #[inline(always)]
    pub fn block<S: Simd>(&self, at: Chunk<S, D>) -> Option<&Block<D>> {
        self.block_at(at.point)
    }

    #[inline(always)]
    fn block_at(&self, point: [usize; D]) -> Option<&Block<D>> {
        let slab = &self.slabs[point[D - 1]];
        let row = if D == 3 { point[1] * self.across } else { 0 };
        slab.blocks.get(slab.chunks[row + point[0] / LANES] as usize)
    }
}

/// As [`sum_chunks!`](crate::grid::chunk::sum_chunks), for the chunks that have unknowns, each with its block.
macro_rules! sum_blocks {
    ($stencil:expr, [$($out:ident = $field:expr),*], |$at:ident, $block:ident| $body:expr) => {
        $stencil.grid.parts($stencil.grid.cells, [$($field),*], &|part, [$($out),*]| {
            $crate::grid::simd::vectorize!(|simd| {
                let mut sum = $crate::grid::simd::Lanes::new(simd, 0.0);
                for number in part.slabs[0]..part.slabs[1] {
                    let slab = &$stencil.slabs[number];
                    for &[x, y, place] in &slab.listed {
                        let mut point = [y as usize; D];
                        point[0] = x as usize;
                        point[D - 1] = number;
                        let ($at, $block) = (part.chunk(simd, point), &slab.blocks[place as usize]);
                        sum = sum + $at.trim($body);
                    }
                }
                f64::from(sum.sum())
            })
        })
    };
}

/// The same without the sum.
macro_rules! for_blocks {
    ($stencil:expr, $outputs:tt, |$at:ident, $block:ident| $body:expr) => {{
        sum_blocks!($stencil, $outputs, |$at, $block| {
            $body;
            $at.splat(0.0)
        });
    }};
}

pub(super) use {for_blocks, sum_blocks};

impl<const D: usize> Slab<D> {
    /// Adds a chunk, sharing the block of the chunk before it or of the one in the row below.
    #[inline(always)]
    fn push<S: Simd>(&mut self, simd: S, block: Option<Block<D>>, across: usize) {
        let Some(block) = block else { return self.chunks.push(NO_UNKNOWNS) };
        for back in [across, 1] {
            if let Some(earlier) =
                self.chunks.len().checked_sub(back).map(|chunk| self.chunks[chunk])
                && let Some(known) = self.blocks.get(earlier as usize)
                && known.equals(simd, &block)
            {
                return self.chunks.push(earlier);
            }
        }
        self.chunks.push(self.blocks.len() as u32);
        self.blocks.push(block);
    }
}

impl<const D: usize> Block<D> {
    #[inline(always)]
    fn new<S: Simd>(
        at: Chunk<S, D>,
        grid: &Grid<D>,
        couplings: [&Field; D],
        anchor: &Field,
    ) -> Option<Self> {
        let anchor = at.trim(at.load(anchor));
        let couplings: [[Lanes<S>; 2]; D] = axes!(|axis| {
            let faces = couplings[axis];
            [at.trim(at.load(faces)), at.trim(at.above(faces, grid.stride(axis)))]
        });
        let mut diagonal = anchor;
        for [lower, upper] in couplings {
            diagonal = diagonal + lower + upper;
        }
        let (unknown, mut departure) = (diagonal.gt(0.0), anchor);
        for [lower, upper] in &couplings[1..] {
            departure = departure + (*lower - 1.0).abs() + (*upper - 1.0).abs();
        }
        unknown.any().then_some(Self {
            couplings: axes!(|axis| [couplings[axis][0].to_array(), couplings[axis][1].to_array()]),
            anchor: anchor.to_array(),
            inverse: (at.splat(1.0) / diagonal).keep(unknown).to_array(),
            is_plain: !departure.gt(0.0).any(),
        })
    }

    #[inline(always)]
    fn equals<S: Simd>(&self, simd: S, other: &Self) -> bool {
        let mut gap =
            (Lanes::load(simd, &self.anchor, 0) - Lanes::load(simd, &other.anchor, 0)).abs();
        for (ours, theirs) in
            self.couplings.as_flattened().iter().zip(other.couplings.as_flattened())
        {
            gap = gap + (Lanes::load(simd, ours, 0) - Lanes::load(simd, theirs, 0)).abs();
        }
        !gap.gt(0.0).any()
    }

    /// `A x`. Summing differences, and not values, keeps the rounding error small.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, at: Chunk<S, D>, grid: &Grid<D>, x: &[f32]) -> Lanes<S> {
        at.prefetch(x, grid.slab_stride());
        let centre = at.beside(x, 0, 0);
        let [lower, upper] = &self.couplings[0];
        let mut sum = (centre - at.below(x, 1)) * Lanes::load(at.simd, lower, 0);
        sum = (centre - at.beside(x, 1, 0)).mul_add(Lanes::load(at.simd, upper, 0), sum);
        if self.is_plain {
            for &stride in &grid.strides()[1..] {
                sum = sum + (centre - at.below(x, stride)) + (centre - at.beside(x, stride, 0));
            }
            return sum;
        }
        for axis in 1..D {
            let (stride, [lower, upper]) = (grid.stride(axis), &self.couplings[axis]);
            sum = (centre - at.below(x, stride)).mul_add(Lanes::load(at.simd, lower, 0), sum);
            sum = (centre - at.beside(x, stride, 0)).mul_add(Lanes::load(at.simd, upper, 0), sum);
        }
        centre.mul_add(Lanes::load(at.simd, &self.anchor, 0), sum)
    }

    /// One over the diagonal.
    #[inline(always)]
    pub fn inverse<S: Simd>(&self, simd: S) -> Lanes<S> {
        Lanes::load(simd, &self.inverse, 0)
    }

    /// `values`, with zeros in the cells that are not unknowns.
    #[inline(always)]
    pub fn mask<S: Simd>(&self, simd: S, values: Lanes<S>) -> Lanes<S> {
        values.keep(self.inverse(simd).gt(0.0))
    }
}
