//! Vorticity confinement (Fedkiw, Stam and Jensen 2001): the acceleration `ε h N × ω`, where
//! `N = ∇|ω| / |∇|ω||`.
//!
//! Confinement is meant to restore the vorticity that advection dissipates. But it feeds a vortex in
//! proportion to the vortex's speed, and a well-resolved vortex loses next to nothing, so that vortex
//! would grow without bound. Confinement therefore fades out between the speeds `U` and `1.5 U`, where
//! `U` is the top speed expected from the rest of the scene: mainly `√(2 a L)` from its other forces,
//! plus a multiple of the speed of its inflows, sources and solids.

use std::ops::Range;

use super::force::Force;
use crate::fluid::measure::vorticity;
use crate::grid::chunk::{for_chunks, sum_chunks};
use crate::grid::simd::{Real, axes, dot};
use crate::grid::{Faces, Field, Grid, Scratch, Site};

/// Keeps `N` finite where `|ω|` is constant.
const TINY: f32 = 1e-9;

/// The multiple of the expected speed at which confinement has faded to zero.
const FADE_END: f32 = 1.5;

pub(crate) struct Confinement {
    epsilon: f32,
    /// `U`, in m/s.
    expected_speed: f32,
    limited_cells: f64,
}

impl Confinement {
    pub fn new(epsilon: f32) -> Self {
        Self { epsilon, expected_speed: f32::INFINITY, limited_cells: 0.0 }
    }

    /// Replaces `curl`, which is `h ω` on cells, by the velocity that the cells gain in `dt` seconds.
    /// `magnitude` is `h |ω|`, with its ghosts set. Returns the sum of the faded fractions.
    fn curl_to_velocity_change<const D: usize>(
        &self,
        grid: &Grid<D>,
        velocity: &Faces<D>,
        magnitude: &Field,
        dt: f32,
        curl: [&mut Field; 3],
    ) -> f64 {
        let strength = self.epsilon * dt;
        let inverse_expected_speed = self.expected_speed.recip();
        let [x, y, z] = curl;
        sum_chunks!(grid, grid.cells(), [x = x, y = y, z = z], |at| {
            let gradient: [_; 3] = axes!(|axis| match grid.strides().get(axis) {
                Some(&stride) => at.above(magnitude, stride) - at.below(magnitude, stride),
                None => at.splat(0.0),
            });
            let centre_velocity: [_; D] = axes!(|axis| {
                let faces = &velocity[axis];
                (at.load(faces) + at.above(faces, grid.stride(axis))) * 0.5
            });
            // The centre of a vortex is slow, so the fade uses the speed up to a cell away.
            let speed = dot(centre_velocity, centre_velocity).sqrt() + at.load(magnitude);
            let relative_speed = speed * inverse_expected_speed;
            let fade = ((FADE_END - relative_speed) * (FADE_END - 1.0).recip()).clamp(0.0, 1.0);
            let scale = fade * strength / (dot(gradient, gradient).sqrt() + TINY);

            let curl = [at.read(x), at.read(y), at.read(z)];
            at.write(x, (gradient[1] * curl[2] - gradient[2] * curl[1]) * scale);
            at.write(y, (gradient[2] * curl[0] - gradient[0] * curl[2]) * scale);
            at.write(z, (gradient[0] * curl[1] - gradient[1] * curl[0]) * scale);
            1.0 - fade
        })
    }
}

impl<const D: usize> Force<D> for Confinement {
    fn set_expected_speed(&mut self, speed: f32) {
        self.expected_speed = speed;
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
        let dt = (step.end - step.start) as f32;
        let [x, y, z, magnitude] = scratch.fields();
        vorticity(grid, velocity, [x, y, z]);
        for_chunks!(grid, grid.cells(), [out = magnitude], |at| {
            let curl = [at.load(x), at.load(y), at.load(z)];
            at.write(out, dot(curl, curl).sqrt());
        });
        grid.mirror(Site::Cell, magnitude);
        self.limited_cells = self.curl_to_velocity_change(grid, velocity, magnitude, dt, [x, y, z]);

        // Each face gains the mean of its two cells' changes.
        for (axis, (faces, change)) in velocity.iter_mut().zip([x, y, z]).enumerate() {
            grid.mirror(Site::Cell, change);
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                let mean = (at.load(change) + at.below(change, grid.stride(axis))) * 0.5;
                at.write(out, at.read(out) + mean);
            });
        }
    }

    fn limited_cells(&self) -> f64 {
        self.limited_cells
    }

    /// Confinement is proportional to the flow's own speed, which limits the step already.
    fn magnitude(&self) -> f32 {
        0.0
    }
}
