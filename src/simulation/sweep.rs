//! A source of smoke that moves. It sets all that it passes in a step, so a fast one leaves no gaps.

use std::ops::Range;

use crate::fluid::{Nozzle, Region, SmokeSource, VelocitySource, is_on, while_on};
use crate::grid::{Grid, Lattice, Site};

/// The farthest that it moves between two looks at it, in cells.
const STRIDE: f64 = 0.5;

pub(super) struct Sweep {
    pub nozzle: Nozzle,
    /// Its place among the sources of smoke, and among those of velocity if it is one.
    pub number: usize,
    pub blows: Option<usize>,
}

impl Sweep {
    /// Gives its sources the cells and the faces of a step.
    pub fn cover<const D: usize>(
        &self,
        step: &Range<f64>,
        (grid, lattice): (&Grid<D>, &Lattice),
        smoke: &mut [SmokeSource],
        blowing: &mut [VelocitySource<D>],
    ) {
        let (SmokeSource { cells, active }, moving) =
            (&mut smoke[self.number], &self.nozzle.moving);
        if !is_on(active, step) {
            return;
        }
        let pieces = moving.pieces(&while_on(active, step), 0.0, STRIDE * lattice.cell_size);
        let instants: Vec<_> = pieces.iter().map(|piece| moving.at(piece.end)).collect();
        cells.0 = instants
            .iter()
            .flat_map(|instant| Region::new(grid, lattice, Site::Cell, &instant.shape).0)
            .collect();
        cells.0.sort_unstable();
        cells.0.dedup();
        if let Some(number) = self.blows {
            blowing[number].cover((grid, lattice), &self.nozzle, &instants);
        }
    }
}
