//! Advection of staggered fields, such as the velocity.

use std::mem::swap;

use super::flush::flush_to_zero;
use super::step::{Advection, Scheme};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Direction, Faces, Field, Scratch, Side, Site};

impl<const D: usize> Advection<'_, D> {
    /// Advects the velocity by itself. The caller must then set its sides and ghosts.
    pub fn advect_velocity(&self, velocity: &mut Faces<D>, scratch: &mut Scratch) {
        let advected = self.advect_faces(velocity, velocity, scratch);
        for (old, new) in velocity.iter_mut().zip(advected) {
            swap(old, new);
        }
    }

    /// Advects `faces`, whose ghosts must be set, by `velocity`. The result is in `scratch`.
    pub fn advect_faces<'s>(
        &self,
        faces: &Faces<D>,
        velocity: &Faces<D>,
        scratch: &'s mut Scratch,
    ) -> &'s mut Faces<D> {
        let (results, estimate) = scratch.faces_and_field::<D>();
        for axis in 0..D {
            let result = &mut results[axis];
            self.semi_lagrangian_component(velocity, axis, &faces[axis], result);
            if self.scheme == Scheme::MacCormack {
                swap(result, estimate);
                self.correct_component(velocity, axis, &faces[axis], estimate, result);
            }
        }
        results
    }

    /// The extent of the faces normal to `axis` that are advected. It includes the upper side only
    /// if that side is open, because every other kind of side sets its own faces.
    fn advected_extent(&self, axis: usize) -> [usize; D] {
        let grid = self.solids.grid();
        let mut extent = grid.cells();
        if grid.side(Direction::upper(axis)) == Side::Open {
            extent[axis] += 1;
        }
        extent
    }

    fn semi_lagrangian_component(
        &self,
        velocity: &Faces<D>,
        axis: usize,
        field: &[f32],
        result: &mut Field,
    ) {
        let grid = self.solids.grid();
        let tracer = self.tracer(velocity, Site::Face(axis));
        for_chunks!(
            grid,
            velocity[axis].active(self.advected_extent(axis)),
            [out = result],
            |at| {
                at.prefetch(field, grid.slab_stride());
                let backward = tracer.trace(at, -self.dt_over_h);
                at.write(out, flush_to_zero(backward.value(grid, field)));
            }
        );
    }

    /// Sets `result` to the semi-Lagrangian `estimate` plus MacCormack's correction.
    fn correct_component(
        &self,
        velocity: &Faces<D>,
        axis: usize,
        field: &[f32],
        estimate: &mut Field,
        result: &mut Field,
    ) {
        let grid = self.solids.grid();
        let site = Site::Face(axis);
        let tracer = self.tracer(velocity, site);

        // Forward paths interpolate the estimate, so it needs values on the upper side and in the ghosts.
        let upper_side = Direction::upper(axis);
        if grid.side(upper_side) != Side::Open {
            for face in estimate.support().faces_on(grid, upper_side) {
                estimate[face] = field[face];
            }
        }
        grid.mirror(site, estimate);

        let estimate = &estimate[..];
        for_chunks!(
            grid,
            velocity[axis].active(self.advected_extent(axis)),
            [out = result],
            |at| {
                at.prefetch(field, grid.slab_stride());
                at.prefetch(estimate, grid.slab_stride());
                let round_trip = tracer.trace(at, self.dt_over_h).value(grid, estimate);
                let error = at.load(field) - round_trip;
                let corrected = at.load(estimate) + error * 0.5;
                let [min, max] = tracer.trace(at, -self.dt_over_h).range(grid, field);
                // At short steps the corrected scheme is a central difference, which can feed a spike
                // for ever, and clamping would hold the spike at its peak. First order wears it down.
                let mut is_valid = !corrected.less(min) & !max.less(corrected);
                if self.solids.any() {
                    // The round trip from a cut face reads extrapolated values.
                    is_valid = is_valid & !at.load(&self.solids.open()[axis]).lt(1.0);
                }
                at.write(out, flush_to_zero(Lanes::select(is_valid, corrected, at.load(estimate))));
            }
        );
    }
}
