//! Lets the fluid in a sealed chamber be squeezed evenly.
//!
//! A mesh that deforms never keeps its volume exactly, and limbs that touch shut in pockets that then
//! shrink. No pressure could make those divergence-free. So such a chamber keeps its mean divergence,
//! as a gas does that is compressed slowly. Rigid solids that meet shut in small pockets too.

use std::ops::Range;
use std::sync::Arc;

use super::FreeSurface;
use crate::grid::Field;
use crate::grid::chunk::sum_chunks;
use crate::grid::simd::Real;
use crate::linalg::{CoupledBody, Squeezed};
use crate::solids::{Chambers, PerChamber};

/// The sealed chambers that may be squeezed.
pub(crate) struct Yielding<const D: usize> {
    pub chambers: Arc<Chambers<D>>,
    /// Whether all may, or only the pockets among them.
    pub includes_large: bool,
}

/// A chamber with less than this share of the grid's cells is a pocket.
const POCKET: f64 = 0.02;

/// Bodies do not change a chamber's volume if they show it less than this net area, in faces.
const BALANCED: f64 = 1e-4;

impl<const D: usize> Yielding<D> {
    /// The sealed chambers without air whose volume the bodies change, as where they touch. With
    /// bodies, chambers of any size yield.
    pub(super) fn squeezed_by(
        &self,
        bodies: &[CoupledBody],
        surface: Option<FreeSurface>,
    ) -> Vec<Squeezed> {
        let chambers = &self.chambers;
        let mut sums = vec![vec![[0.0; 6]; bodies.len()]; chambers.count];
        for (number, body) in bodies.iter().enumerate() {
            for (cell, row) in &body.rows {
                (0..6).for_each(|n| sums[chambers.of(*cell)][number][n] += row[n]);
            }
        }
        let squeezed = sums.into_iter().enumerate().filter_map(|(chamber, sums)| {
            let is_changed = sums.iter().flatten().any(|sum| sum.abs() > BALANCED);
            let runs = (is_changed && !chambers.vented[chamber])
                .then(|| self.runs_without_air(chamber, surface))??;
            let cells = runs.iter().map(Range::len).sum::<usize>() as f64;
            let means = sums.iter().map(|sum| sum.map(|part| part / cells)).collect();
            Some(Squeezed { runs, means })
        });
        squeezed.collect()
    }

    /// A chamber's cells, unless one of them is air.
    fn runs_without_air(
        &self,
        chamber: usize,
        surface: Option<FreeSurface>,
    ) -> Option<Vec<Range<usize>>> {
        let (solids, mut runs) = (&self.chambers.solids, Vec::<Range<usize>>::new());
        for cell in solids.grid.cell_rows().flat_map(|row| row..row + solids.grid.cells[0]) {
            if self.chambers.of(cell) != chamber || !solids.holds_fluid(cell) {
                continue;
            }
            if surface.is_some_and(|surface| surface.phi[cell] >= 0.0) {
                return None;
            }
            match runs.last_mut() {
                Some(run) if run.end == cell => run.end += 1,
                _ => runs.push(cell..cell + 1),
            }
        }
        Some(runs)
    }
}

/// Takes the mean out of the net inflow of each yielding chamber that has neither an open side nor air.
/// If there may be one, returns the inflow's new L2 norm, and the largest of those means.
pub(super) fn relieve<const D: usize>(
    Yielding { chambers, includes_large }: &Yielding<D>,
    surface: Option<FreeSurface>,
    inflow: &mut Field,
) -> Option<(f64, f64)> {
    let (solids, grid) = (&chambers.solids, &chambers.solids.grid);
    if chambers.count == 1 && (chambers.vented[0] || surface.is_some() || !includes_large) {
        return None;
    }
    let most_cells = if *includes_large {
        f64::INFINITY
    } else {
        POCKET * grid.cells.iter().product::<usize>() as f64
    };
    let ((net, cells), air): ((PerChamber, PerChamber), PerChamber) =
        grid.parts(grid.cells, [], &|part, []| {
            let [mut net, mut cells, mut air] = [PerChamber::default(); 3];
            for (point, cell) in part.rows().flat_map(|row| row.samples()) {
                if solids.window.meets_row(point) && !solids.holds_fluid(cell) {
                    continue;
                }
                let chamber = chambers.of(cell);
                net.0[chamber] += f64::from(inflow[cell]);
                cells.0[chamber] += 1.0;
                air.0[chamber] +=
                    f64::from(surface.is_some_and(|surface| surface.phi[cell] >= 0.0));
            }
            ((net, cells), air)
        });
    let yields = |n: usize| {
        !chambers.vented[n] && air.0[n] == 0.0 && (1.0..most_cells).contains(&cells.0[n])
    };
    let means = PerChamber::from_fn(|n| if yields(n) { net.0[n] / cells.0[n] } else { 0.0 });
    let square = sum_chunks!(grid, grid.cells, [out = inflow], |at| {
        let mut open = at.splat(0.0);
        for (faces, stride) in solids.open.iter().zip(grid.strides()) {
            open = open + at.load(faces) + at.above(faces, stride);
        }
        let left = at.read(out) - chambers.spread(at, &means).keep(open.gt(0.0));
        at.write(out, left);
        left * left
    });
    Some((square.sqrt(), means.0.iter().fold(0.0, |most, mean| mean.abs().max(most))))
}
