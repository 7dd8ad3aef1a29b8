//! Gives each chamber the amount of a scalar that it should have after a step.
//!
//! Semi-Lagrangian advection interpolates values and moves no amounts, so the total drifts. As in
//! Bermejo and Conde (2002), the difference is put back where such errors arise, which is where the
//! field both varies and moves. No cell goes past its neighbours' values, so no new extreme appears.

use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Mask, Real, vectorize};
use crate::grid::{Direction, Faces, Field, Scratch, Side, Site};
use crate::solids::{Chambers, PerChamber};

/// A round that changes every cell by as much as it may is followed by another. One is nearly
/// always enough.
const MAX_ROUNDS: usize = 8;

/// A difference below this fraction of the total is rounding error.
const ROUNDING: f64 = 1e-8;

/// The flow of one step. All amounts have a cell's volume as their unit.
#[derive(Clone, Copy)]
pub(crate) struct Conservation<'a, const D: usize> {
    pub chambers: &'a Chambers<D>,
    pub velocity: &'a Faces<D>,
    /// The time step over the cell size.
    pub dt_over_h: f32,
}

/// How [`Conservation::repair`] went.
pub(super) struct Repair {
    /// What was added or taken away, summed without sign.
    pub moved: f64,
    /// What each chamber still lacks, because no cell could take it.
    pub missing: PerChamber,
}

impl<const D: usize> Conservation<'_, D> {
    /// The amount of a field that the flow carries out of each chamber through the domain's sides.
    pub(super) fn outflow(self, field: &[f32]) -> PerChamber {
        let grid = self.chambers.grid();
        let mut outflow = PerChamber::default();
        for direction in Direction::all::<D>() {
            if !matches!(grid.side(direction), Side::Open | Side::Inflow(_)) {
                continue;
            }
            let axis = direction.axis();
            let open = &self.chambers.solids().open()[axis];
            for side_face in grid.faces_on(direction) {
                // What leaves is the column of this many cells behind the face, up to any solid.
                let outward_speed =
                    self.velocity[axis][side_face] * f32::from(direction.outward_sign());
                let depth = outward_speed * self.dt_over_h;
                let mut column = 0.0;
                let mut face = side_face;
                for layer in 0..grid.cells()[axis].min(depth.ceil() as usize) {
                    if open[face] == 0.0 {
                        break;
                    }
                    column +=
                        (depth - layer as f32).min(1.0) * field[grid.cell_of(face, direction)];
                    face = grid.next_index(face, direction.opposite());
                }
                let chamber = self.chambers.of(grid.cell_of(side_face, direction));
                outflow.0[chamber] += f64::from(open[side_face] * column);
            }
        }
        outflow
    }

    /// Brings each chamber's integral of a field to its `target`.
    pub(super) fn repair(
        self,
        target: &PerChamber,
        field: &mut Field,
        scratch: &mut Scratch,
    ) -> Repair {
        let chambers = self.chambers;
        let grid = chambers.grid();
        let [allowed_change] = scratch.fields();
        let present = chambers.integrate(field);
        let mut missing = PerChamber::from_fn(|chamber| target.0[chamber] - present.0[chamber]);
        let mut moved = 0.0;
        for _ in 0..MAX_ROUNDS {
            let is_conserved =
                |chamber: usize| missing.0[chamber].abs() <= ROUNDING * target.0[chamber].abs();
            if (0..chambers.count()).all(is_conserved) {
                break;
            }
            grid.mirror(Site::Cell, field);
            let capacity = self.find_allowed_change(&missing, field, allowed_change);
            let used_fractions = PerChamber::from_fn(|chamber| {
                let capacity = capacity.0[chamber];
                if capacity == 0.0 { 0.0 } else { (missing.0[chamber] / capacity).min(1.0) }
            });
            for_chunks!(grid, grid.cells(), [out = field], |at| {
                let value = at.read(out);
                if at.trim(value).abs().gt(0.0).any() {
                    let fraction = chambers.spread(at, &used_fractions);
                    at.write(out, at.load(allowed_change).mul_add(fraction, value));
                }
            });
            for chamber in 0..chambers.count() {
                let added = used_fractions.0[chamber] * capacity.0[chamber];
                moved += added.abs();
                missing.0[chamber] -= added;
            }
            if used_fractions.0.iter().all(|&fraction| fraction < 1.0) {
                break;
            }
        }
        Repair { moved, missing }
    }

    /// Writes the most that each cell may change by, and returns the integral of that.
    ///
    /// Where a chamber is `missing` something, a cell may rise to its highest neighbour, and
    /// otherwise fall to its lowest. That is scaled by the local CFL number, up to 1. Empty cells
    /// stay empty, and chunks of them are not written.
    fn find_allowed_change(
        self,
        missing: &PerChamber,
        field: &[f32],
        allowed_change: &mut Field,
    ) -> PerChamber {
        let Self { chambers, velocity, dt_over_h } = self;
        let grid = chambers.grid();
        let open = chambers.solids().open();
        let signs = PerChamber::from_fn(|chamber| missing.0[chamber].signum());
        grid.parts(grid.cells(), [allowed_change], &|part, [out]| {
            let mut total = PerChamber::default();
            vectorize!(|simd| for row in part.rows() {
                for at in row.chunks(simd) {
                    let value = at.load(field);
                    let has_smoke = at.trim(value).abs().gt(0.0);
                    if !has_smoke.any() {
                        continue;
                    }
                    let sign = chambers.spread(at, &signs);
                    let mut max_difference = at.splat(0.0);
                    let mut max_speed = at.splat(0.0);
                    for axis in 0..D {
                        let stride = grid.stride(axis);
                        let lower = (0, at.below(field, stride));
                        let upper = (stride, at.above(field, stride));
                        for (to_face, neighbour) in [lower, upper] {
                            let is_connected = at.above(&open[axis], to_face).gt(0.0);
                            let difference = ((neighbour - value) * sign).keep(is_connected);
                            max_difference = max_difference.max(difference);
                            max_speed = max_speed.max(at.above(&velocity[axis], to_face).abs());
                        }
                    }
                    let cfl = (max_speed * dt_over_h).min(at.splat(1.0));
                    let change = (sign * max_difference * cfl).keep(has_smoke);
                    at.write(out, change);
                    chambers.accumulate(at, change, &mut total);
                }
            });
            total
        })
    }
}
