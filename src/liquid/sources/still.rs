//! Pours liquid from a source that stands still.

use std::array::from_fn;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::seeds::{MAX_CROWDING, MAX_SUBSTEP, nearest_node, starts_during};
use crate::fluid::{Flip, Pattern, Source};
use crate::geometry::Shape;
use crate::grid::parallel::over_range;
use crate::grid::{Grid, Lattice, offsets, to_dvec3};
use crate::liquid::volume::add_volume;
use crate::particles::{State, Volume};

/// Enough substeps for 50 cells a step, beyond which a run is warned that it means little.
const MAX_SUBSTEPS: f64 = 100.0;

pub(super) struct StillSeeds<const D: usize> {
    /// The seeds that are in the source before the pattern slides, by their nearest node.
    by_node: BTreeMap<usize, Vec<[f32; D]>>,
    /// The cells whose seeds can slide into the source.
    nearby_cells: Vec<[isize; D]>,
    /// The volume that the stream should have added so far, less what it has, in cells.
    pub owed: f64,
}

/// The seed pattern's motion.
#[derive(Clone, Copy)]
struct Slide<const D: usize> {
    /// In m/s.
    velocity: [f32; D],
    cell_size: f64,
}

impl<const D: usize> Slide<D> {
    /// Where a seed is after so many seconds, in cells.
    fn after(self, x: [f64; D], seconds: f64) -> [f64; D] {
        from_fn(|axis| x[axis] + f64::from(self.velocity[axis]) * seconds / self.cell_size)
    }
}

impl<const D: usize> StillSeeds<D> {
    pub fn new(grid: &Grid<D>, lattice: &Lattice, shape: &Shape, pattern: &Pattern<D>) -> Self {
        let mut by_node = BTreeMap::<_, Vec<_>>::new();
        for seed in pattern.seeds_inside(grid, lattice, shape, [0.0; D], &|_| true) {
            by_node.entry(nearest_node(grid, seed)).or_default().push(seed);
        }
        let mut nearby_cells = BTreeSet::new();
        for node in by_node.keys().map(|&node| grid.point(node)) {
            for offset in offsets::<D>(2) {
                nearby_cells.insert(from_fn(|axis| node[axis] as isize + offset[axis] - 1));
            }
        }
        Self { by_node, nearby_cells: nearby_cells.into_iter().collect(), owed: 0.0 }
    }

    /// Adds a step's particles to the sorted set, and gives the source's velocity to every particle
    /// whose nearest node has one of the seeds. `fluid` is the whole domain's.
    ///
    /// The stream adds `flux`, which is in m/s through a cell's face, whatever the count of
    /// its particles. Returns the volume beyond that count, in cells.
    pub fn pour(
        &mut self,
        source: &Source,
        pattern: &Pattern<D>,
        flip: &mut Flip<D>,
        fluid: Volume<D>,
        flux: f64,
        step: &Range<f64>,
    ) -> f64 {
        let volume = Volume { shape: Some(source.rest_shape()), ..fluid };
        let velocity: [f32; D] = from_fn(|axis| source.outflow().velocity[axis] as f32);
        let slide = Slide { velocity, cell_size: fluid.lattice.cell_size };
        let (particles, sorter) = flip.particles_and_sorter();
        let per_cell = pattern.per_cell();
        let is_first_step = starts_during(source, step);

        let mut holes = Vec::new();
        for (&node, seeds) in &self.by_node {
            let present = sorter.around(node);
            for (n, column) in particles.velocity.iter_mut().enumerate() {
                column[present.clone()].fill(if n < D { velocity[n] } else { 0.0 });
            }
            // The source is filled when it starts. Later only empty nodes are filled again, and only
            // those into which no seed is about to slide.
            let was_inside = |seed: &[f32; D]| {
                volume.contains(slide.after(seed.map(f64::from), step.start - step.end))
            };
            let is_hole = present.is_empty() && seeds.len() == per_cell;
            let in_fluid = seeds.iter().filter(|seed| volume.is_fluid(seed.map(f64::from)));
            if is_first_step {
                for &seed in in_fluid.skip(present.len()) {
                    particles.spawn(seed, 0.0, &velocity, State::Moving);
                }
            } else if is_hole && seeds.iter().all(was_inside) {
                holes.extend(in_fluid.copied());
            }
        }

        // The particles from here on are part of the stream.
        let first_new = particles.len();
        let span = source.active_part(step);
        let particle_volume = pattern.particle_volume();
        self.owed += flux * (span.end - span.start) / slide.cell_size;
        for x in self.entering(source, pattern, slide, volume, step) {
            if sorter.around(nearest_node(fluid.solids.grid(), x)).len() < MAX_CROWDING * per_cell {
                particles.spawn(x, 0.0, &velocity, State::Moving);
                self.owed -= particle_volume;
            }
        }
        for seed in holes.into_iter().take((self.owed / particle_volume) as usize) {
            particles.spawn(seed, 0.0, &velocity, State::Moving);
            self.owed -= particle_volume;
        }

        let mut in_source: Vec<_> = self.by_node.keys().map(|&node| sorter.around(node)).collect();
        in_source.push(first_new..particles.len());
        let remainder = add_volume(particles, &in_source, self.owed, particle_volume);
        self.owed -= remainder;
        remainder
    }

    /// Where the seeds that enter the source during a step are at the step's end.
    fn entering(
        &self,
        source: &Source,
        pattern: &Pattern<D>,
        slide: Slide<D>,
        volume: Volume<D>,
        step: &Range<f64>,
    ) -> Vec<[f32; D]> {
        let span = source.active_part(step);
        let duration = span.end - span.start;
        let travel = to_dvec3(slide.after([0.0; D], duration)).length();
        let substeps = (travel / MAX_SUBSTEP).ceil().min(MAX_SUBSTEPS);
        let mut entering = Vec::new();
        for substep in 1..=substeps as usize {
            let time = span.start + duration * substep as f64 / substeps;
            let shift = slide.after([0.0; D], time - source.active().start);
            entering.extend(over_range(0..self.nearby_cells.len(), 64, &|range| {
                let mut found = Vec::new();
                for cell in &self.nearby_cells[range] {
                    for seed in pattern.seeds([0; D]) {
                        let x = from_fn(|axis| {
                            seed[axis] + cell[axis] as f64 + shift[axis].rem_euclid(1.0)
                        });
                        let earlier = slide.after(x, -duration / substeps);
                        let at_end = slide.after(x, step.end - time);
                        if volume.contains(x)
                            && !volume.contains(earlier)
                            && volume.is_fluid(at_end)
                        {
                            found.push(at_end.map(|x| x as f32));
                        }
                    }
                }
                found
            }));
        }
        entering
    }
}
