//! Drops that are too sparse for the grid fly on their own.

use std::array::from_fn;

use crate::grid::parallel::Total;
use crate::grid::simd::{Mask, Real, Scalar, advance, dot};
use crate::particles::{Events, Particles, Sampler, State, cross_sides, push_out};

/// The longest substep, and the gap that a drop keeps from solids, in cells.
const STRIDE: f64 = 0.4;
const GAP: f64 = 0.02;

/// More substeps than this mean that the velocity has blown up.
const MAX_SUBSTEPS: f64 = 1e4;

/// A drop that is nearer than this, in cells, lies on a surface. Pushes leave it at twice the gap.
const CONTACT: f64 = 2.5 * GAP;

/// Moves the spray for `dt` seconds. At a wall or a solid a drop loses its velocity
/// towards it and slides on.
pub(crate) fn advect_spray<const D: usize>(
    particles: &mut Particles<D>,
    sampler: &Sampler<D>,
    cell_size: f64,
    dt: f64,
) {
    each_drop(particles, |drop| drop.fly(sampler, cell_size, dt));
}

/// Lets the surfaces that drops lie on bear their weight, once a step's forces have acted.
pub(crate) fn support_spray<const D: usize>(particles: &mut Particles<D>, sampler: &Sampler<D>) {
    each_drop(particles, |drop| {
        drop.touch(sampler, Scalar(0.0));
        Events::default()
    });
}

fn each_drop<const D: usize>(
    particles: &mut Particles<D>,
    body: impl Fn(&mut Droplet<D>) -> Events + Sync,
) {
    let events = particles.blocks(|block, carried: [&mut [f32]; D]| {
        let mut events = Events::default();
        if !block.state.contains(&State::Spray) {
            return events;
        }
        for (n, state) in
            block.state.iter_mut().enumerate().filter(|(_, state)| **state == State::Spray)
        {
            let mut drop = Droplet {
                x: from_fn(|axis| Scalar(block.position[axis][n].into())),
                velocity: from_fn(|axis| Scalar(carried[axis][n].into())),
            };
            let new = body(&mut drop);
            if new.exited > 0 {
                *state = State::Gone;
            }
            events = events.merge(new);
            for axis in 0..D {
                block.position[axis][n] = drop.x[axis].0 as f32;
                carried[axis][n] = drop.velocity[axis].0 as f32;
            }
        }
        events
    });
    particles.events = particles.events.merge(events);
}

struct Droplet<const D: usize> {
    x: [Scalar; D],
    velocity: [Scalar; D],
}

impl<const D: usize> Droplet<D> {
    fn fly(&mut self, sampler: &Sampler<D>, cell_size: f64, dt: f64) -> Events {
        let (grid, mut events) = (sampler.grid(), Events::default());
        let travel = dot(self.velocity, self.velocity).0.sqrt() * dt / cell_size;
        let substeps = (travel / STRIDE).ceil().clamp(1.0, MAX_SUBSTEPS);
        for substep in 1..=substeps as usize {
            let free = advance(self.x, self.velocity, Scalar(dt / substeps / cell_size));
            let mut x = free;
            for (axis, end, _) in grid.each_side() {
                let (side, inwards) = ((end * grid.cells[axis]) as f64, 1.0 - 2.0 * end as f64);
                let hits =
                    (x[axis].0 - side) * inwards < GAP && self.velocity[axis].0 * inwards < 0.0;
                if hits && grid.inflow_if_closed(axis, end).is_some() {
                    x[axis] = Scalar(side + GAP * inwards);
                }
            }
            let crossing = cross_sides(grid, x);
            if crossing.left.any() {
                return Events { exited: 1, ..events };
            }
            let (time, reached) = (Scalar(dt * substep as f64 / substeps), crossing.position);
            self.x = match sampler.near_solid(reached).any() {
                true => push_out(sampler, reached, time, 2.0 * GAP).unwrap_or(self.x),
                false => reached,
            };
            events.shifted |= u64::from(x != free || self.x != reached);
            self.touch(sampler, time);
        }
        events
    }

    /// Takes away the velocity into any surface that the drop lies on. An inflow is a wall that moves.
    fn touch(&mut self, sampler: &Sampler<D>, time: Scalar) {
        let (solids, grid) = (sampler.solids(), sampler.grid());
        if sampler.near_solid(self.x).any() {
            let distance = sampler.distance(self.x, time);
            if distance.value.0 < CONTACT {
                let normal = distance.gradient;
                let solid_velocity =
                    solids.velocity.as_ref().map_or([Scalar(0.0); D], |solid_velocity| {
                        grid.interpolate(solid_velocity, self.x)
                    });
                let inwards =
                    (dot(solid_velocity, normal) - dot(self.velocity, normal)).at_least(0.0);
                self.velocity =
                    advance(self.velocity, normal, inwards / dot(normal, normal).at_least(1e-6));
            }
        }
        for (axis, end, _) in grid.each_side() {
            let (side, inwards) = ((end * grid.cells[axis]) as f64, 1.0 - 2.0 * end as f64);
            if let Some(speed) = grid.inflow_if_closed(axis, end)
                && (self.x[axis].0 - side) * inwards < CONTACT
            {
                self.velocity[axis] =
                    Scalar(inwards * (self.velocity[axis].0 * inwards).max(speed.into()));
            }
        }
    }
}
