//! Pours liquid from a source that moves.

use std::array::from_fn;
use std::ops::Range;

use glam::DVec3;

use super::seeds::{MAX_CROWDING, MAX_SUBSTEP, nearest_node, starts_during};
use crate::fluid::sources::Outflow;
use crate::fluid::{Flip, Pattern, Region, Source};
use crate::geometry::PosedShape;
use crate::grid::{Site, from_dvec3, to_dvec3};
use crate::particles::{State, Volume};

#[derive(Default)]
pub(super) struct MovingSeeds {
    /// How far the pattern has slid, in cells, less any whole ones.
    pub shift: [f64; 3],
}

impl MovingSeeds {
    /// Adds a step's particles to the sorted set, and gives the source's velocity to every particle
    /// that is in it at the step's end. `fluid` is the whole domain's.
    pub fn pour<const D: usize>(
        &mut self,
        source: &Source,
        pattern: &Pattern<D>,
        flip: &mut Flip<D>,
        fluid: Volume<D>,
        step: &Range<f64>,
    ) {
        let path = source.path().expect("the source moves");
        let grid = fluid.solids.grid();
        let lattice = fluid.lattice;
        let span = source.active_part(step);
        let (particles, sorter) = flip.particles_and_sorter();
        let outflow_at = |posed: &PosedShape, x: [f32; D]| {
            source.outflow_at(posed, lattice.to_scene(to_dvec3(x.map(f64::from))))
        };

        let last = path.at(span.end);
        for node in Region::new(grid, lattice, Site::Node, &last.shape).indices() {
            for particle in sorter.around(node) {
                let velocity = outflow_at(&last, particles.at(particle));
                for (n, column) in particles.velocity.iter_mut().enumerate() {
                    column[particle] = if n < D { velocity[n] as f32 } else { 0.0 };
                }
            }
        }

        // A seed that is born at `time` is carried on to the step's end. It is left out if the node
        // there has `max_present` particles already.
        let mut spawn =
            |posed: &PosedShape, time: f64, seeds: Vec<[f32; D]>, max_present: usize| {
                for seed in seeds {
                    let velocity = outflow_at(posed, seed);
                    let travel = velocity * (step.end - time) / lattice.cell_size;
                    let at_end = from_fn(|axis| (f64::from(seed[axis]) + travel[axis]) as f32);
                    if fluid.is_fluid(at_end.map(f64::from))
                        && sorter.around(nearest_node(grid, at_end)).len() < max_present
                    {
                        particles.spawn(
                            at_end,
                            0.0,
                            &velocity.as_vec3().to_array()[..D],
                            State::Moving,
                        );
                    }
                }
            };

        let mut before = path.at(span.start);
        if starts_during(source, step) {
            let is_fluid = |x| fluid.is_fluid(x);
            let seeds = pattern.seeds_inside(grid, lattice, &before.shape, [0.0; D], &is_fluid);
            spawn(&before, span.start, seeds, pattern.per_cell().div_ceil(2));
        }
        let Outflow { velocity, inheritance } = source.outflow();
        for substep in path.substeps(&span, velocity.length(), MAX_SUBSTEP * lattice.cell_size) {
            let now = path.at(substep.end);
            let inherited = inheritance * (now.shape.middle() - before.shape.middle());
            let own = now.pose.transform_vector3(velocity) * (substep.end - substep.start);
            let slide = (inherited + own) / lattice.cell_size;
            self.shift = (DVec3::from(self.shift) + slide).rem_euclid(DVec3::ONE).into();

            let earlier = Volume { shape: Some(&before.shape), ..fluid };
            let enters = |x: [f64; D]| {
                fluid.is_fluid(x) && !earlier.contains(from_fn(|axis| x[axis] - slide[axis]))
            };
            let shift = from_dvec3(self.shift.into());
            let seeds = pattern.seeds_inside(grid, lattice, &now.shape, shift, &enters);
            spawn(&now, substep.end, seeds, MAX_CROWDING * pattern.per_cell());
            before = now;
        }
    }
}
