//! The compatibility condition of the pressure equation in sealed chambers.
//!
//! A chamber with no open side and no air has only Neumann boundaries, so its pressure exists only
//! if the net flux into it is zero. Moving solids can break that. A mesh that deforms never keeps
//! its volume exactly, and solids that meet shut in pockets which then shrink. Such a chamber is
//! therefore allowed to keep its mean divergence, as a gas does that is compressed slowly.

use std::ops::Range;

use super::FreeSurface;
use crate::grid::Field;
use crate::grid::chunk::sum_chunks;
use crate::grid::simd::Real;
use crate::linalg::{CompressibleChamber, CoupledBody, SpatialVector};
use crate::solids::rigid::spatial;
use crate::solids::{ChamberSet, Chambers, PerChamber};

/// A chamber with less than this fraction of the grid's cells is a pocket.
const POCKET_FRACTION: f64 = 0.02;

/// Bodies cannot change a chamber's volume if the net area that they turn to it is below this, in faces.
const MIN_NET_AREA: f64 = 1e-4;

/// Which sealed chambers may be compressed.
#[derive(Clone, Copy)]
pub(crate) struct Compressible<'a, const D: usize> {
    pub chambers: &'a Chambers<D>,
    /// Those that may however large they are. Of the others, only pockets may.
    pub any_size: ChamberSet,
}

/// The divergence that a projection has left in compressible chambers.
#[derive(Clone, Copy, Default)]
pub(crate) struct Compression {
    /// The net flux into or out of each chamber, summed without sign, in m/s times faces.
    pub total: f64,
    /// The largest net flux that a cell keeps, in m/s, in the pockets that are not of any size.
    pub max_in_pockets: f64,
}

/// Whether a chamber has no open side and no air, and is more than a pocket.
pub(crate) fn is_large_and_sealed<const D: usize>(
    chambers: &Chambers<D>,
    chamber: usize,
    surface: Option<FreeSurface>,
) -> bool {
    let cells = chambers.grid().cells().iter().product::<usize>() as f64;
    !chambers.is_vented(chamber)
        && chambers.volumes().0[chamber] >= POCKET_FRACTION * cells
        && Compressible { chambers, any_size: ChamberSet::ALL }
            .cells_if_airless(chamber, surface)
            .is_some()
}

impl<const D: usize> Compressible<'_, D> {
    /// The sealed chambers without air whose volume the free bodies can change, as they can where
    /// they touch. Such chambers may be compressed whatever their size.
    pub(super) fn changed_by(
        self,
        bodies: &[CoupledBody],
        surface: Option<FreeSurface>,
    ) -> Vec<CompressibleChamber> {
        let chambers = self.chambers;
        // For each chamber and body, the rate at which each of the body's velocities changes the volume.
        let mut net_areas = vec![vec![SpatialVector::default(); bodies.len()]; chambers.count()];
        for (number, body) in bodies.iter().enumerate() {
            for &(cell, row) in &body.rows {
                let sum = &mut net_areas[chambers.of(cell)][number];
                *sum = spatial::add(*sum, row);
            }
        }
        let mut changed = Vec::new();
        for (chamber, areas) in net_areas.iter().enumerate() {
            let can_change = areas.iter().flatten().any(|area| area.abs() > MIN_NET_AREA);
            if !can_change || chambers.is_vented(chamber) {
                continue;
            }
            let Some(runs) = self.cells_if_airless(chamber, surface) else { continue };
            let cells = runs.iter().map(Range::len).sum::<usize>() as f64;
            let means = areas.iter().map(|area| area.map(|component| component / cells)).collect();
            changed.push(CompressibleChamber { runs, means });
        }
        changed
    }

    /// A chamber's cells as runs of consecutive indices, unless one of them is air.
    fn cells_if_airless(
        self,
        chamber: usize,
        surface: Option<FreeSurface>,
    ) -> Option<Vec<Range<usize>>> {
        let grid = self.chambers.grid();
        let mut runs: Vec<Range<usize>> = Vec::new();
        for cell in grid.cell_rows().flat_map(|row| row..row + grid.cells()[0]) {
            if self.chambers.of(cell) != chamber || !self.chambers.solids().holds_fluid(cell) {
                continue;
            }
            if surface.is_some_and(|surface| surface.is_air(cell)) {
                return None;
            }
            match runs.last_mut() {
                Some(run) if run.end == cell => run.end += 1,
                _ => runs.push(cell..cell + 1),
            }
        }
        Some(runs)
    }

    /// Subtracts the mean net inflow from the cells of each compressible chamber. Returns the L2
    /// norm of what remains, and what was removed, or `None` if there plainly is no such chamber.
    pub(super) fn remove_mean_inflow(
        self,
        surface: Option<FreeSurface>,
        inflow: &mut Field,
    ) -> Option<(f64, Compression)> {
        let chambers = self.chambers;
        let has_air = || surface.is_some() && self.cells_if_airless(0, surface).is_none();
        if chambers.count() == 1
            && (chambers.is_vented(0) || !self.any_size.contains(0) || has_air())
        {
            return None;
        }
        let (means, cells) = self.mean_inflows(surface, inflow);
        let grid = chambers.grid();
        let open = chambers.solids().open();
        let squared_norm = sum_chunks!(grid, inflow.active(grid.cells()), [out = inflow], |at| {
            let mut open_area = at.splat(0.0);
            for (faces, stride) in open.iter().zip(grid.strides()) {
                open_area = open_area + at.load(faces) + at.above(faces, stride);
            }
            let remaining = at.read(out) - chambers.spread(at, &means).keep(open_area.gt(0.0));
            at.write(out, remaining);
            remaining * remaining
        });
        let mut compression = Compression::default();
        for chamber in 0..chambers.count() {
            let rate = means.0[chamber].abs();
            compression.total += rate * cells.0[chamber];
            if !self.any_size.contains(chamber) {
                compression.max_in_pockets = compression.max_in_pockets.max(rate);
            }
        }
        Some((squared_norm.sqrt(), compression))
    }

    /// The mean inflow to a cell of each compressible chamber, and 0 for the other chambers. Also
    /// each chamber's number of cells.
    fn mean_inflows(
        self,
        surface: Option<FreeSurface>,
        inflow: &Field,
    ) -> (PerChamber, PerChamber) {
        let chambers = self.chambers;
        let solids = chambers.solids();
        let grid = chambers.grid();
        let ((inflows, cells), air_cells): ((PerChamber, PerChamber), PerChamber) =
            grid.parts(&inflow.active(grid.cells()), [], &|part, []| {
                let mut inflows = PerChamber::default();
                let mut cells = PerChamber::default();
                let mut air_cells = PerChamber::default();
                for (point, cell) in
                    part.stretches().flat_map(|(row, columns)| row.samples(columns))
                {
                    if solids.window().meets_row(point) && !solids.holds_fluid(cell) {
                        continue;
                    }
                    let chamber = chambers.of(cell);
                    inflows.0[chamber] += f64::from(inflow[cell]);
                    cells.0[chamber] += 1.0;
                    if surface.is_some_and(|surface| surface.is_air(cell)) {
                        air_cells.0[chamber] += 1.0;
                    }
                }
                ((inflows, cells), air_cells)
            });
        let pocket_cells = POCKET_FRACTION * grid.cells().iter().product::<usize>() as f64;
        let means = PerChamber::from_fn(|chamber| {
            let count = cells.0[chamber];
            let is_sealed = !chambers.is_vented(chamber) && air_cells.0[chamber] == 0.0;
            let may_compress = self.any_size.contains(chamber) || count < pocket_cells;
            if is_sealed && may_compress && count > 0.0 { inflows.0[chamber] / count } else { 0.0 }
        });
        (means, cells)
    }
}
