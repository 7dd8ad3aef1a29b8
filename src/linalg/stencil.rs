//! A weighted Laplacian on cells, applied without a matrix.

use super::coefficients::Block;
use crate::grid::chunk::Chunk;
use crate::grid::parallel::each_chunk;
use crate::grid::simd::{LANES, Simd, vectorize};
use crate::grid::{Field, Grid, Support};

/// Entries of a field whose coefficients one task assembles.
const ENTRIES_PER_TASK: usize = 1 << 14;

/// The block number of a chunk that has no unknowns. It is past the end of any list of blocks.
const NO_UNKNOWNS: u32 = u32::MAX;

/// `(A x)[c] = dirichlet[c] x[c] + Σ coupling[f] (x[c] - x[n])`, summed over each face `f` between
/// the cell `c` and a neighbour `n`. A cell whose coefficients are all zero is not an unknown.
///
/// The coefficients are stored as one [`Block`] for each chunk of cells, and neighbouring chunks with
/// equal coefficients use the same block. So away from solids and surfaces the coefficients come from
/// the first-level cache. Loops skip the chunks that have no unknowns.
pub(super) struct Stencil<const D: usize> {
    grid: Grid<D>,
    /// It holds all the unknowns.
    support: Support,
    chunks_per_row: usize,
    slabs: Vec<Slab<D>>,
}

/// The coefficients of one plane of cells in 3D, or of one row in 2D.
#[derive(Clone, Default)]
pub(super) struct Slab<const D: usize> {
    /// For each chunk, its index in `blocks`, or [`NO_UNKNOWNS`]. It is empty until the slab first
    /// has unknowns.
    block_numbers: Vec<u32>,
    active_chunks: Vec<ActiveChunk>,
    blocks: Vec<Block<D>>,
}

/// A chunk that has unknowns.
#[derive(Clone, Copy)]
pub(super) struct ActiveChunk {
    /// The x of the chunk's first cell.
    x: u32,
    /// The chunk's row in its slab, which is 0 in 2D.
    y: u32,
    /// The chunk's index in the blocks of its slab.
    block_number: u32,
}

impl<const D: usize> Stencil<D> {
    pub fn new(grid: Grid<D>) -> Self {
        let cells = grid.cells();
        Self {
            grid,
            support: Support::WHOLE,
            chunks_per_row: cells[0].div_ceil(LANES),
            slabs: vec![Slab::default(); cells[D - 1]],
        }
    }

    #[inline(always)]
    pub fn grid(&self) -> &Grid<D> {
        &self.grid
    }

    /// That of the last Dirichlet term.
    #[inline(always)]
    pub fn support(&self) -> &Support {
        &self.support
    }

    #[inline(always)]
    pub fn slab(&self, number: usize) -> &Slab<D> {
        &self.slabs[number]
    }

    /// Takes new coefficients: the couplings on the faces of each axis, and the Dirichlet term on cells.
    /// Outside that term's support there are no unknowns.
    pub fn assemble(&mut self, couplings: [&Field; D], dirichlet: &Field) {
        self.support = dirichlet.support().clone();
        let support = &self.support;
        let grid = &self.grid;
        let chunks_per_row = self.chunks_per_row;
        let rows_per_slab = if D == 3 { grid.cells()[1] } else { 1 };
        let slabs_per_task = ENTRIES_PER_TASK / grid.slab_stride() + 1;
        each_chunk(&mut self.slabs, slabs_per_task, &|task, slabs| {
            let first_slab = task * slabs_per_task;
            vectorize!(|simd| for (slab, slab_number) in slabs.iter_mut().zip(first_slab..) {
                slab.clear(chunks_per_row);
                let rows = support.rows(slab_number);
                for y in rows.start..rows.end.min(rows_per_slab) {
                    for columns in support.columns(y, slab_number) {
                        for x in (columns.start..columns.end.min(grid.cells()[0])).step_by(LANES) {
                            let at = Chunk::of_cells(simd, grid, point_in_slab(x, y, slab_number))
                                .expect("the chunk is in the grid");
                            if let Some(block) = Block::new(at, grid, couplings, dirichlet) {
                                slab.block_numbers
                                    .resize(chunks_per_row * rows_per_slab, NO_UNKNOWNS);
                                slab.push(simd, [x, y], block, chunks_per_row);
                            }
                        }
                    }
                }
            });
        });
    }

    pub fn is_unknown(&self, cell: usize) -> bool {
        let point = self.grid.point(cell);
        self.block_at(point).is_some_and(|block| block.is_unknown(point[0] % LANES))
    }

    /// A chunk's coefficients, or `None` if the chunk has no unknowns.
    #[inline(always)]
    pub fn block<S: Simd>(&self, at: Chunk<S, D>) -> Option<&Block<D>> {
        self.block_at(at.point)
    }

    #[inline(always)]
    fn block_at(&self, point: [usize; D]) -> Option<&Block<D>> {
        let slab = &self.slabs[point[D - 1]];
        let row_start = if D == 3 { point[1] * self.chunks_per_row } else { 0 };
        let block_number = slab.block_numbers.get(row_start + point[0] / LANES)?;
        slab.blocks.get(*block_number as usize)
    }
}

/// `[x, y, slab]` in 3D. In 2D a slab is one row, so the point is `[x, slab]`.
#[inline(always)]
fn point_in_slab<const D: usize>(x: usize, y: usize, slab: usize) -> [usize; D] {
    let mut point = [y; D];
    point[0] = x;
    point[D - 1] = slab;
    point
}

impl ActiveChunk {
    /// The chunk's first cell, given the number of its slab.
    #[inline(always)]
    pub fn point<const D: usize>(self, slab_number: usize) -> [usize; D] {
        point_in_slab(self.x as usize, self.y as usize, slab_number)
    }
}

impl<const D: usize> Slab<D> {
    /// The chunks that have unknowns, in the order of the layout.
    #[inline(always)]
    pub fn active_chunks(&self) -> &[ActiveChunk] {
        &self.active_chunks
    }

    #[inline(always)]
    pub fn block(&self, chunk: ActiveChunk) -> &Block<D> {
        &self.blocks[chunk.block_number as usize]
    }

    #[inline(always)]
    fn clear(&mut self, chunks_per_row: usize) {
        for ActiveChunk { x, y, .. } in self.active_chunks.drain(..) {
            self.block_numbers[y as usize * chunks_per_row + x as usize / LANES] = NO_UNKNOWNS;
        }
        self.blocks.clear();
    }

    /// Appends the slab's next chunk that has unknowns, given its x and its row.
    #[inline(always)]
    fn push<S: Simd>(
        &mut self,
        simd: S,
        [x, y]: [usize; 2],
        block: Block<D>,
        chunks_per_row: usize,
    ) {
        let chunk = y * chunks_per_row + x / LANES;
        let block_number = match self.equal_neighbour(simd, &block, chunk, chunks_per_row) {
            Some(number) => number,
            None => {
                self.blocks.push(block);
                self.blocks.len() as u32 - 1
            }
        };
        self.block_numbers[chunk] = block_number;
        self.active_chunks.push(ActiveChunk { x: x as u32, y: y as u32, block_number });
    }

    /// The number of a stored block that equals the `block` of a chunk. Only two chunks are tried:
    /// the one in the row below, and the previous one.
    #[inline(always)]
    fn equal_neighbour<S: Simd>(
        &self,
        simd: S,
        block: &Block<D>,
        chunk: usize,
        chunks_per_row: usize,
    ) -> Option<u32> {
        for distance in [chunks_per_row, 1] {
            let Some(neighbour) = chunk.checked_sub(distance) else { continue };
            let number = self.block_numbers[neighbour];
            if let Some(stored) = self.blocks.get(number as usize)
                && stored.equals(simd, block)
            {
                return Some(number);
            }
        }
        None
    }
}

/// `sum_blocks!(stencil, [out = field, ..], |at, block| body)` is
/// [`sum_chunks!`](crate::grid::chunk::sum_chunks) over the chunks that have unknowns. `block` holds
/// the coefficients of the chunk `at`.
macro_rules! sum_blocks {
    ($stencil:expr, [$($out:ident = $field:expr),*], |$at:ident, $block:ident| $body:expr) => {
        $stencil.grid().parts_in($stencil.grid().cells(), $stencil.support(), [$($field),*], &|part, [$($out),*]| {
            $crate::grid::simd::vectorize!(|simd| {
                let mut sum = $crate::grid::simd::Lanes::new(simd, 0.0);
                for slab_number in part.slabs() {
                    let slab = $stencil.slab(slab_number);
                    for &chunk in slab.active_chunks() {
                        let $at = part.chunk(simd, chunk.point(slab_number));
                        let $block = slab.block(chunk);
                        sum = sum + $at.trim($body);
                    }
                }
                f64::from(sum.sum())
            })
        })
    };
}

/// Runs `body` for each chunk that has unknowns. The syntax is that of [`sum_blocks!`].
macro_rules! for_blocks {
    ($stencil:expr, $outputs:tt, |$at:ident, $block:ident| $body:expr) => {{
        sum_blocks!($stencil, $outputs, |$at, $block| {
            $body;
            $at.splat(0.0)
        });
    }};
}

pub(super) use {for_blocks, sum_blocks};
