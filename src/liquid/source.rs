//! Pours liquid from a region.
//!
//! Think of the seed pattern sliding through the region at the source's velocity. Each seed that
//! enters the region becomes a particle, so the source pours its cross-section times its speed, at
//! exactly the full density.

use std::array::from_fn;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::MovingSource;
use crate::fluid::{Flip, Pattern, Region, VelocitySource, is_on};
use crate::geometry::Shape;
use crate::grid::parallel::over_range;
use crate::grid::{Grid, Lattice, Site, offsets, to_dvec3};
use crate::particles::{Particles, Volume};
use crate::solids::Chambers;

/// The farthest that the pattern slides between two looks at it, in cells.
pub(super) const STRIDE: f64 = 0.5;

/// Enough looks for 50 cells a step, beyond which a run is warned that it means little.
const MAX_LOOKS: f64 = 100.0;

/// A node with this many times its share of particles takes no more.
pub(super) const CROWDED: usize = 2;

pub(crate) struct LiquidSource<const D: usize> {
    shape: Shape,
    pattern: Pattern<D>,
    /// The resting pattern's seeds in the region, by their nearest node.
    seeds: BTreeMap<usize, Vec<[f32; D]>>,
    /// The cells whose seeds can slide into the region.
    cells: Vec<[isize; D]>,
    pub inflow: VelocitySource<D>,
    /// Whether it had no room to pour into when it was last on.
    pub choked: bool,
    /// If it moves. The shape, the seeds and the cells are then those of time 0.
    pub moving: Option<MovingSource>,
}

pub(super) fn nearest_node<const D: usize>(grid: &Grid<D>, x: [f32; D]) -> usize {
    grid.index(x.map(|x| (x + 0.5) as usize))
}

impl<const D: usize> LiquidSource<D> {
    /// `seeds` are the pattern's seeds in `shape`.
    pub fn new(
        grid: &Grid<D>,
        shape: Shape,
        pattern: Pattern<D>,
        seeds: Vec<[f32; D]>,
        inflow: VelocitySource<D>,
    ) -> Self {
        let mut grouped = BTreeMap::<_, Vec<_>>::new();
        for seed in seeds {
            grouped.entry(nearest_node(grid, seed)).or_default().push(seed);
        }
        let around = |&node: &usize| {
            let node = grid.point(node);
            offsets::<D>(2)
                .map(move |offset| from_fn(|axis| node[axis] as isize + offset[axis] - 1))
        };
        let cells = grouped.keys().flat_map(around).collect::<BTreeSet<_>>().into_iter().collect();
        Self { shape, pattern, seeds: grouped, cells, inflow, choked: false, moving: None }
    }

    /// If it moves, gives it the faces that a step ending at this time left it with.
    pub fn recall_place(&mut self, place: (&Grid<D>, &Lattice), time: f64) {
        if let Some(MovingSource { nozzle, .. }) = &self.moving
            && self.inflow.active.start <= time
        {
            self.inflow.cover(place, nozzle, &[nozzle.moving.at(time.min(self.inflow.active.end))]);
        }
    }

    /// Whether it pours during a step.
    pub fn is_on(&self, step: &Range<f64>) -> bool {
        is_on(&self.inflow.active, step) && !self.choked
    }

    /// Whether the source lies in a sealed chamber that has all the particles that it can hold.
    pub fn is_choked(
        &self,
        chambers: &Chambers<D>,
        particles: &Particles<D>,
        lattice: &Lattice,
        time: f64,
    ) -> bool {
        let grid = &chambers.solids.grid;
        let cell =
            |x: [f32; D]| grid.index(from_fn(|axis| (x[axis] as usize).min(grid.cells[axis] - 1)));
        let moved = self.moving.as_ref().map(|source| {
            Region::new(grid, lattice, Site::Cell, &source.nozzle.moving.at(time).shape)
        });
        let still =
            self.seeds.values().flatten().map(|&seed| cell(seed)).filter(|_| moved.is_none());
        let mut cells = still.chain(moved.iter().flat_map(Region::indices));
        let Some(chamber) =
            cells.find(|&cell| chambers.solids.holds_fluid(cell)).map(|cell| chambers.of(cell))
        else {
            return false;
        };
        let capacity = (chambers.volumes.0[chamber] * self.pattern.per_cell() as f64) as usize;
        let within = |&n: &usize| chambers.of(cell(particles.at(n))) == chamber;
        let count = |range: Range<usize>| range.filter(within).count() as u64;
        !chambers.vented[chamber]
            && particles.len() >= capacity
            && over_range(0..particles.len(), 1 << 14, &count) >= capacity as u64
    }

    /// Adds a step's particles to the sorted set, and gives the source's velocity to all whose
    /// nearest node has one of its seeds. `fluid` is the whole domain's.
    pub fn pour(&mut self, flip: &mut Flip<D>, fluid: Volume<D>, step: &Range<f64>) {
        if let Some(moving) = &mut self.moving {
            return moving.pour((&self.pattern, &mut self.inflow), flip, fluid, step);
        }
        let volume = Volume { shape: Some(&self.shape), ..fluid };
        let Flip { particles, sorter, .. } = flip;
        let per_cell = self.pattern.per_cell();
        let first = step.start <= self.inflow.active.start;
        for (&node, seeds) in &self.seeds {
            let present = sorter.around(node);
            for (n, column) in particles.velocity.iter_mut().enumerate() {
                column[present.clone()].fill(self.inflow.velocity.get(n).copied().unwrap_or(0.0));
            }
            // The region is filled at first. Later only empty nodes are refilled, unless a seed is about to enter.
            let settled = |seed: &[f32; D]| {
                volume.contains(self.slide(volume, seed.map(f64::from), step.start - step.end))
            };
            if first || (present.is_empty() && seeds.len() == per_cell && seeds.iter().all(settled))
            {
                let missing = seeds
                    .iter()
                    .filter(|seed| volume.is_fluid(seed.map(f64::from)))
                    .skip(present.len());
                missing.for_each(|&seed| particles.push(seed, 0.0, &self.inflow.velocity));
            }
        }
        if !first {
            let has_room = |x: &[f32; D]| {
                sorter.around(nearest_node(&volume.solids.grid, *x)).len() < CROWDED * per_cell
            };
            self.entering(volume, step)
                .into_iter()
                .filter(has_room)
                .for_each(|x| particles.push(x, 0.0, &self.inflow.velocity));
        }
    }

    fn slide(&self, volume: Volume<D>, x: [f64; D], seconds: f64) -> [f64; D] {
        from_fn(|axis| {
            x[axis] + f64::from(self.inflow.velocity[axis]) * seconds / volume.lattice.cell_size
        })
    }

    /// Where the seeds that enter the region during a step are at its end.
    fn entering(&self, volume: Volume<D>, step: &Range<f64>) -> Vec<[f32; D]> {
        let slid = |x: [f64; D], seconds: f64| self.slide(volume, x, seconds);
        let span = step.end.min(self.inflow.active.end) - step.start;
        let looks = (to_dvec3(slid([0.0; D], span)).length() / STRIDE).ceil().min(MAX_LOOKS);
        let mut entering = Vec::new();
        for look in 1..=looks as usize {
            let time = step.start + span * look as f64 / looks;
            let shift = slid([0.0; D], time - self.inflow.active.start);
            entering.extend(over_range(0..self.cells.len(), 64, &|range| {
                let mut found = Vec::new();
                for cell in &self.cells[range] {
                    for seed in self.pattern.seeds([0; D]) {
                        let x = from_fn(|axis| {
                            seed[axis] + cell[axis] as f64 + shift[axis].rem_euclid(1.0)
                        });
                        let enters = volume.contains(x) && !volume.contains(slid(x, -span / looks));
                        let end = slid(x, step.end - time);
                        if enters && volume.is_fluid(end) {
                            found.push(end.map(|x| x as f32));
                        }
                    }
                }
                found
            }));
        }
        entering
    }
}
