//! The liquid's density beside solids.
//!
//! A cell's density is a weighted count of the particles around it. Beside a solid some of those
//! weights fall where no particle can be, so the count is short, and would put a surface there.

use std::array::from_fn;
use std::collections::{BTreeMap, VecDeque};

use crate::fluid::Pattern;
use crate::geometry::Solids;
use crate::grid::parallel::map_all;
use crate::grid::{Field, Grid, Site, Window, offsets};

/// How many cells along the horizontal a density is carried towards a solid.
const FARTHEST: usize = 16;

/// A cell tells the height of a surface only if this share of the weights above its centre is open.
const HEADROOM: f32 = 0.2;

/// A cell whose lowest node is farther from a solid than this, in cells, loses no weight to it. The
/// surface that particles see lies up to a cell from the grid's, and a cell's diagonal adds √3.
const NEAR: f32 = 3.5;

/// The least capacity that a density is divided by, which bounds the noise of a nearly solid cell.
const LEAST_CAPACITY: f32 = 0.05;

/// A density below this is the rounding error of the particles' weights.
const ROUNDING: f32 = 1e-5;

/// The side of the domain that is on top.
#[derive(Clone, Copy)]
struct Up {
    axis: usize,
    end: usize,
}

/// The cells whose weights reach into a solid, where there are no particles to count.
///
/// Such a cell's true density lies between what is measured and that plus the weight lost to the solid.
/// It takes a horizontal neighbour's, clamped to those bounds, so a resting surface stays flat right up
/// to the solid. In a narrow vessel no cell is clear of the solids. The most open ones then find the
/// surface's height from their own [`Profile`].
#[derive(Default)]
pub(crate) struct SolidDensity {
    /// Ordered so that each comes after those that it reads.
    cells: Vec<CutCell>,
    /// Cells that hold no fluid, beside ones that do.
    solid_cells: Vec<usize>,
}

struct CutCell {
    index: usize,
    /// The density when it is full.
    capacity: f32,
    /// The horizontal neighbour whose density it takes: one that is farther from the solids.
    donor: Option<usize>,
    /// For a cell that has no such neighbour.
    profile: Option<Profile>,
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
        let grid = &solids.grid;
        let vertical = (0..D).max_by(|&a, &b| gravity[a].abs().total_cmp(&gravity[b].abs()));
        let vertical = vertical.expect("there are axes");
        let up = Up { axis: vertical, end: usize::from(gravity[vertical] <= 0.0) };
        let near = |cell: usize| solids.distance[cell].abs() < NEAR;
        let lost = lost_weight(solids, pattern, &is_fluid);
        let window = window(solids);
        let mut cut = grid.collect_in(window, |_, cell| {
            (lost[cell] > 0.0 && solids.holds_fluid(cell)).then_some(cell)
        });
        let across = |cell: usize, side: usize| {
            let (axis, end) = (side / 2, side % 2);
            let next = grid.neighbour(Site::Cell, grid.point(cell), axis, end)?;
            (solids.open[axis][cell + end * grid.strides[axis]] > 0.0).then(|| grid.index(next))
        };
        let beside = |cell: usize| {
            (0..2 * D).filter(|side| side / 2 != up.axis).filter_map(move |side| across(cell, side))
        };
        let (mut reached, mut order) = (vec![false; grid.len()], Vec::new());
        // Breadth first, each cell gets the neighbour that it was reached from as its donor. Where no
        // clear cell is in reach, the search starts at the most open one and goes `downhill` in openness.
        let mut spread = |mut queue: VecDeque<(usize, Option<usize>, usize)>, downhill: bool| {
            while let Some((cell, source, width)) = queue.pop_front() {
                if width <= FARTHEST && lost[cell] > 0.0 && !reached[cell] {
                    reached[cell] = true;
                    order.push((cell, source));
                    let next = beside(cell).filter(|&next| !downhill || lost[next] > lost[cell]);
                    queue.extend(next.map(|next| (next, Some(cell), width + 1)));
                }
            }
        };
        let beside_clear_cell = |&cell: &usize| {
            let clear = beside(cell).find(|&next| lost[next] == 0.0);
            clear.map(|clear| (cell, Some(clear), 1))
        };
        spread(cut.iter().filter_map(beside_clear_cell).collect(), false);
        cut.sort_by(|&a, &b| lost[a].total_cmp(&lost[b]));
        for cell in cut {
            spread([(cell, None, 1)].into(), true);
        }
        // From the top down; the sort is stable, so each level keeps its order towards the solids.
        order.sort_by_cached_key(|&(cell, _)| grid.point(cell)[up.axis] as isize * [1, -1][up.end]);
        let describe = |&(index, donor): &(usize, Option<usize>)| CutCell {
            index,
            capacity: (1.0 - lost[index]).max(0.0),
            donor,
            profile: match donor {
                Some(_) => None,
                None => Profile::new(grid, pattern, up, grid.point(index), &is_fluid),
            },
            above: across(index, 2 * up.axis + up.end),
            measured: 0.0,
        };
        let solid_cells = grid.collect_in(window, |_, cell| {
            (near(cell) && !solids.holds_fluid(cell)).then_some(cell)
        });
        Self { cells: map_all(&order, 64, describe), solid_cells }
    }

    /// Adds the solids' share to the densities.
    pub fn add_lost_weight(&mut self, density: &mut [f32]) {
        for cell in &mut self.cells {
            cell.measured = density[cell.index];
            let beside = match (cell.donor, &cell.profile) {
                (Some(donor), _) => density[donor],
                (None, Some(profile)) => profile.add_lost_weight(cell.measured),
                (None, None) => cell.measured / cell.capacity.max(LEAST_CAPACITY),
            };
            // A cell is at least as full as the one above it. That is all there is to go by in a
            // film on a floor, where every horizontal neighbour is cut too.
            let guess = cell.above.map_or(beside, |above| beside.max(density[above]));
            // If next to nothing is lost, the upper bound may round to below the lower one.
            density[cell.index] = guess.min(cell.measured + 1.0 - cell.capacity).max(cell.measured);
        }
    }

    /// Replaces what [`Self::add_lost_weight`] added by the solids' whole share.
    pub fn count_solids_as_full(&self, density: &mut [f32]) {
        self.cells
            .iter()
            .for_each(|cell| density[cell.index] = cell.measured + 1.0 - cell.capacity);
    }

    /// Makes the cells inside solids count as liquid where they touch it, and as air elsewhere.
    pub fn extend_into_solids<const D: usize>(&self, solids: &Solids<D>, density: &mut [f32]) {
        let grid = &solids.grid;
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
    solids.grid.grow(solids.window, 2).within(solids.grid.cells)
}

/// The weight that each cell's density lacks, because the seeds that would give it are in a solid.
fn lost_weight<const D: usize>(
    solids: &Solids<D>,
    pattern: &Pattern<D>,
    is_fluid: impl Fn([f64; D]) -> bool + Sync,
) -> Field {
    let grid = &solids.grid;
    // For each cell, what it takes from the 3^D cells around it, x fastest.
    let losses = grid.collect_in(window(solids), |point, cell| {
        if solids.distance[cell].abs() >= NEAR {
            return None;
        }
        let mut loss = None;
        for seed in pattern.seeds(point).filter(|&x| !is_fluid(x)) {
            let loss = loss.get_or_insert([0.0; 27]);
            let offset: [f64; D] = from_fn(|axis| seed[axis] - point[axis] as f64 - 0.5);
            for corner in 0..1 << D {
                let (mut place, mut weight) = (0, 1.0);
                for axis in (0..D).rev() {
                    let is_beside = corner >> axis & 1 == 1;
                    place =
                        3 * place + if is_beside { 2 * usize::from(offset[axis] > 0.0) } else { 1 };
                    weight *= if is_beside { offset[axis].abs() } else { 1.0 - offset[axis].abs() };
                }
                loss[place] += weight;
            }
        }
        Some((cell, loss?.map(|weight: f64| weight as f32 / pattern.per_cell() as f32)))
    });
    let (mut lost, steps): (_, Vec<_>) =
        (grid.field(), offsets::<D>(1).map(|offset| grid.ghost_index(offset)).collect());
    for (cell, loss) in &losses {
        for (step, weight) in steps.iter().zip(loss) {
            lost[cell + step - grid.index([0; D])] += weight;
        }
    }
    grid.fold_ghosts(Site::Cell, &mut lost);
    lost
}

/// A cell's weights at each height of the seed pattern, from the bottom up: those of the seeds that
/// are in the fluid, and those of all. A level surface fills them in that order.
struct Profile(Vec<[f32; 2]>);

impl Profile {
    /// There is none under a ceiling, where a small error in the density would be a large one in height.
    fn new<const D: usize>(
        grid: &Grid<D>,
        pattern: &Pattern<D>,
        up: Up,
        cell: [usize; D],
        is_fluid: impl Fn([f64; D]) -> bool,
    ) -> Option<Self> {
        let count = pattern.per_cell() as f64;
        let mut layers = BTreeMap::<i64, [f32; 2]>::new();
        for offset in offsets::<D>(1) {
            // Past a side lies the cell's own mirror image.
            let along = |axis: usize| from_fn(|other| if other == axis { offset[axis] } else { 0 });
            let next: [_; D] =
                from_fn(|axis| grid.shifted(Site::Cell, cell, along(axis)).map(|next| next[axis]));
            let source = from_fn(|axis| next[axis].unwrap_or(cell[axis]));
            for seed in pattern.seeds(source) {
                let displacement: [f64; D] = from_fn(|axis| {
                    let within = seed[axis] - source[axis] as f64 - 0.5;
                    offset[axis] as f64 + if next[axis].is_some() { within } else { -within }
                });
                let weight = (displacement
                    .iter()
                    .map(|x| (1.0 - x.abs()).max(0.0))
                    .product::<f64>()
                    / count) as f32;
                if weight > 0.0 {
                    let height = displacement[up.axis] * [-1.0, 1.0][up.end];
                    let layer = layers.entry((2.0 * count * height).round() as i64).or_default();
                    layer[0] += if is_fluid(seed) { weight } else { 0.0 };
                    layer[1] += weight;
                }
            }
        }
        let [open, all] = [0, 1].map(|n| layers.range(1..).map(|(_, layer)| layer[n]).sum::<f32>());
        (open > HEADROOM * all).then(|| Self(layers.into_values().collect()))
    }

    /// The density that the cell would have without the solids, given the one that it has.
    fn add_lost_weight(&self, mut measured: f32) -> f32 {
        let mut density = 0.0;
        for &[open, all] in &self.0 {
            if measured < ROUNDING {
                break;
            }
            density += if measured < open { all * measured / open } else { all };
            measured -= open;
        }
        density
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_that_loses_less_than_rounding_keeps_its_density() {
        let cell = CutCell {
            index: 0,
            capacity: 1.0,
            donor: Some(1),
            profile: None,
            above: None,
            measured: 0.0,
        };
        // In single precision `(0.3 + 1) - 1 < 0.3`.
        let mut density = [0.3, 1.0];
        SolidDensity { cells: vec![cell], solid_cells: Vec::new() }.add_lost_weight(&mut density);
        assert_eq!(density, [0.3, 1.0]);
    }
}
