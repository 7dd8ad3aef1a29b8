//! Pours liquid from a region that moves.
//!
//! As with a [still one](super::source), the seed pattern slides at the velocity that the liquid is given,
//! and each seed that enters the region becomes a particle. What is poured is therefore the
//! cross-section times the liquid's speed relative to the source.

use std::array::from_fn;
use std::ops::Range;

use glam::DVec3;

use super::source::{CROWDED, STRIDE, nearest_node};
use crate::fluid::{Flip, Nozzle, Pattern, Region, VelocitySource, while_on};
use crate::geometry::Instant;
use crate::grid::{Site, from_dvec3, to_dvec3};
use crate::particles::Volume;

pub(crate) struct MovingSource {
    pub nozzle: Nozzle,
    /// How far the pattern has slid, in cells, less any whole ones.
    pub shift: [f64; 3],
}

impl MovingSource {
    /// Adds a step's particles to the sorted set, and gives the source's velocity to all that are in
    /// it at the end. `fluid` is the whole domain's.
    pub fn pour<const D: usize>(
        &mut self,
        (pattern, inflow): (&Pattern<D>, &mut VelocitySource<D>),
        flip: &mut Flip<D>,
        fluid: Volume<D>,
        step: &Range<f64>,
    ) {
        let (Self { nozzle, shift }, Flip { particles, sorter, .. }) = (self, flip);
        let (grid, lattice, span) =
            (&fluid.solids.grid, fluid.lattice, while_on(&inflow.active, step));
        let outflow = |instant: &Instant, x: [f32; D]| {
            nozzle.outflow(instant, lattice.to_scene(to_dvec3(x.map(f64::from))))
        };
        let last = nozzle.moving.at(span.end);
        for node in Region::new(grid, lattice, Site::Node, &last.shape).indices() {
            for particle in sorter.around(node) {
                let velocity = outflow(&last, particles.at(particle));
                for (n, column) in particles.velocity.iter_mut().enumerate() {
                    column[particle] = if n < D { velocity[n] as f32 } else { 0.0 };
                }
            }
        }
        // A seed is carried on to the step's end, and left out where there is liquid enough already.
        let mut add = |instant: &Instant, time: f64, seeds: Vec<[f32; D]>, most: usize| {
            for seed in seeds {
                let velocity = outflow(instant, seed);
                let end = from_fn(|axis| {
                    (f64::from(seed[axis]) + velocity[axis] * (step.end - time) / lattice.cell_size)
                        as f32
                });
                if fluid.is_fluid(end.map(f64::from))
                    && sorter.around(nearest_node(grid, end)).len() < most
                {
                    particles.push(end, 0.0, &velocity.as_vec3().to_array()[..D]);
                }
            }
        };
        let mut before = nozzle.moving.at(span.start);
        // A source that is on from time 0 is filled by frame 0's empty step.
        if step.start < inflow.active.start || step.is_empty() {
            let seeds =
                pattern.seeds_in((grid, lattice), &before.shape, [0.0; D], &|x| fluid.is_fluid(x));
            add(&before, span.start, seeds, pattern.per_cell().div_ceil(2));
        }
        for piece in
            nozzle.moving.pieces(&span, nozzle.velocity.length(), STRIDE * lattice.cell_size)
        {
            let now = nozzle.moving.at(piece.end);
            let carried = nozzle.inherits * (now.shape.middle() - before.shape.middle());
            let slid = (carried
                + now.pose.transform_vector3(nozzle.velocity) * (piece.end - piece.start))
                / lattice.cell_size;
            *shift = (DVec3::from(*shift) + slid).rem_euclid(DVec3::ONE).into();
            let earlier = Volume { shape: Some(&before.shape), ..fluid };
            let enters = |x: [f64; D]| {
                fluid.is_fluid(x) && !earlier.contains(from_fn(|axis| x[axis] - slid[axis]))
            };
            let seeds =
                pattern.seeds_in((grid, lattice), &now.shape, from_dvec3((*shift).into()), &enters);
            add(&now, piece.end, seeds, CROWDED * pattern.per_cell());
            before = now;
        }
        inflow.cover((grid, lattice), nozzle, &[last]);
    }
}
