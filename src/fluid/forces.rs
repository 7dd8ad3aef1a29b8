//! Accelerations of the fluid.

use super::Region;
use super::boundary::fill_velocity_ghosts;
use crate::curl_flow::edges::{components, curl_terms};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Real, axes, dot};
use crate::grid::{Faces, Grid, Site};
use crate::linalg::Scratch;

/// Adds a velocity on the faces of a region, or everywhere.
pub(crate) fn accelerate<const D: usize>(
    grid: &Grid<D>,
    velocity: &mut Faces<D>,
    region: Option<&[Region; D]>,
    change: [f32; D],
) {
    for (axis, faces) in velocity.iter_mut().enumerate().filter(|&(axis, _)| change[axis] != 0.0) {
        match region {
            Some(region) => region[axis].map(faces, |old| old + change[axis]),
            None => for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                at.write(out, at.read(out) + change[axis]);
            }),
        }
    }
}

/// Vorticity confinement (Fedkiw, Stam and Jensen 2001): the acceleration `ε h N × ω`, where `N`
/// points up the gradient of `|ω|`. `amount` is `ε` times the time step.
pub(crate) fn confine_vorticity<const D: usize>(
    grid: &Grid<D>,
    velocity: &mut Faces<D>,
    amount: f32,
    scratch: &mut Scratch,
) {
    fill_velocity_ghosts(grid, velocity);
    let [x, y, z, magnitude] = scratch;
    // `h ω` at the cells' centres.
    let current = &*velocity;
    for_chunks!(grid, grid.cells, [x = x, y = y, z = z, magnitude = magnitude], |at| {
        let mut curl = [at.splat(0.0); 3];
        for normal in components::<D>() {
            for (sign, component, axis) in curl_terms::<3>(normal) {
                let (field, along, across) =
                    (&current[component], grid.strides[component], grid.strides[axis]);
                let upper = at.above(field, across) + at.above(field, across + along);
                let lower = at.below(field, across) + at.below(&field[along..], across);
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
        let scale = at.splat(amount) / (dot(slope, slope).sqrt() + 1e-9);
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
