//! The liquid's level set, from the density of its particles.
//!
//! Particles are spread to the cells' centres with multilinear weights. Under a flat surface a
//! distance `d` below a centre that gives `(1 - d)² / 2` of the full density, which is inverted.

use std::collections::{HashMap, VecDeque};

use crate::fluid::Pattern;
use crate::geometry::Solids;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Field, Grid, Site, offsets};

/// How many cells along the horizontal a density is carried towards a solid.
const SHORE_WIDTH: usize = 16;

/// A cell that liquid surrounds is a bubble only if its density is below this.
const BUBBLE: f32 = 0.1;

/// Which way is up: an axis, and 1 for its upper end or 0 for its lower.
pub(crate) type Up = (usize, usize);

/// The cells whose weights reach into a solid, where there are no particles to count.
///
/// Such a cell's density lies between what it has and that plus the solid's share. Within those
/// bounds it takes the density of its horizontal neighbours. That is exact in a pool at rest, so the
/// surface meets any solid level, and the pool stays at rest.
#[derive(Default)]
pub(super) struct Shore {
    /// Ordered so that each comes after those that it reads.
    cells: Vec<ShoreCell>,
    /// Cells that hold no fluid, beside ones that do.
    sunken: Vec<usize>,
}

struct ShoreCell {
    index: usize,
    /// The density when it is full.
    capacity: f32,
    /// A horizontal neighbour that is nearer to the open water.
    seaward: Option<usize>,
    above: Option<usize>,
    /// What it had before [`Shore::complete`].
    measured: f32,
}

impl Shore {
    /// `is_fluid` tells where particles can be.
    pub fn new<const D: usize>(
        solids: &Solids<D>,
        pattern: &Pattern<D>,
        up: Up,
        is_fluid: impl Fn([f64; D]) -> bool + Sync,
    ) -> Self {
        let grid = &solids.grid;
        let near = |cell: usize| solids.distance[cell].abs() < 3.5;
        // The sites that each cell near a solid has lost to it.
        let losses = grid.collect(grid.cells, |point, cell| {
            near(cell).then(|| {
                (point, pattern.sites(point).filter(|&x| !is_fluid(x)).collect::<Vec<_>>())
            })
        });
        let mut lost = grid.field();
        for (point, sites) in losses.iter().filter(|(_, sites)| !sites.is_empty()) {
            for offset in offsets::<D>(1) {
                let cell: [isize; D] =
                    std::array::from_fn(|axis| point[axis] as isize + offset[axis]);
                let weight = |x: &[f64; D]| {
                    (0..D)
                        .map(|axis| (1.0 - (x[axis] - cell[axis] as f64 - 0.5).abs()).max(0.0))
                        .product::<f64>()
                };
                lost[grid.ghost_index(cell)] +=
                    sites.iter().map(weight).sum::<f64>() as f32 / pattern.per_cell() as f32;
            }
        }
        grid.fold_ghosts(Site::Cell, &mut lost, true);

        let shore = grid.collect(grid.cells, |_, cell| {
            (lost[cell] > 0.0 && solids.holds_fluid(cell)).then_some(cell)
        });
        let across = |cell: usize, side: usize| {
            let (axis, end) = (side / 2, side % 2);
            let next = grid.neighbour(Site::Cell, grid.point(cell), axis, end)?;
            (solids.open[axis][cell + end * grid.strides[axis]] > 0.0).then(|| grid.index(next))
        };
        let beside = |cell: usize| {
            (0..2 * D).filter(|side| side / 2 != up.0).filter_map(move |side| across(cell, side))
        };
        let mut queue: VecDeque<_> = shore
            .iter()
            .filter_map(|&cell| Some((cell, beside(cell).find(|&next| lost[next] == 0.0)?, 1)))
            .collect();
        let (mut seaward, mut order) = (HashMap::new(), Vec::new());
        while let Some((cell, source, width)) = queue.pop_front() {
            if width <= SHORE_WIDTH && lost[cell] > 0.0 && !seaward.contains_key(&cell) {
                seaward.insert(cell, source);
                order.push(cell);
                queue.extend(beside(cell).map(|next| (next, cell, width + 1)));
            }
        }
        order.extend(shore.iter().filter(|cell| !seaward.contains_key(cell)));
        // From the top down; the sort is stable, so each level keeps its order from the sea inwards.
        order.sort_by_key(|&cell| grid.point(cell)[up.0] as isize * (1 - 2 * up.1 as isize));
        let describe = |index: usize| ShoreCell {
            index,
            capacity: (1.0 - lost[index]).max(0.0),
            seaward: seaward.get(&index).copied(),
            above: across(index, 2 * up.0 + up.1),
            measured: 0.0,
        };
        let sunken = grid.collect(grid.cells, |_, cell| {
            (near(cell) && !solids.holds_fluid(cell)).then_some(cell)
        });
        Self { cells: order.into_iter().map(describe).collect(), sunken }
    }

    /// Adds the solids' share to the densities.
    pub fn complete(&mut self, density: &mut [f32]) {
        for cell in &mut self.cells {
            cell.measured = density[cell.index];
            let scaled = cell.measured / cell.capacity.max(0.05);
            let level = cell.seaward.map_or(scaled, |seaward| density[seaward]);
            // Liquid rests on liquid, even in a film too thin to have a sea.
            let guess = cell.above.map_or(level, |above| level.max(density[above]));
            density[cell.index] = guess.clamp(cell.measured, cell.measured + 1.0 - cell.capacity);
        }
    }

    /// Sets the density's excess over a full cell's, as if the solids' share were full.
    pub fn excess(&self, density: &mut [f32]) {
        self.cells
            .iter()
            .for_each(|cell| density[cell.index] = cell.measured + 1.0 - cell.capacity);
    }

    /// Makes the cells inside solids count as liquid where they touch it, and as air elsewhere.
    pub fn flood_solids<const D: usize>(&self, solids: &Solids<D>, density: &mut [f32]) {
        let grid = &solids.grid;
        for &cell in &self.sunken {
            let fluid = grid
                .neighbours(Site::Cell, grid.point(cell))
                .map(|next| grid.index(next))
                .filter(|&next| solids.holds_fluid(next));
            density[cell] = fluid.map(|next| density[next].min(1.0)).fold(0.0, f32::max);
        }
    }
}

/// Sets the signed distance in cells, within ±1, from a density that has its ghosts.
/// Away from the surface it is exactly ±1, whatever the density's noise.
pub(super) fn level_from_density<const D: usize>(
    grid: &Grid<D>,
    density: &Field,
    level: &mut Field,
) {
    for_chunks!(grid, grid.cells, [out = level], |at| {
        let here = at.load(density);
        let (mut least, mut most) = (at.splat(1.0), at.splat(0.0));
        for stride in grid.strides {
            let (below, above) = (at.below(density, stride), at.above(density, stride));
            (least, most) = (least.min(below.min(above)), most.max(below.max(above)));
        }
        let offset = -((here.min(-here + 1.0)).at_least(0.0) * 2.0).sqrt() + 1.0;
        let distance = Lanes::select(here.above(0.5), -offset, offset);
        let distance = Lanes::select(!most.max(here).above(0.5), at.splat(1.0), distance);
        at.write(
            out,
            Lanes::select(least.above(0.5) & here.above(BUBBLE), at.splat(-1.0), distance),
        );
    });
    grid.mirror(Site::Cell, level);
}

/// Sets each node to the least level of the cells around it.
pub(super) fn least_around_nodes<const D: usize>(grid: &Grid<D>, level: &Field, nodes: &mut Field) {
    for_chunks!(grid, grid.extent(Site::Node), [out = nodes], |at| {
        let mut least = at.load(level);
        for corner in 1..1usize << D {
            least = least.min(
                at.below(level, (0..D).map(|axis| (corner >> axis & 1) * grid.strides[axis]).sum()),
            );
        }
        at.write(out, least);
    });
}
