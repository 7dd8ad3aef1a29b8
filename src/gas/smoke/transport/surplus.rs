//! Amounts of a scalar that cells beside solids cannot keep, and where they go.
//!
//! A surplus may be negative. It goes first to its cell and that cell's neighbours, without taking
//! any of them past the others' values. What is left is pooled with the leftovers that it touches,
//! since the two sides of a moving solid largely cancel, and goes to a patch of cells round them.
//! The patch grows through open faces until it has room, but by a few cells at most. It finds
//! none only where the scalar is even, or in a pocket that solids crush. The rest is then dropped.

use std::iter::once;

use crate::grid::{Field, Grid};
use crate::solids::Chambers;

/// A surplus of less than this fraction of a cell's amount is rounding error, and stays in the cell.
const ROUNDING: f32 = 1e-4;

/// The most layers of cells that a patch grows by.
const MAX_LAYERS: usize = 6;

pub(super) struct Surplus {
    /// Cells and amounts. A cell may be listed more than once.
    entries: Vec<(usize, f32)>,
    /// What each cell's neighbours had no room for. It is zero between uses.
    leftovers: Field,
    /// The cells that take a surplus.
    patch: Vec<usize>,
    /// By how much the value in each cell of the patch may change.
    rooms: Vec<f32>,
    /// 1 in the cells of a growing patch.
    marks: Field,
    /// The cells of the patch whose neighbours are to join it: now, and with the next layer.
    growing: Vec<usize>,
    rim: Vec<usize>,
}

/// How [`Surplus::settle`] went.
#[derive(Default)]
pub(super) struct Settlement {
    /// The amounts that went to other cells, summed without sign.
    pub moved: f64,
    /// The amount that no cell could take.
    pub lost: f64,
}

impl Surplus {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        // Room for a few surfaces as large as the domain's side, so that steps seldom allocate.
        let capacity = 4 * grid.slab_stride();
        Self {
            entries: Vec::with_capacity(capacity),
            leftovers: grid.sparse_field(),
            patch: Vec::with_capacity(capacity),
            rooms: Vec::with_capacity(capacity),
            marks: grid.sparse_field(),
            growing: Vec::with_capacity(capacity),
            rim: Vec::with_capacity(capacity),
        }
    }

    pub fn add(&mut self, cell: usize, amount: f32) {
        if amount != 0.0 {
            self.entries.push((cell, amount));
        }
    }

    /// Gives each cell's surplus to `heir(cell)`. Returns the sum of those that have no heir.
    pub fn reassign(&mut self, heir: impl Fn(usize) -> Option<usize>) -> f64 {
        let mut orphaned = 0.0;
        self.entries.retain_mut(|(cell, amount)| {
            let Some(new_cell) = heir(*cell) else {
                orphaned += f64::from(*amount);
                return false;
            };
            *cell = new_cell;
            true
        });
        orphaned
    }

    /// Adds every surplus to the values.
    pub fn settle<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        values: &mut Field,
    ) -> Settlement {
        self.merge_entries();
        let mut settlement = Settlement::default();
        for n in 0..self.entries.len() {
            let (cell, amount) = self.entries[n];
            let volume = chambers.volume(cell);
            if amount.abs() < ROUNDING * volume * values[cell].abs() {
                values[cell] += amount / volume;
                continue;
            }
            settlement.moved += f64::from(amount.abs());
            let left = self.give_to_neighbours(chambers, values, cell, amount.into()) as f32;
            if left != 0.0 {
                self.leftovers[cell] = left;
            }
        }
        for n in 0..self.entries.len() {
            let (cell, _) = self.entries[n];
            if self.leftovers[cell] != 0.0 {
                settlement.lost += self.give_to_patch(chambers, values, cell);
            }
        }
        self.entries.clear();
        settlement
    }

    /// Leaves one entry for each cell.
    fn merge_entries(&mut self) {
        self.entries.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        self.entries.dedup_by(|next, kept| {
            let is_same_cell = next.0 == kept.0;
            if is_same_cell {
                kept.1 += next.1;
            }
            is_same_cell
        });
    }

    /// Returns what there was no room for.
    fn give_to_neighbours<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        values: &mut Field,
        cell: usize,
        amount: f64,
    ) -> f64 {
        self.patch.clear();
        self.patch.extend(once(cell).chain(chambers.solids().connected_cells(cell)));
        let sign = amount.signum() as f32;
        let limit = self.patch.iter().map(|&cell| sign * values[cell]).fold(f32::MIN, f32::max);
        self.rooms.clear();
        self.rooms.extend(self.patch.iter().map(|&cell| limit - sign * values[cell]));
        self.fill_rooms(chambers, values, amount)
    }

    /// Grows a patch from a cell with a leftover, and gives it all the leftovers that it meets.
    /// Returns what there was no room for.
    fn give_to_patch<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        values: &mut Field,
        first_cell: usize,
    ) -> f64 {
        self.patch.clear();
        self.rim.clear();
        let mut amount = self.join_patch(first_cell);
        for _ in 0..MAX_LAYERS {
            amount += self.grow_patch(chambers);
            let sign = amount.signum() as f32;
            self.rooms.clear();
            for &cell in &self.patch {
                let neighbours = chambers.solids().connected_cells(cell);
                let differences = neighbours.map(|other| sign * (values[other] - values[cell]));
                self.rooms.push(differences.fold(0.0, f32::max));
            }
            amount = self.fill_rooms(chambers, values, amount);
            if amount == 0.0 {
                break;
            }
        }
        for &cell in &self.patch {
            self.marks[cell] = 0.0;
        }
        amount
    }

    /// Adds a layer of cells, and all the cells with leftovers that it leads to. Returns the sum of
    /// those leftovers.
    fn grow_patch<const D: usize>(&mut self, chambers: &Chambers<D>) -> f64 {
        let mut amount = 0.0;
        self.growing.append(&mut self.rim);
        while let Some(cell) = self.growing.pop() {
            for other in chambers.solids().connected_cells(cell) {
                if self.marks[other] == 0.0 {
                    amount += self.join_patch(other);
                }
            }
        }
        amount
    }

    /// Adds a cell to the patch, and takes its leftover.
    fn join_patch(&mut self, cell: usize) -> f64 {
        self.marks[cell] = 1.0;
        self.patch.push(cell);
        let leftover = self.leftovers[cell];
        if leftover == 0.0 {
            self.rim.push(cell);
        } else {
            self.leftovers[cell] = 0.0;
            self.growing.push(cell);
        }
        leftover.into()
    }

    /// Fills the same fraction of every cell's room with an amount. Returns what does not fit.
    fn fill_rooms<const D: usize>(
        &self,
        chambers: &Chambers<D>,
        values: &mut Field,
        amount: f64,
    ) -> f64 {
        let rooms = self.patch.iter().zip(&self.rooms);
        let total: f64 =
            rooms.clone().map(|(&cell, &room)| f64::from(room * chambers.volume(cell))).sum();
        if total == 0.0 {
            return amount;
        }
        let fraction = (amount / total).clamp(-1.0, 1.0);
        for (&cell, &room) in rooms {
            values[cell] += fraction as f32 * room;
        }
        if fraction.abs() < 1.0 { 0.0 } else { amount - fraction * total }
    }
}
