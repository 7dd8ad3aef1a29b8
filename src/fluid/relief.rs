//! Lets the fluid in a sealed chamber be squeezed evenly.
//!
//! A mesh that deforms never keeps its volume exactly, and limbs that touch shut in pockets that then
//! shrink. No pressure could make those divergence-free. So such a chamber keeps its mean divergence,
//! as a gas does that is compressed slowly.

use super::FreeSurface;
use crate::geometry::{Chambers, PerChamber};
use crate::grid::Field;
use crate::grid::chunk::sum_chunks;
use crate::grid::simd::Real;

/// Takes the mean out of the net inflow of each chamber that has neither an open side nor air. If
/// there is one, returns the inflow's new L2 norm.
pub(super) fn relieve<const D: usize>(
    chambers: &Chambers<D>,
    surface: Option<FreeSurface>,
    inflow: &mut Field,
) -> Option<f64> {
    let (solids, grid) = (&chambers.solids, &chambers.solids.grid);
    if chambers.count == 1 && (chambers.vented[0] || surface.is_some()) {
        return None;
    }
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
    let is_sealed = |n: usize| !chambers.vented[n] && air.0[n] == 0.0 && cells.0[n] > 0.0;
    let means = PerChamber::from_fn(|n| if is_sealed(n) { net.0[n] / cells.0[n] } else { 0.0 });
    let square = sum_chunks!(grid, grid.cells, [out = inflow], |at| {
        let mut open = at.splat(0.0);
        for (faces, stride) in solids.open.iter().zip(grid.strides) {
            open = open + at.load(faces) + at.above(faces, stride);
        }
        let left = at.read(out) - chambers.spread(at, &means).keep(open.gt(0.0));
        at.write(out, left);
        left * left
    });
    Some(square.sqrt())
}
