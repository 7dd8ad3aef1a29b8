//! The liquid's density beside solids.
//!
//! A cell's density is a weighted count of the particles around it. Beside a solid some of those
//! weights fall where no particle can be, so the count is short, and would put a surface there.

use std::collections::{BTreeMap, VecDeque};

use super::lost_weight::{LostWeight, NEAR, Up};
use crate::fluid::Pattern;
use crate::grid::{Direction, Site, Window};
use crate::solids::Solids;

/// How many cells along the horizontal a density is carried towards a solid.
const FARTHEST: usize = 16;

/// The share of a cut cell's density that goes by its own particles, in 2D and in 3D; the rest is its donor's.
/// With none, its surface can rise without weighing anything, and half of all 3D pools round a solid begin to
/// stir. With all, somewhat more do than with this. In 2D no share does better than none.
const OWN_SHARE: [f32; 2] = [0.0, 0.6];

/// The least capacity that a density is divided by, which bounds the noise of a nearly solid cell.
const LEAST_CAPACITY: f32 = 0.05;

/// The cells whose weights reach into a solid, where there are no particles to count.
///
/// Such a cell's true density lies between what is measured and that plus the weight lost to the solid.
/// The solid counts as filled to the level of a horizontal neighbour, so a resting surface stays flat right up
/// to it. In a narrow vessel no cell is clear of the solids. The most open ones then find the surface's height
/// from their own particles alone.
#[derive(Default)]
pub(crate) struct SolidDensity {
    /// Ordered so that each comes after those that it reads.
    cells: Vec<CutCell>,
    /// Cells that hold no fluid, beside ones that do.
    solid_cells: Vec<usize>,
    /// Dents in a ceiling that are too small to count particles in, each with the cell that it opens into.
    dents: BTreeMap<usize, usize>,
    lost: LostWeight,
    own_share: f32,
}

struct CutCell {
    index: usize,
    /// The density when it is full.
    capacity: f32,
    /// The horizontal neighbour whose level it takes: one that is farther from the solids.
    donor: Option<usize>,
    above: Option<usize>,
    /// What it had before [`SolidDensity::add_lost_weight`].
    measured: f32,
}

impl SolidDensity {
    /// `is_fluid` tells where particles can be.
    pub fn new<const D: usize>(
        solids: &Solids<D>,
        pattern: &Pattern<D>,
        gravity: [f32; D],
        is_fluid: impl Fn([f64; D]) -> bool + Sync,
    ) -> Self {
        let grid = solids.grid();
        let vertical = (0..D).max_by(|&a, &b| gravity[a].abs().total_cmp(&gravity[b].abs()));
        let vertical = vertical.expect("there are axes");
        let up = Up { axis: vertical, end: usize::from(gravity[vertical] <= 0.0) };
        let near = |cell: usize| solids.distance()[cell].abs() < NEAR;
        let window = window(solids);
        let lost = LostWeight::new(solids, window, (pattern, up), is_fluid);
        let mut cut = grid.collect_in(window, |_, cell| (lost.total(cell) > 0.0).then_some(cell));
        let across = |cell: usize, side: usize| {
            let (axis, end) = (side / 2, side % 2);
            let next = grid.next_point(Site::Cell, grid.point(cell), Direction::new(axis, end))?;
            (solids.open()[axis][cell + end * grid.stride(axis)] > 0.0).then(|| grid.index(next))
        };
        let beside = |cell: usize| {
            (0..2 * D).filter(|side| side / 2 != up.axis).filter_map(move |side| across(cell, side))
        };
        let (mut reached, mut order) = (vec![false; grid.len()], Vec::new());
        // Breadth first, each cell gets the neighbour that it was reached from as its donor. Where no
        // clear cell is in reach, the search starts at the most open one and goes `downhill` in openness.
        let mut spread = |mut queue: VecDeque<(usize, Option<usize>, usize)>, downhill: bool| {
            while let Some((cell, source, width)) = queue.pop_front() {
                if width <= FARTHEST && lost.total(cell) > 0.0 && !reached[cell] {
                    reached[cell] = true;
                    order.push((cell, source));
                    let next = beside(cell)
                        .filter(|&next| !downhill || lost.total(next) > lost.total(cell));
                    queue.extend(next.map(|next| (next, Some(cell), width + 1)));
                }
            }
        };
        let beside_clear_cell = |&cell: &usize| {
            let clear = beside(cell).find(|&next| lost.total(next) == 0.0);
            clear.map(|clear| (cell, Some(clear), 1))
        };
        spread(cut.iter().filter_map(beside_clear_cell).collect(), false);
        cut.sort_by(|&a, &b| lost.total(a).total_cmp(&lost.total(b)));
        for cell in cut {
            spread([(cell, None, 1)].into(), true);
        }
        // From the top down; the sort is stable, so each level keeps its order towards the solids.
        order.sort_by_cached_key(|&(cell, _)| grid.point(cell)[up.axis] as isize * [1, -1][up.end]);
        let describe = |&(index, donor): &(usize, Option<usize>)| CutCell {
            index,
            capacity: (1.0 - lost.total(index)).max(0.0),
            donor,
            above: across(index, 2 * up.axis + up.end),
            measured: 0.0,
        };
        let solid_cells = grid.collect_in(window, |_, cell| {
            (near(cell) && !solids.holds_fluid(cell)).then_some(cell)
        });
        let (cells, mut dents): (Vec<_>, _) =
            (order.iter().map(describe).collect(), BTreeMap::new());
        for cell in
            cells.iter().filter(|cell| cell.capacity < LEAST_CAPACITY && cell.above.is_none())
        {
            if cell.donor.is_none_or(|donor| dents.contains_key(&donor)) {
                dents.extend(
                    across(cell.index, 2 * up.axis + 1 - up.end).map(|below| (cell.index, below)),
                );
            }
        }
        Self { cells, solid_cells, dents, lost, own_share: OWN_SHARE[D - 2] }
    }

    /// Adds the solids' share to the densities.
    pub fn add_lost_weight(&mut self, density: &mut [f32]) {
        for cell in &mut self.cells {
            cell.measured = density[cell.index];
            let beside = match cell.donor.map(|donor| density[donor]) {
                Some(donor) => {
                    let own = cell.measured + self.lost.below(cell.index, donor);
                    donor + self.own_share * (own - donor)
                }
                None => (self.lost.restored(cell.index, cell.measured))
                    .unwrap_or(cell.measured / cell.capacity.max(LEAST_CAPACITY)),
            };
            // A cell is at least as full as the one above it. That is all there is to go by in a
            // film on a floor, where every horizontal neighbour is cut too.
            let guess = cell.above.map_or(beside, |above| beside.max(density[above]));
            // If next to nothing is lost, the upper bound may round to below the lower one.
            density[cell.index] = guess.min(cell.measured + 1.0 - cell.capacity).max(cell.measured);
        }
        // Taken for air, a dent under water would be a drain.
        self.dents.iter().for_each(|(&dent, &below)| density[dent] = density[below]);
    }

    /// Replaces what [`Self::add_lost_weight`] added by the solids' whole share.
    pub fn count_solids_as_full(&self, density: &mut [f32]) {
        self.cells
            .iter()
            .for_each(|cell| density[cell.index] = cell.measured + 1.0 - cell.capacity);
    }

    /// Makes the cells inside solids count as liquid where they touch it, and as air elsewhere.
    pub fn extend_into_solids<const D: usize>(&self, solids: &Solids<D>, density: &mut [f32]) {
        let grid = solids.grid();
        for &cell in &self.solid_cells {
            let fluid = grid
                .neighbours(Site::Cell, grid.point(cell))
                .map(|next| grid.index(next))
                .filter(|&next| solids.holds_fluid(next));
            density[cell] = fluid.map(|next| density[next].min(1.0)).fold(0.0, f32::max);
        }
    }
}

/// The cells that lose weight to a solid, or take it.
fn window<const D: usize>(solids: &Solids<D>) -> Window<D> {
    solids.grid().grow(solids.window(), 2).within(solids.grid().cells())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::Grid;

    #[test]
    fn a_cell_that_loses_less_than_rounding_keeps_its_density() {
        let grid = Grid::closed([2, 2]);
        let [index, donor] = [[0, 0], [1, 0]].map(|cell| grid.index(cell));
        let mut solid =
            SolidDensity::new(&Solids::none(grid), &Pattern::new(&grid, 8), [0.0, -1.0], |_| true);
        solid.cells.push(CutCell {
            index,
            capacity: 1.0,
            donor: Some(donor),
            above: None,
            measured: 0.0,
        });
        // In single precision `(0.3 + 1) - 1 < 0.3`.
        let mut density = grid.field();
        (density[index], density[donor]) = (0.3, 1.0);
        solid.add_lost_weight(&mut density);
        assert_eq!([density[index], density[donor]], [0.3, 1.0]);
    }
}
