//! Gives each chamber the amount of a scalar that it should have after a step.
//!
//! Semi-Lagrangian advection reads values and moves no amounts, so the total drifts. As in Bermejo
//! and Conde (2002), the difference is put back where such errors arise, which is where the field
//! both varies and moves. No cell goes past its neighbours' values, so there is no new extreme.

use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Mask, Real, vectorize};
use crate::grid::{Faces, Field, Scratch, Side, Site};
use crate::solids::{Chambers, PerChamber};

/// A round that uses up all the room is followed by another. One is nearly always enough.
const MAX_ROUNDS: usize = 8;

/// A difference below this share of the total is rounding error.
const ROUNDING: f64 = 1e-8;

/// What the flow carries out through the sides of the domain in a step, with a cell's volume as the
/// unit. `dt_over_h` is the time step over the cell size.
pub(super) fn outflow<const D: usize>(
    chambers: &Chambers<D>,
    velocity: &Faces<D>,
    dt_over_h: f32,
    field: &[f32],
) -> PerChamber {
    let (grid, open) = (&chambers.solids.grid, &chambers.solids.open);
    let mut outflow = PerChamber::default();
    for (axis, end, side) in grid.each_side() {
        if !matches!(side, Side::Open | Side::Inflow(_)) {
            continue;
        }
        let (outwards, stride) = (2 * end as isize - 1, grid.stride(axis));
        for face in grid.side_faces(axis, end) {
            // What leaves is the column of this many cells behind the face, up to any solid.
            let depth = velocity[axis][face] * outwards as f32 * dt_over_h;
            let behind =
                |layer: usize| face.wrapping_add_signed(-outwards * (layer * stride) as isize);
            let layers = (0..grid.cells[axis].min(depth.ceil() as usize))
                .take_while(|&layer| open[axis][behind(layer)] > 0.0);
            let column: f32 = layers
                .map(|layer| (depth - layer as f32).min(1.0) * field[behind(layer) - end * stride])
                .sum();
            outflow.0[chambers.of(face - end * stride)] += f64::from(open[axis][face] * column);
        }
    }
    outflow
}

/// How [`conserve`] went, with a cell's volume as the unit.
#[derive(Default)]
pub(super) struct Repair {
    /// What was added or taken away, without its sign.
    pub moved: f64,
    /// What each chamber still lacks, because no cell had room for it.
    pub missing: PerChamber,
}

/// Brings each chamber's integral of a field to its `target`.
pub(super) fn conserve<const D: usize>(
    chambers: &Chambers<D>,
    velocity: &Faces<D>,
    dt_over_h: f32,
    target: &PerChamber,
    field: &mut Field,
    scratch: &mut Scratch,
) -> Repair {
    let (grid, [room]) = (&chambers.solids.grid, scratch.fields());
    let found = chambers.integrate(field);
    let mut repair =
        Repair { moved: 0.0, missing: PerChamber::from_fn(|n| target.0[n] - found.0[n]) };
    for _ in 0..MAX_ROUNDS {
        let missing = repair.missing;
        if (0..chambers.count).all(|n| missing.0[n].abs() <= ROUNDING * target.0[n].abs()) {
            break;
        }
        grid.mirror(Site::Cell, field);
        let total = find_room(chambers, velocity, dt_over_h, &missing, field, room);
        let share =
            |n: usize| if total.0[n] == 0.0 { 0.0 } else { (missing.0[n] / total.0[n]).min(1.0) };
        let shares = PerChamber::from_fn(share);
        for_chunks!(grid, grid.cells, [out = field], |at| {
            let own = at.read(out);
            if at.trim(own).abs().gt(0.0).any() {
                at.write(out, at.load(room).mul_add(chambers.spread(at, &shares), own));
            }
        });
        for n in 0..chambers.count {
            repair.moved += (shares.0[n] * total.0[n]).abs();
            repair.missing.0[n] -= shares.0[n] * total.0[n];
        }
        if shares.0.iter().all(|&share| share < 1.0) {
            break;
        }
    }
    repair
}

/// Sets the most that each cell may change by, and returns its integral. That is the way to the
/// highest neighbour where something is `missing`, else to the lowest, times the cells that the flow
/// crosses in a step, up to one. Empty cells stay empty, and chunks of them are not written.
fn find_room<const D: usize>(
    chambers: &Chambers<D>,
    velocity: &Faces<D>,
    dt_over_h: f32,
    missing: &PerChamber,
    field: &[f32],
    room: &mut Field,
) -> PerChamber {
    let (grid, open) = (&chambers.solids.grid, &chambers.solids.open);
    let signs = PerChamber::from_fn(|n| missing.0[n].signum());
    grid.parts(grid.cells, [room], &|part, [out]| {
        let mut total = PerChamber::default();
        vectorize!(|simd| for row in part.rows() {
            for at in row.chunks(simd) {
                let own = at.load(field);
                let present = at.trim(own).abs().gt(0.0);
                if !present.any() {
                    continue;
                }
                let sign = chambers.spread(at, &signs);
                let (mut rise, mut speed) = (at.splat(0.0), at.splat(0.0));
                for axis in 0..D {
                    let stride = grid.stride(axis);
                    for (shift, next) in
                        [(0, at.below(field, stride)), (stride, at.above(field, stride))]
                    {
                        let connected = at.above(&open[axis], shift).gt(0.0);
                        rise = rise.max(((next - own) * sign).keep(connected));
                        speed = speed.max(at.above(&velocity[axis], shift).abs());
                    }
                }
                let change =
                    Lanes::keep(sign * rise * (speed * dt_over_h).min(at.splat(1.0)), present);
                at.write(out, change);
                chambers.accumulate(at, change, &mut total);
            }
        });
        total
    })
}
