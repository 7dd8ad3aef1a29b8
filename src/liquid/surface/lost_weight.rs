//! The weight that each cell's density lacks, because the seeds that would give it are in a solid.

use std::array::from_fn;

use crate::fluid::Pattern;
use crate::grid::{Grid, Window, points};
use crate::solids::Solids;

/// A cell whose lowest node is farther from a solid than this, in cells, loses no weight to it. The
/// surface that particles see lies up to a cell from the grid's, and a cell's diagonal adds √3.
pub(super) const NEAR: f32 = 3.5;

/// A cell tells the height of a surface only if this share of the weights above its centre is open.
const HEADROOM: f32 = 0.2;

/// A density below this is the rounding error of the particles' weights.
const ROUNDING: f32 = 1e-5;

/// The side of the domain that is on top.
#[derive(Clone, Copy)]
pub(super) struct Up {
    pub axis: usize,
    pub end: usize,
}

/// A cell's weights lie in layers, one for each height of the seeds within a cell of its centre. A level surface
/// fills them from the bottom up.
#[derive(Default)]
pub(super) struct LostWeight {
    /// Each layer's weight without solids.
    whole: Vec<f32>,
    /// What each layer loses: for the cells that lose nothing, and then for each other cell that holds fluid.
    layers: Vec<f32>,
    totals: Vec<f32>,
    /// Each cell's place in those.
    places: Vec<u32>,
}

impl LostWeight {
    /// `is_fluid` tells where particles can be. The window holds the cells whose seeds may be lost.
    pub fn new<const D: usize>(
        solids: &Solids<D>,
        window: Window<D>,
        (pattern, up): (&Pattern<D>, Up),
        is_fluid: impl Fn([f64; D]) -> bool + Sync,
    ) -> Self {
        let (grid, count) = (solids.grid(), pattern.per_cell());
        // An odd number of seeds has one at the centre's height.
        let phase = if count % 2 == 0 { 0.5 } else { 0.0 };
        let layer = |height: f64| {
            (((height + 1.0) * count as f64 - phase + 0.5) as usize).min(2 * count - 1)
        };
        let losses = grid.collect_in(window, |point, cell| {
            if solids.distance()[cell].abs() >= NEAR {
                return None;
            }
            let mut lost = pattern.seeds(point).filter(|&x| !is_fluid(x)).peekable();
            lost.peek()?;
            let (takers, mut losses) = (takers(solids, point), Vec::new());
            if takers.iter().all(Option::is_none) {
                return None;
            }
            for seed in lost {
                let offset: [f64; D] = from_fn(|axis| seed[axis] - point[axis] as f64 - 0.5);
                for corner in 0..1 << D {
                    let (mut place, mut weight) = (0, 1.0);
                    for axis in (0..D).rev() {
                        let is_beside = corner >> axis & 1 == 1;
                        place = 3 * place
                            + if is_beside { 2 * usize::from(offset[axis] > 0.0) } else { 1 };
                        weight *=
                            if is_beside { offset[axis].abs() } else { 1.0 - offset[axis].abs() };
                    }
                    let Some(taker) = takers[place].filter(|_| weight > 0.0) else { continue };
                    let mut height = offset[up.axis];
                    if corner >> up.axis & 1 == 1 {
                        // Past a side, the cell takes from the seed's mirror image.
                        let is_mirrored =
                            beside(grid, point, up.axis, usize::from(height > 0.0)).is_none();
                        height = (height - height.signum()) * if is_mirrored { -1.0 } else { 1.0 };
                    }
                    losses.push((
                        taker,
                        layer(height * [-1.0, 1.0][up.end]) as u32,
                        (weight / count as f64) as f32,
                    ));
                }
            }
            Some(losses)
        });
        let whole = (0..2 * count).map(|layer| {
            (1.0 - ((layer as f64 + phase) / count as f64 - 1.0).abs()) / count as f64
        });
        let (mut layers, mut totals, mut places) =
            (vec![0.0; 2 * count], vec![0.0], vec![0; grid.len()]);
        for (cell, layer, weight) in losses.into_iter().flatten() {
            let place = &mut places[cell as usize];
            if *place == 0 {
                *place = totals.len() as u32;
                totals.push(0.0);
                layers.resize(layers.len() + 2 * count, 0.0);
            }
            totals[*place as usize] += weight;
            layers[*place as usize * 2 * count + layer as usize] += weight;
        }
        Self { whole: whole.map(|weight| weight as f32).collect(), layers, totals, places }
    }

    pub fn total(&self, cell: usize) -> f32 {
        self.totals[self.places[cell] as usize]
    }

    /// Each of a cell's layers from the bottom up: its whole weight, and what it loses.
    fn layers(&self, cell: usize) -> impl Iterator<Item = (f32, f32)> {
        let lost = &self.layers[self.places[cell] as usize * self.whole.len()..];
        self.whole.iter().copied().zip(lost.iter().copied())
    }

    /// What a cell loses below the surface of a clear cell at its height that has this density.
    pub fn below(&self, cell: usize, mut density: f32) -> f32 {
        let mut sum = 0.0;
        for (whole, lost) in self.layers(cell) {
            if density <= 0.0 {
                break;
            }
            sum += if density < whole { lost * density / whole } else { lost };
            density -= whole;
        }
        sum
    }

    /// The density that a cell would have without the solids, given the one that it has. There is none under a
    /// ceiling, where a small error in the density would be a large one in height.
    pub fn restored(&self, cell: usize, mut measured: f32) -> Option<f32> {
        let above = self.layers(cell).skip(self.whole.len() / 2);
        if above.map(|(whole, lost)| (1.0 - HEADROOM) * whole - lost).sum::<f32>() <= 0.0 {
            return None;
        }
        let mut density = 0.0;
        for (whole, lost) in self.layers(cell) {
            if measured < ROUNDING {
                break;
            }
            let open = whole - lost;
            density += if measured < open { whole * measured / open } else { whole };
            measured -= open;
        }
        Some(density)
    }
}

/// The `3^D` cells that take weight from a cell's seeds, x fastest, as far as they hold fluid.
fn takers<const D: usize>(solids: &Solids<D>, cell: [usize; D]) -> [Option<u32>; 27] {
    let grid = solids.grid();
    let along: [[usize; 3]; D] = from_fn(|axis| {
        let [lower, upper] = [0, 1].map(|end| beside(grid, cell, axis, end).unwrap_or(cell[axis]));
        [lower, cell[axis], upper]
    });
    let mut takers = [None; 27];
    for (taker, place) in takers.iter_mut().zip(points([3; D])) {
        let index = grid.index(from_fn(|axis| along[axis][place[axis]]));
        *taker = solids.holds_fluid(index).then_some(index as u32);
    }
    takers
}

/// The coordinate of the next cell down (`end` 0) or up an axis, unless a side is in the way.
fn beside<const D: usize>(
    grid: &Grid<D>,
    cell: [usize; D],
    axis: usize,
    end: usize,
) -> Option<usize> {
    let count = grid.cells()[axis];
    match (cell[axis] + 2 * end).wrapping_sub(1) {
        next if next < count => Some(next),
        _ => grid.periodic(axis).then_some((1 - end) * (count - 1)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::{Side, Site};

    /// Counts the seeds under a level directly, as the particles' transfer does.
    #[test]
    fn what_is_counted_and_what_is_lost_make_the_density_of_a_clear_cell() {
        for (count, side) in [(8, Side::Wall), (5, Side::Wall), (8, Side::Periodic)] {
            let grid = Grid::new([8, 7, 6], [[side; 2], [Side::Wall; 2], [side; 2]]);
            // A ball through the floor, and through both sides along x.
            let across = |x: f64| (x - 0.6).abs().min(8.6 - x);
            let distance = |x: [f64; 3]| across(x[0]).hypot(x[1] - 2.2).hypot(x[2] - 3.1) - 2.4;
            let (solids, pattern) = (Solids::from_fn(grid, distance), Pattern::new(&grid, count));
            let is_fluid = |x| {
                solids.distance()[grid.index(from_fn(|a| (x as [f64; 3])[a].round() as usize))]
                    > 0.0
            };
            let lost = LostWeight::new(
                &solids,
                Window::whole(grid.cells()),
                (&pattern, Up { axis: 1, end: 1 }),
                is_fluid,
            );
            let density = |keep: &dyn Fn([f64; 3]) -> bool| {
                let mut field = grid.field();
                for x in
                    points(grid.cells()).flat_map(|cell| pattern.seeds(cell)).filter(|&x| keep(x))
                {
                    for corner in points([2; 3]) {
                        let cell: [isize; 3] =
                            from_fn(|a| (x[a] - 0.5).floor() as isize + corner[a] as isize);
                        let weight: f64 =
                            (0..3).map(|a| 1.0 - (x[a] - cell[a] as f64 - 0.5).abs()).product();
                        field[grid.ghost_index(cell)] += (weight / count as f64) as f32;
                    }
                }
                grid.fold_ghosts(Site::Cell, &mut field);
                field
            };
            let mut cut = 0;
            for level in [1.3, 2.55, 3.8, 7.0] {
                let (clear, counted) =
                    (density(&|x| x[1] < level), density(&|x| x[1] < level && is_fluid(x)));
                for cell in points(grid.cells())
                    .map(|cell| grid.index(cell))
                    .filter(|&cell| solids.holds_fluid(cell))
                {
                    assert!(
                        (counted[cell] + lost.below(cell, clear[cell]) - clear[cell]).abs() < 1e-5
                    );
                    cut += usize::from(clear[cell] - counted[cell] > 0.1);
                }
            }
            assert!(cut > 50);
        }
    }
}
