//! Advection of fields on cells, such as smoke.

use std::mem::swap;

use super::detour::Detour;
use super::flush::flush_to_zero;
use super::path::{Path, Streamlines};
use super::step::{Advection, Scheme};
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Lanes, Mask, Real, Simd, axes};
use crate::grid::{Faces, Field, Scratch, Site};

/// Two fields on cells that are advected together, so that each path is traced once for both.
pub(crate) struct ScalarPair<'a> {
    /// The fields, with their ghosts set.
    pub fields: [&'a mut Field; 2],
    /// Each field is multiplied by its factor, such as its decay during the step.
    pub factors: [f32; 2],
    /// The indices of the cells that get no MacCormack correction.
    pub first_order_cells: &'a mut dyn Iterator<Item = usize>,
    /// Working space for the backward paths along streamlines, which are too costly to trace twice.
    pub displacements: &'a mut [Field; 3],
}

impl<const D: usize> Advection<'_, D> {
    /// Advects two fields, neither of which passes through a solid or gains a new extremum.
    /// Paths follow `streamlines` if there are any, and otherwise the interpolated `velocity`.
    pub fn advect_scalars(
        &self,
        scalars: ScalarPair,
        velocity: &Faces<D>,
        streamlines: Option<Streamlines<D>>,
        scratch: &mut Scratch,
    ) {
        let ScalarPair { fields: [a, b], factors, first_order_cells, displacements } = scalars;
        let [new_a, new_b, estimate_a, estimate_b] = scratch.fields();
        let pass = ScalarPass { advection: self, velocity, streamlines, fields: [a, b] };
        if self.scheme == Scheme::MacCormack {
            pass.semi_lagrangian([1.0; 2], displacements, [new_a, new_b]);
            swap(new_a, estimate_a);
            swap(new_b, estimate_b);
            self.before.grid().mirror(Site::Cell, estimate_a);
            self.before.grid().mirror(Site::Cell, estimate_b);
            pass.correct([estimate_a, estimate_b], factors, displacements, [new_a, new_b]);
            for cell in first_order_cells {
                new_a[cell] = estimate_a[cell] * factors[0];
                new_b[cell] = estimate_b[cell] * factors[1];
            }
        } else {
            pass.semi_lagrangian(factors, displacements, [new_a, new_b]);
        }
        swap(a, new_a);
        swap(b, new_b);
    }
}

/// The inputs of both of MacCormack's passes over the grid.
#[derive(Clone, Copy)]
struct ScalarPass<'a, const D: usize> {
    advection: &'a Advection<'a, D>,
    velocity: &'a Faces<D>,
    streamlines: Option<Streamlines<'a, D>>,
    /// The values at the start of the step.
    fields: [&'a [f32]; 2],
}

impl<const D: usize> ScalarPass<'_, D> {
    /// Sets each result to its factor times its field at the end of the backward path.
    /// The paths that follow streamlines are saved in `displacements`.
    fn semi_lagrangian(
        self,
        factors: [f32; 2],
        displacements: &mut [Field; 3],
        results: [&mut Field; 2],
    ) {
        let Self { advection, velocity, streamlines, fields } = self;
        let Advection { before, after, dt_over_h, .. } = *advection;
        let grid = before.grid();
        let tracer = advection.tracer(velocity, Site::Cell);
        let detour = Detour { before, after, dt_over_h };
        let [a, b] = results;
        let [x, y, z] = displacements;
        for_chunks!(grid, grid.cells(), [a = a, b = b, x = x, y = y, z = z], |at| {
            at.prefetch(fields[0], grid.slab_stride());
            at.prefetch(fields[1], grid.slab_stride());
            let mut path = tracer.trace(at, -dt_over_h);
            let mut values = [path.end.value(grid, fields[0]), path.end.value(grid, fields[1])];
            let mut has_smoke = either_nonzero(values) | either_nonzero(load_pair(at, fields));
            // Streamlines cost several times as much, so they are followed only where there is smoke.
            if let Some(streamlines) = streamlines
                && has_smoke.any()
            {
                path = streamlines.backward(at, path);
                values = [path.end.value(grid, fields[0]), path.end.value(grid, fields[1])];
                has_smoke = has_smoke | either_nonzero(values);
                for (out, component) in [&mut *x, y, z].into_iter().zip(path.displacement) {
                    at.write(out, component);
                }
            }
            if before.any() && has_smoke.any() {
                let needs_detour = path.obstructed(at, before) & has_smoke;
                for lane in needs_detour.lanes() {
                    let mut cell = at.point;
                    cell[0] += lane;
                    let displacement = axes!(|axis| path.displacement[axis].lane(lane) as f32);
                    let found = detour.read(cell, displacement, fields);
                    values[0].set_lane(lane, found[0].into());
                    values[1].set_lane(lane, found[1].into());
                }
            }
            at.write(a, flush_to_zero(values[0] * factors[0]));
            at.write(b, flush_to_zero(values[1] * factors[1]));
        });
    }

    /// Sets each result to its factor times its semi-Lagrangian estimate with MacCormack's correction,
    /// clamped to the values that the estimate was interpolated from. The estimates' ghosts must be set.
    fn correct(
        self,
        estimates: [&[f32]; 2],
        factors: [f32; 2],
        displacements: &[Field; 3],
        results: [&mut Field; 2],
    ) {
        let Self { advection, velocity, streamlines, fields } = self;
        let solids = advection.before;
        let dt_over_h = advection.dt_over_h;
        let grid = solids.grid();
        let tracer = advection.tracer(velocity, Site::Cell);
        let [a, b] = results;
        for_chunks!(grid, grid.cells(), [a = a, b = b], |at| {
            let mut values = load_pair(at, estimates);
            if either_nonzero(values).any() {
                let mut forward = tracer.trace(at, dt_over_h);
                let backward = match streamlines {
                    Some(streamlines) => {
                        forward = streamlines.forward(at, forward);
                        let saved = axes!(|axis| at.load(&displacements[axis]));
                        Path::new(at, grid, Site::Cell, saved)
                    }
                    None => tracer.trace(at, -dt_over_h),
                };
                // Beside a solid the round trip does not retrace one path, so it does not measure the error.
                let obstructed = if solids.any() {
                    backward.obstructed(at, solids) | forward.obstructed(at, solids)
                } else {
                    values[0].no_lanes()
                };
                for n in 0..2 {
                    let error = at.load(fields[n]) - forward.end.value(grid, estimates[n]);
                    let [min, max] = backward.end.range(grid, fields[n]);
                    let corrected = (values[n] + error * 0.5).max(min).min(max);
                    values[n] = Lanes::select(obstructed, values[n], corrected);
                }
            }
            at.write(a, flush_to_zero(values[0] * factors[0]));
            at.write(b, flush_to_zero(values[1] * factors[1]));
        });
    }
}

#[inline(always)]
fn load_pair<S: Simd, const D: usize>(at: Chunk<S, D>, fields: [&[f32]; 2]) -> [Lanes<S>; 2] {
    [at.load(fields[0]), at.load(fields[1])]
}

#[inline(always)]
fn either_nonzero<R: Real>(values: [R; 2]) -> R::Mask {
    values[0].abs().max(values[1].abs()).gt(0.0)
}
