//! Vorticity confinement (Fedkiw, Stam and Jensen 2001): the acceleration `ε h N × ω`, where `N`
//! points up the gradient of `|ω|`.

use std::ops::Range;

use super::Force;
use crate::curl_flow::edges::{components, curl_terms};
use crate::fluid::{fill_velocity_ghosts, impose_sides};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Real, axes, dot};
use crate::grid::{Faces, Grid, Scratch, Site};

/// Keeps `N` finite where `|ω|` is level.
const TINY: f32 = 1e-9;

pub(crate) struct Confinement {
    pub epsilon: f32,
}

impl<const D: usize> Force<D> for Confinement {
    fn apply(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        step: &Range<f64>,
        scratch: &mut Scratch,
    ) {
        let amount = self.epsilon * (step.end - step.start) as f32;
        impose_sides(grid, velocity);
        fill_velocity_ghosts(grid, velocity);
        let [x, y, z, magnitude] = scratch.fields();
        // `h ω` at the cells' centres.
        let current = &*velocity;
        for_chunks!(grid, grid.cells, [x = x, y = y, z = z, magnitude = magnitude], |at| {
            let mut curl = [at.splat(0.0); 3];
            for normal in components::<D>() {
                for (sign, component, axis) in curl_terms::<3>(normal) {
                    let (field, along, across) =
                        (&current[component], grid.strides[component], grid.strides[axis]);
                    let upper = at.above(field, across) + at.above(field, across + along);
                    let lower = at.below(field, across) + at.beside(field, along, across);
                    curl[normal] = curl[normal] + (upper - lower) * (0.25 * sign);
                }
            }
            at.write(x, curl[0]);
            at.write(y, curl[1]);
            at.write(z, curl[2]);
            at.write(magnitude, dot(curl, curl).sqrt());
        });
        grid.mirror(Site::Cell, magnitude);
        let magnitude = &*magnitude;
        for_chunks!(grid, grid.cells, [x = x, y = y, z = z], |at| {
            let slope: [_; 3] = axes!(|axis| match grid.strides.get(axis) {
                Some(&stride) => at.above(magnitude, stride) - at.below(magnitude, stride),
                None => at.splat(0.0),
            });
            let scale = at.splat(amount) / (dot(slope, slope).sqrt() + TINY);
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
                    at.read(out) + (at.load(change) + at.below(change, grid.strides[axis])) * 0.5,
                );
            });
        }
    }

    /// It goes with the flow's own speed, which limits the step already.
    fn magnitude(&self) -> f32 {
        0.0
    }
}
