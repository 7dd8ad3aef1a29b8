//! A source of smoke that moves. It sets all that it passes in a step, so a fast one leaves no gaps.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::fluid::{Nozzle, VelocitySource, distances, is_on, while_on};
use crate::gas::SmokeSource;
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
        let (SmokeSource { cells, fringe, active, .. }, moving) =
            (&mut smoke[self.number], &self.nozzle.moving);
        if !is_on(active, step) {
            return;
        }
        let pieces = moving.pieces(&while_on(active, step), 0.0, STRIDE * lattice.cell_size);
        let first = (active.start > step.start).then_some(active.start);
        let instants: Vec<_> = first
            .into_iter()
            .chain(pieces.iter().map(|piece| piece.end))
            .map(|time| moving.at(time))
            .collect();
        let mut shares = BTreeMap::new();
        for (cell, distance) in
            instants.iter().flat_map(|instant| distances(grid, lattice, Site::Cell, &instant.shape))
        {
            if distance < 0.5 {
                let share = shares.entry(cell).or_insert(0.0f32);
                *share = share.max(0.5 - distance);
            }
        }
        cells.0 = shares
            .iter()
            .filter(|(_, share)| **share >= 1.0)
            .map(|(&cell, _)| cell as u32)
            .collect();
        *fringe = shares.into_iter().filter(|&(_, share)| share < 1.0).collect();
        if let Some(number) = self.blows {
            blowing[number].cover((grid, lattice), &self.nozzle, &instants);
        }
    }
}
