//! Gas that fire and sources add, which the projection makes room for: `∇ · u = s`.

use std::collections::{BTreeSet, VecDeque};

use crate::fluid::Region;
use crate::grid::chunk::{for_chunks, sum_chunks};
use crate::grid::simd::Real;
use crate::grid::{Field, Scratch, Site};
use crate::solids::{Chambers, PerChamber};

/// The smooth ramp needs a flux without divergence up to this many cells from a solid.
const RAMP: f32 = 2.5;

/// The most by which the expansion farther out grows, to make up for that nearer.
const MAX_GAIN: f64 = 4.0;

/// A sealed chamber of fewer cells than this is a cranny between solids, where nothing expands.
const CRANNY: f64 = 8.0;

/// A cell with less fluid than this is part of a nozzle's wall.
const PASSABLE: f32 = 0.75;

pub(crate) struct Expansion {
    /// What leaves each cell, `s h` times its share of fluid, in m/s.
    pub flux: Field,
    /// The sum of that.
    pub total: f64,
}

impl Expansion {
    /// Takes [`Self::flux`] as `s h`, moves it away from the solids as far as it can, and weighs it by each
    /// cell's fluid. Each chamber keeps its total. Returns a cell that expands and has no way out, if one does.
    pub fn settle<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        scratch: &mut Scratch,
    ) -> Option<usize> {
        let (solids, grid, [far]) = (&chambers.solids, &chambers.solids.grid, scratch.fields());
        let all = chambers.integrate(&self.flux);
        self.total = all.sum();
        if solids.any {
            for_chunks!(grid, grid.cells, [out = far], |at| {
                let distance = (at.load(&solids.distance)
                    + at.above(&solids.distance, grid.corner((1 << D) - 1)))
                    * 0.5;
                at.write(out, at.load(&self.flux) * (distance - RAMP).clamp(0.0, 1.0));
            });
            let clear = chambers.integrate(far);
            let counts =
                |n: usize| f64::from(chambers.vented[n] || chambers.volumes.0[n] >= CRANNY);
            let gain = |n: usize| (all.0[n] / clear.0[n].max(f64::MIN_POSITIVE)).min(MAX_GAIN);
            let left = |n: usize| {
                (all.0[n] - gain(n) * clear.0[n]) / (all.0[n] - clear.0[n]).max(f64::MIN_POSITIVE)
            };
            let gains = PerChamber::from_fn(|n| counts(n) * gain(n));
            let rests = PerChamber::from_fn(|n| counts(n) * left(n).clamp(0.0, 1.0));
            self.total = sum_chunks!(grid, grid.cells, [out = &mut self.flux], |at| {
                let (far, near) = (at.load(far), at.read(out) - at.load(far));
                let moved = far * chambers.spread(at, &gains) + near * chambers.spread(at, &rests);
                let flux = moved * (1.0 - at.load(chambers.solid_shares()));
                at.write(out, flux);
                flux
            });
        }
        let sealed = (0..chambers.count)
            .find(|&n| all.0[n] > 0.0 && !chambers.vented[n] && chambers.volumes.0[n] >= CRANNY)?;
        let cells = grid.cell_rows().flat_map(|row| row..row + grid.cells[0]);
        cells
            .filter(|&cell| chambers.of(cell) == sealed)
            .max_by(|&a, &b| self.flux[a].total_cmp(&self.flux[b]))
    }
}

/// If no gas can get to a source but through its front, the `s h` at which it must add gas to blow at its `velocity`.
pub(crate) fn closed_back<const D: usize>(
    chambers: &Chambers<D>,
    cells: &Region,
    velocity: [f32; D],
) -> Option<f32> {
    let (solids, grid) = (&chambers.solids, &chambers.solids.grid);
    let is_source = |cell: usize| cells.0.binary_search(&(cell as u32)).is_ok();
    let mut queue: VecDeque<_> = cells.indices().filter(|&cell| solids.holds_fluid(cell)).collect();
    let volume: f32 = queue.iter().map(|&cell| chambers.volume(cell)).sum();
    let (mut reached, mut in_front, mut flux) = (vec![false; grid.len()], BTreeSet::new(), 0.0);
    // The source's own cells come first, so its front is known before the search goes round to it.
    while let Some(cell) = queue.pop_front() {
        for (axis, end, side) in grid.each_side() {
            let open = solids.open[axis][cell + end * grid.stride(axis)];
            let next = grid
                .neighbour(Site::Cell, grid.point(cell), axis, end)
                .map(|next| grid.index(next));
            let leads_on = open > 0.0 && next.map_or(!side.is_wall(), |next| !is_source(next));
            let outwards = velocity[axis] * (2.0 * end as f32 - 1.0);
            if leads_on && is_source(cell) && outwards > 0.0 {
                flux += open * outwards;
                in_front.extend(next);
            } else if leads_on {
                let next = next?;
                if chambers.volume(next) >= PASSABLE && !std::mem::replace(&mut reached[next], true)
                {
                    queue.push_back(next);
                }
            }
        }
        if !is_source(cell) && in_front.contains(&cell) {
            return None;
        }
    }
    (flux > 0.0).then_some(flux / volume)
}
