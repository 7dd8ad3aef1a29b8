//! Vorticity confinement (Fedkiw, Stam and Jensen 2001): the acceleration `ε h N × ω`, where `N`
//! points up the gradient of `|ω|`.
//!
//! It is meant to give back what advection takes. But it feeds a vortex in proportion to its speed, and one that
//! the grid resolves loses next to nothing, so that would grow without end. The force therefore fades out where
//! the fluid is faster than the rest of the scene accounts for.

use std::ops::Range;

use super::Force;
use crate::fluid::vorticity;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Real, axes, dot};
use crate::grid::{Faces, Grid, Scratch, Site};

/// Keeps `N` finite where `|ω|` is level.
const TINY: f32 = 1e-9;

/// The force is whole up to the allowed speed, and gone at this multiple of it.
const FADED: f32 = 1.5;

pub(crate) struct Confinement {
    epsilon: f32,
    allowed: f32,
}

impl Confinement {
    pub fn new(epsilon: f32) -> Self {
        Self { epsilon, allowed: f32::INFINITY }
    }
}

impl<const D: usize> Force<D> for Confinement {
    fn set_expected_speed(&mut self, speed: f32) {
        self.allowed = speed;
    }

    fn reads_neighbours(&self) -> bool {
        true
    }

    fn apply(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        step: &Range<f64>,
        scratch: &mut Scratch,
    ) {
        let amount = self.epsilon * (step.end - step.start) as f32;
        let [x, y, z, magnitude] = scratch.fields();
        vorticity(grid, velocity, [x, y, z]);
        for_chunks!(grid, grid.cells, [out = magnitude], |at| {
            let curl = [at.load(x), at.load(y), at.load(z)];
            at.write(out, dot(curl, curl).sqrt());
        });
        grid.mirror(Site::Cell, magnitude);
        let (magnitude, per_allowed) = (&*magnitude, self.allowed.recip());
        for_chunks!(grid, grid.cells, [x = x, y = y, z = z], |at| {
            let slope: [_; 3] = axes!(|axis| match grid.strides().get(axis) {
                Some(&stride) => at.above(magnitude, stride) - at.below(magnitude, stride),
                None => at.splat(0.0),
            });
            let mean: [_; D] = axes!(|axis| (at.load(&velocity[axis])
                + at.above(&velocity[axis], grid.stride(axis)))
                * 0.5);
            // The centre of a vortex is slow, so what counts is the speed up to a cell away.
            let speed = dot(mean, mean).sqrt() + at.load(magnitude);
            let share = ((FADED - speed * per_allowed) * (FADED - 1.0).recip()).clamp(0.0, 1.0);
            let scale = share * amount / (dot(slope, slope).sqrt() + TINY);
            let curl = [at.read(x), at.read(y), at.read(z)];
            let cross: [_; 3] = axes!(|a| (slope[(a + 1) % 3] * curl[(a + 2) % 3]
                - slope[(a + 2) % 3] * curl[(a + 1) % 3])
                * scale);
            at.write(x, cross[0]);
            at.write(y, cross[1]);
            at.write(z, cross[2]);
        });
        for (axis, (faces, change)) in velocity.iter_mut().zip([x, y, z]).enumerate() {
            grid.mirror(Site::Cell, change);
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                at.write(
                    out,
                    at.read(out) + (at.load(change) + at.below(change, grid.stride(axis))) * 0.5,
                );
            });
        }
    }

    /// It goes with the flow's own speed, which limits the step already.
    fn magnitude(&self) -> f32 {
        0.0
    }
}
