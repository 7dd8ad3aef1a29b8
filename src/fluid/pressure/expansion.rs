//! Gas that fire and sources add, which the projection makes room for: `∇ · u = s`.

use crate::grid::chunk::{for_chunks, sum_chunks};
use crate::grid::simd::Real;
use crate::grid::{Field, Grid, Scratch, Site};
use crate::solids::{Chambers, PerChamber};
use crate::state::{Archive, Regrid};

/// The smooth ramp needs a flux without divergence up to this many cells from a solid.
const RAMP_WIDTH: f32 = 2.5;

/// The largest factor on the expansion outside the ramp, which makes up for what is taken out of it.
const MAX_GAIN: f64 = 4.0;

/// A sealed chamber of fewer cells than this is a crack between solids, in which nothing expands.
const MIN_CHAMBER_VOLUME: f64 = 8.0;

pub(crate) struct Expansion {
    /// The net flux out of each cell, in m/s: `s h` times the cell's fluid fraction.
    flux: Field,
    /// The sum over all cells.
    total: f64,
    moved: f64,
}

impl Expansion {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self { flux: grid.field(), total: 0.0, moved: 0.0 }
    }

    /// The net flux out of each cell, in m/s.
    pub fn flux(&self) -> &Field {
        &self.flux
    }

    /// The sum of [`Self::flux`].
    pub fn total(&self) -> f64 {
        self.total
    }

    /// The flux that the last [`Self::set`] has moved away from the solids, or taken out of cracks.
    pub fn moved(&self) -> f64 {
        self.moved
    }

    /// Lets `fill` write `s h` into every cell, and makes that the flux.
    pub fn set<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        scratch: &mut Scratch,
        fill: impl FnOnce(&mut Field),
    ) -> Result<(), SealedCell> {
        fill(&mut self.flux);
        let totals = chambers.integrate(&self.flux);
        self.total = totals.sum();
        if chambers.solids().any() {
            self.move_away_from_solids(chambers, &totals, scratch);
        }
        match self.find_sealed(chambers, &totals) {
            Some(cell) => Err(SealedCell(cell)),
            None => Ok(()),
        }
    }

    /// Moves as much of the expansion out of the ramp as [`MAX_GAIN`] allows, and weights it by each
    /// cell's fluid fraction. Each chamber keeps its total.
    fn move_away_from_solids<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        totals: &PerChamber,
        scratch: &mut Scratch,
    ) {
        let grid = chambers.grid();
        let distance = chambers.solids().distance();
        let [outside_ramp] = scratch.fields();
        let far_corner = grid.corner((1 << D) - 1);
        for_chunks!(grid, grid.cells(), [out = outside_ramp], |at| {
            let at_centre = (at.load(distance) + at.above(distance, far_corner)) * 0.5;
            at.write(out, at.load(&self.flux) * (at_centre - RAMP_WIDTH).clamp(0.0, 1.0));
        });

        let totals_outside = chambers.integrate(outside_ramp);
        let mut outside_factors = PerChamber::default();
        let mut inside_factors = PerChamber::default();
        self.moved = 0.0;
        for chamber in 0..chambers.count() {
            if !chambers.is_vented(chamber) && chambers.volumes().0[chamber] < MIN_CHAMBER_VOLUME {
                self.moved += totals.0[chamber];
                continue;
            }
            let total = totals.0[chamber];
            let outside = totals_outside.0[chamber];
            let gain = (total / outside.max(f64::MIN_POSITIVE)).min(MAX_GAIN);
            let left_inside = (total - gain * outside) / (total - outside).max(f64::MIN_POSITIVE);
            self.moved += (gain - 1.0) * outside;
            outside_factors.0[chamber] = gain;
            inside_factors.0[chamber] = left_inside.clamp(0.0, 1.0);
        }

        self.total = sum_chunks!(grid, grid.cells(), [out = &mut self.flux], |at| {
            let outside = at.load(outside_ramp);
            let inside = at.read(out) - outside;
            let moved = outside * chambers.spread(at, &outside_factors)
                + inside * chambers.spread(at, &inside_factors);
            let flux = moved * chambers.volumes_at(at);
            at.write(out, flux);
            flux
        });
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
