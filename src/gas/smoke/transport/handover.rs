//! Hands a scalar over from the cells of one placement of the solids to those of the next.

use std::collections::{HashMap, HashSet, VecDeque};

use super::surplus::Surplus;
use crate::grid::Field;
use crate::grid::parallel::Total;
use crate::solids::Chambers;

/// The cells that moving solids change. A cell *persists* if some of its fluid is fluid both before
/// and after. One that a thin wall has crossed does not: it is covered and uncovered at once.
#[derive(Default)]
pub(super) struct Handover {
    /// The cells that persist, each with the volume that it loses.
    resized: Vec<(usize, f32)>,
    /// The cells that lose all their fluid, each with its volume before.
    covered: Vec<(usize, f32)>,
    /// The cells whose fluid is all new, each with its volume after.
    uncovered: Vec<(usize, f32)>,
    /// For each covered cell, the nearest cell that persists and was connected to it.
    heirs: HashMap<usize, Option<usize>>,
    /// For each uncovered cell, the nearest cell that persists and is connected to it.
    donors: HashMap<usize, Option<usize>>,
}

impl Handover {
    pub fn new<const D: usize>(before: &Chambers<D>, after: &Chambers<D>) -> Self {
        let mut handover = Self::default();
        if std::ptr::eq(before, after) {
            return handover;
        }
        let grid = after.grid();
        let window = before.solids().window().merge(after.solids().window()).within(grid.cells());
        let changed = grid.collect_in(window, |_, cell| {
            (before.volume(cell) != after.volume(cell)).then_some(cell)
        });
        for cell in changed {
            let had_fluid = before.solids().holds_fluid(cell);
            let has_fluid = after.solids().holds_fluid(cell);
            let keeps_a_corner = (0..1 << D).any(|corner| {
                let node = cell + grid.corner(corner);
                before.solids().distance()[node] > 0.0 && after.solids().distance()[node] > 0.0
            });
            if had_fluid && has_fluid && keeps_a_corner {
                handover.resized.push((cell, before.volume(cell) - after.volume(cell)));
                continue;
            }
            if had_fluid {
                handover.covered.push((cell, before.volume(cell)));
            }
            if has_fluid {
                handover.uncovered.push((cell, after.volume(cell)));
            }
        }
        handover.heirs = nearest_outside(before, &handover.covered);
        handover.donors = nearest_outside(after, &handover.uncovered);
        handover
    }

    /// Gives the uncovered cells values, and books every change of amount as a surplus. Returns the
    /// amount that was in pockets which the solids have closed altogether.
    pub fn apply(&self, values: &mut Field, surplus: &mut Surplus) -> f64 {
        for &(cell, lost_volume) in &self.resized {
            surplus.add(cell, lost_volume * values[cell]);
        }
        for &(cell, volume) in &self.covered {
            surplus.add(cell, volume * values[cell]);
            values[cell] = 0.0;
        }
        let mut crushed = 0.0;
        if !self.heirs.is_empty() {
            crushed = surplus.reassign(|cell| self.heirs.get(&cell).copied().unwrap_or(Some(cell)));
        }
        for &(cell, volume) in &self.uncovered {
            values[cell] = self.donors[&cell].map_or(0.0, |donor| values[donor]);
            surplus.add(cell, -volume * values[cell]);
        }
        crushed
    }
}

/// For each of some cells, the nearest other cell that open faces lead to, if there is any.
fn nearest_outside<const D: usize>(
    chambers: &Chambers<D>,
    cells: &[(usize, f32)],
) -> HashMap<usize, Option<usize>> {
    let solids = chambers.solids();
    let inside: HashSet<_> = cells.iter().map(|&(cell, _)| cell).collect();
    let mut nearest = HashMap::with_capacity(cells.len());
    let mut queue = VecDeque::new();
    for &(cell, _) in cells {
        let outside = solids.connected_cells(cell).filter(|other| !inside.contains(other));
        let largest = outside.max_by(|&a, &b| chambers.volume(a).total_cmp(&chambers.volume(b)));
        nearest.insert(cell, largest);
        if largest.is_some() {
            queue.push_back(cell);
        }
    }
    while let Some(cell) = queue.pop_front() {
        let found = nearest[&cell];
        for other in solids.connected_cells(cell) {
            if let Some(entry @ None) = nearest.get_mut(&other) {
                *entry = found;
                queue.push_back(other);
            }
        }
    }
    nearest
}
