//! Carries fields along the flow by tracing back from each sample.

mod deprecated;
mod detour;
mod path;

use std::mem::swap;

#[allow(deprecated)]
pub(crate) use self::deprecated::flush;
use self::detour::Detour;
pub(crate) use self::path::Streamlines;
use self::path::{Path, Paths};
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Lanes, Mask, Real, Simd, axes};
use crate::grid::{Faces, Field, Scratch, Side, Site};
use crate::solids::Solids;

/// Smaller values become zero. Fading smoke would otherwise reach the slow subnormal numbers.
const NEGLIGIBLE: f32 = 1e-20;

/// Going there and back also cancels the leading error of a straight path, so MacCormack needs the
/// midpoint rule only where paths are longer than this, in cells.
const STRAIGHT: f32 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scheme {
    /// First order (Stam 1999).
    SemiLagrangian,
    /// The same along straight paths, which is enough to predict half a step.
    Straight,
    /// Second order: goes there and back to estimate the error (Selle et al. 2008). Where that
    /// would overshoot, a scalar is clamped and the velocity stays first order.
    MacCormack,
}

/// One step of advection.
#[derive(Clone, Copy)]
pub(crate) struct Advection<'a, const D: usize> {
    /// The solids at the step's start, which the velocity belongs to, and at its end.
    pub before: &'a Solids<D>,
    pub after: &'a Solids<D>,
    pub scheme: Scheme,
    /// The time step over the cell size.
    pub dt_over_h: f32,
}

impl<const D: usize> Advection<'_, D> {
    /// Carries the velocity along itself. The result needs its sides and ghosts set.
    pub fn advect_velocity(&self, velocity: &mut Faces<D>, scratch: &mut Scratch) {
        let results = self.advect_faces(velocity, velocity, scratch);
        velocity.iter_mut().zip(results).for_each(|(old, new)| swap(old, new));
    }

    /// A staggered field, with its ghosts, after a velocity has carried it along.
    pub fn advect_faces<'s>(
        &self,
        faces: &Faces<D>,
        velocity: &Faces<D>,
        scratch: &'s mut Scratch,
    ) -> &'s mut Faces<D> {
        let (results, spare) = scratch.faces_and_field::<D>();
        for axis in 0..D {
            self.component(velocity, axis, &faces[axis], &mut results[axis], spare);
        }
        results
    }

    fn component(
        &self,
        velocity: &Faces<D>,
        axis: usize,
        field: &[f32],
        result: &mut Field,
        spare: &mut Field,
    ) {
        let (grid, site) = (&self.before.grid, Site::Face(axis));
        let paths = self.paths(velocity, site);
        // Only an open side's faces are free. The other sides set theirs.
        let mut extent = grid.cells;
        extent[axis] += usize::from(grid.sides[axis][1] == Side::Open);
        for_chunks!(grid, extent, [out = result], |at| {
            at.prefetch(field, grid.slab_stride());
            at.write(out, flush_to_zero(paths.trace(at, -self.dt_over_h).end.value(grid, field)));
        });
        if self.scheme != Scheme::MacCormack {
            return;
        }
        swap(result, spare);
        if extent[axis] == grid.cells[axis] {
            grid.side_faces(axis, 1).for_each(|face| spare[face] = field[face]);
        }
        grid.mirror(site, spare);
        let estimate = &spare[..];
        for_chunks!(grid, extent, [out = result], |at| {
            at.prefetch(field, grid.slab_stride());
            at.prefetch(estimate, grid.slab_stride());
            let error = at.load(field) - paths.trace(at, self.dt_over_h).end.value(grid, estimate);
            let corrected = at.load(estimate) + error * 0.5;
            let [least, most] = paths.trace(at, -self.dt_over_h).end.range(grid, field);
            // At short steps the corrected scheme is a central difference, which can feed a spike
            // for ever, and clamping would hold the spike at its peak. First order wears it down.
            let mut sound = !corrected.less(least) & !most.less(corrected);
            if self.before.any {
                // In a cut face the way there and back leads through values that were extrapolated.
                sound = sound & !at.load(&self.before.open[axis]).lt(1.0);
            }
            at.write(out, flush_to_zero(Lanes::select(sound, corrected, at.load(estimate))));
        });
    }

    /// Carries two fields on cells, which have their ghosts, and multiplies each by its factor.
    /// Neither passes through a solid, or gains a new extreme. The cells that are `first_order` get no
    /// correction. With `streamlines`, paths follow those, and the back ones are kept in `feet`.
    pub fn advect_scalars(
        &self,
        scalars: ScalarPair,
        velocity: &Faces<D>,
        streamlines: Option<Streamlines<D>>,
        scratch: &mut Scratch,
    ) {
        let ScalarPair {
            fields: [a, b],
            factors,
            first_order_cells: first_order,
            displacements: feet,
        } = scalars;
        let (grid, paths) = (&self.before.grid, self.paths(velocity, Site::Cell));
        let detour = Detour { before: self.before, after: self.after, dt_over_h: self.dt_over_h };
        let ([new_a, new_b, spare_a, spare_b], fields) = (scratch.fields(), [&a[..], &b[..]]);
        let scale = if self.scheme == Scheme::MacCormack { [1.0; 2] } else { factors };
        let [x, y, z] = &mut *feet;
        for_chunks!(grid, grid.cells, [a = new_a, b = new_b, x = x, y = y, z = z], |at| {
            at.prefetch(fields[0], grid.slab_stride());
            at.prefetch(fields[1], grid.slab_stride());
            let mut path = paths.trace(at, -self.dt_over_h);
            let mut values = [path.end.value(grid, fields[0]), path.end.value(grid, fields[1])];
            let mut present = nonzero(values) | nonzero(load(at, fields));
            // Streamlines cost several times as much, so they are followed only where there is smoke.
            if let Some(streamlines) = streamlines.filter(|_| present.any()) {
                path = streamlines.back(at, path);
                values = [path.end.value(grid, fields[0]), path.end.value(grid, fields[1])];
                present = present | nonzero(values);
                for (out, along) in [&mut *x, y, z].into_iter().zip(path.displacement) {
                    at.write(out, along);
                }
            }
            if self.before.any && present.any() {
                for lane in (path.obstructed(at, self.before) & present).lanes() {
                    let mut cell = at.point;
                    cell[0] += lane;
                    let found = detour.read(
                        cell,
                        axes!(|axis| path.displacement[axis].lane(lane) as f32),
                        fields,
                    );
                    values[0].set_lane(lane, found[0].into());
                    values[1].set_lane(lane, found[1].into());
                }
            }
            at.write(a, flush_to_zero(values[0] * scale[0]));
            at.write(b, flush_to_zero(values[1] * scale[1]));
        });
        if self.scheme == Scheme::MacCormack {
            swap(new_a, spare_a);
            swap(new_b, spare_b);
            grid.mirror(Site::Cell, spare_a);
            grid.mirror(Site::Cell, spare_b);
            let estimates = [&spare_a[..], &spare_b[..]];
            for_chunks!(grid, grid.cells, [a = new_a, b = new_b], |at| {
                let mut values = load(at, estimates);
                if nonzero(values).any() {
                    let mut forth = paths.trace(at, self.dt_over_h);
                    let back = match streamlines {
                        Some(streamlines) => {
                            forth = streamlines.forth(at, forth);
                            Path::new(at, grid, Site::Cell, axes!(|axis| at.load(&feet[axis])))
                        }
                        None => paths.trace(at, -self.dt_over_h),
                    };
                    // Beside a solid the way there and back is not one path, so it tells no error.
                    let obstructed = match self.before.any {
                        true => {
                            back.obstructed(at, self.before) | forth.obstructed(at, self.before)
                        }
                        false => values[0].no_lanes(),
                    };
                    for n in 0..2 {
                        let error = at.load(fields[n]) - forth.end.value(grid, estimates[n]);
                        let [least, most] = back.end.range(grid, fields[n]);
                        let corrected = (values[n] + error * 0.5).max(least).min(most);
                        values[n] = Lanes::select(obstructed, values[n], corrected);
                    }
                }
                at.write(a, flush_to_zero(values[0] * factors[0]));
                at.write(b, flush_to_zero(values[1] * factors[1]));
            });
            for cell in first_order {
                new_a[cell] = estimates[0][cell] * factors[0];
                new_b[cell] = estimates[1][cell] * factors[1];
            }
        }
        swap(a, new_a);
        swap(b, new_b);
    }

    fn paths<'a>(&'a self, velocity: &'a Faces<D>, site: Site) -> Paths<'a, D> {
        let straight = match self.scheme {
            Scheme::SemiLagrangian => 0.0,
            Scheme::Straight => f32::INFINITY,
            Scheme::MacCormack => STRAIGHT,
        };
        Paths::new(&self.before.grid, velocity, site, straight)
    }
}

#[inline(always)]
fn load<S: Simd, const D: usize>(at: Chunk<S, D>, [a, b]: [&[f32]; 2]) -> [Lanes<S>; 2] {
    [at.load(a), at.load(b)]
}

#[inline(always)]
fn nonzero<R: Real>([a, b]: [R; 2]) -> R::Mask {
    a.abs().max(b.abs()).gt(0.0)
}

#[inline(always)]
pub(crate) fn flush_to_zero<R: Real>(value: R) -> R {
    value.keep(!value.abs().lt(NEGLIGIBLE))
}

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
