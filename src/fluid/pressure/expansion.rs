//! Gas that fire and sources add, which the projection makes room for: `∇ · u = s`.

use crate::grid::chunk::for_chunks;
use crate::grid::{Field, Grid, Site};
use crate::solids::{Chambers, PerChamber};
use crate::state::{Archive, Regrid};

/// A sealed chamber of fewer cells than this is a crack between solids, in which nothing expands.
const MIN_CHAMBER_VOLUME: f64 = 8.0;

pub(crate) struct Expansion {
    /// The net flux out of each cell, in m/s: `s h` times the cell's fluid fraction.
    flux: Field,
    /// The sum over all cells.
    total: f64,
    suppressed: f64,
}

impl Expansion {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self { flux: grid.field(), total: 0.0, suppressed: 0.0 }
    }

    /// The net flux out of each cell, in m/s.
    pub fn flux(&self) -> &Field {
        &self.flux
    }

    /// The sum of [`Self::flux`].
    pub fn total(&self) -> f64 {
        self.total
    }

    /// The flux that the last [`Self::set`] has left out, because it arose in cracks.
    pub fn suppressed(&self) -> f64 {
        self.suppressed
    }

    /// Lets `fill` write `s h` into every cell, and makes that the flux.
    pub fn set<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        fill: impl FnOnce(&mut Field),
    ) -> Result<(), SealedCell> {
        fill(&mut self.flux);
        let totals = chambers.integrate(&self.flux);
        let can_expand = PerChamber::from_fn(|chamber| {
            let is_large = chambers.volumes().0[chamber] >= MIN_CHAMBER_VOLUME;
            (is_large || chambers.is_vented(chamber)).into()
        });
        self.total = PerChamber::from_fn(|n| totals.0[n] * can_expand.0[n]).sum();
        self.suppressed = totals.sum() - self.total;
        if chambers.solids().any() {
            let grid = chambers.grid();
            for_chunks!(grid, grid.cells(), [out = &mut self.flux], |at| {
                let weight = chambers.spread(at, &can_expand) * chambers.volumes_at(at);
                at.write(out, at.read(out) * weight);
            });
        }
        match self.find_sealed(chambers, &totals) {
            Some(cell) => Err(SealedCell(cell)),
            None => Ok(()),
        }
    }

    /// The cell that expands most in the first sealed chamber that expands at all.
    fn find_sealed<const D: usize>(
        &self,
        chambers: &Chambers<D>,
        totals: &PerChamber,
    ) -> Option<usize> {
        let sealed = (0..chambers.count()).find(|&chamber| {
            totals.0[chamber] > 0.0
                && !chambers.is_vented(chamber)
                && chambers.volumes().0[chamber] >= MIN_CHAMBER_VOLUME
        })?;
        let grid = chambers.grid();
        grid.cell_rows()
            .flat_map(|row| row..row + grid.cells()[0])
            .filter(|&cell| chambers.of(cell) == sealed)
            .max_by(|&a, &b| self.flux[a].total_cmp(&self.flux[b]))
    }

    /// A checkpoint may lack the expansion: whether a source adds gas depends on the release, and
    /// on an adaptive domain's window.
    pub fn archive<const D: usize>(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        if archive.has("expansion") {
            archive.field("expansion", grid, Site::Cell, &mut self.flux);
            archive.value("expansion/total", &mut self.total);
        }
    }

    pub fn take_over<const D: usize>(&mut self, old: &Self, regrid: &Regrid<D>) {
        regrid.cells(&old.flux, &mut self.flux);
        self.total = old.total;
    }
}

/// Gas expands in the cell with this index, and has no way out.
pub(crate) struct SealedCell(pub usize);
