//! Drops that are too sparse for the grid fly on their own.

use std::array::from_fn;

use crate::grid::simd::{Real, Scalar, advance, dot};
use crate::particles::{Particles, Sampler, State, cross_sides, push_out};

/// The longest substep, in cells, and the gap that a drop keeps from solids.
const STRIDE: f64 = 0.4;
const GAP: f64 = 0.02;

/// Moves the flying particles for `dt` seconds. At a wall or a solid a drop loses its velocity
/// towards it and slides on.
pub(crate) fn fly<const D: usize>(
    particles: &mut Particles<D>,
    sampler: &Sampler<D>,
    cell_size: f64,
    dt: f64,
) {
    particles.exited += particles.blocks(|block, carried: [&mut [f32]; D]| {
        let mut exits = 0;
        for (n, state) in
            block.state.iter_mut().enumerate().filter(|(_, state)| **state == State::Flying)
        {
            let mut drop = Drop {
                x: from_fn(|axis| Scalar(block.position[axis][n].into())),
                velocity: from_fn(|axis| Scalar(carried[axis][n].into())),
            };
            if !drop.fly(sampler, cell_size, dt) {
                *state = State::Gone;
                exits += 1;
            }
            for axis in 0..D {
                (block.position[axis][n], carried[axis][n]) =
                    (drop.x[axis].0 as f32, drop.velocity[axis].0 as f32);
            }
        }
        exits
    });
}

struct Drop<const D: usize> {
    x: [Scalar; D],
    velocity: [Scalar; D],
}

impl<const D: usize> Drop<D> {
    /// Returns whether the drop is still in the domain.
    fn fly(&mut self, sampler: &Sampler<D>, cell_size: f64, dt: f64) -> bool {
        let grid = sampler.grid();
        let substeps = (dot(self.velocity, self.velocity).0.sqrt() * dt / cell_size / STRIDE)
            .ceil()
            .clamp(1.0, 1e4);
        for substep in 1..=substeps as usize {
            let mut x = advance(self.x, self.velocity, Scalar(dt / substeps / cell_size));
            for (axis, end) in grid.walls() {
                let (wall, inwards) = ((end * grid.cells[axis]) as f64, 1.0 - 2.0 * end as f64);
                if (x[axis].0 - wall) * inwards < GAP && self.velocity[axis].0 * inwards < 0.0 {
                    (x[axis], self.velocity[axis]) = (Scalar(wall + GAP * inwards), Scalar(0.0));
                }
            }
            let (x, outside) = cross_sides(grid, x);
            if outside.any() {
                return false;
            }
            let time = Scalar(dt * substep as f64 / substeps);
            self.x = if sampler.near_solid(x).any() { self.slide(sampler, x, time) } else { x };
        }
        true
    }

    fn slide(&mut self, sampler: &Sampler<D>, x: [Scalar; D], time: Scalar) -> [Scalar; D] {
        let distance = sampler.distance(x, time);
        if distance.value.0 < GAP {
            let (solids, normal) = (sampler.solids(), distance.gradient);
            let own = solids
                .velocity
                .as_ref()
                .map_or([Scalar(0.0); D], |own| solids.grid.interpolate(own, x));
            let inwards = (dot(own, normal) - dot(self.velocity, normal)).at_least(0.0);
            self.velocity =
                advance(self.velocity, normal, inwards / dot(normal, normal).at_least(1e-6));
        }
        push_out(sampler, x, time, 2.0 * GAP).unwrap_or(self.x)
    }
}
