//! Where in each cell FLIP particles start.

use std::array::from_fn;

use crate::grid::{Grid, points};

/// The same sites in every cell, a rank-1 lattice, mirrored from each cell to the next.
///
/// By symmetry they spread an exactly even density to the grid, up to the walls, so a pool starts
/// at rest. No two share a coordinate, so `n` of them place a flat surface to within `1 / 2n` of a cell.
#[derive(Clone, Debug)]
pub(crate) struct Pattern<const D: usize> {
    sites: Vec<[f64; D]>,
    /// A periodic axis has no walls, and may have an odd number of cells.
    mirrored: [bool; D],
}

impl<const D: usize> Pattern<D> {
    /// Of the lattices of `count` sites, the one whose closest two are farthest apart.
    pub fn new(grid: &Grid<D>, count: usize) -> Self {
        let steps = |choice: [usize; D]| -> [usize; D] {
            from_fn(|axis| if axis == 0 { 1 } else { choice[axis] })
        };
        let latin = |steps: &[usize; D]| {
            steps.iter().all(|&step| (1..count).all(|n| n * step % count != 0))
        };
        let gap = |steps: &[usize; D]| {
            let apart = |n: usize| {
                steps
                    .iter()
                    .map(|step| (n * step % count).min(count - n * step % count).pow(2))
                    .sum::<usize>()
            };
            (1..count).map(apart).min()
        };
        let choices = points::<D>(from_fn(|axis| if axis == 0 { 1 } else { count.min(64) }));
        let best = choices.map(steps).filter(latin).max_by_key(gap).unwrap_or([1; D]);
        let sites =
            (0..count).map(|n| best.map(|step| ((n * step % count) as f64 + 0.5) / count as f64));
        Self { sites: sites.collect(), mirrored: from_fn(|axis| !grid.periodic(axis)) }
    }

    /// The sites without the mirroring. They are not even at walls, but stay even however they slide.
    pub fn sliding(&self) -> Self {
        Self { sites: self.sites.clone(), mirrored: [false; D] }
    }

    pub fn per_cell(&self) -> usize {
        self.sites.len()
    }

    /// The positions of a cell's sites.
    pub fn sites(&self, cell: [usize; D]) -> impl Iterator<Item = [f64; D]> {
        let place = move |axis: usize, share: f64| {
            cell[axis] as f64
                + if self.mirrored[axis] && cell[axis] % 2 == 1 { 1.0 - share } else { share }
        };
        self.sites.iter().map(move |site| from_fn(|axis| place(axis, site[axis])))
    }
}
