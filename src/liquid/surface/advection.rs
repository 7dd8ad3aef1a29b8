//! Carries the level set along the flow, by semi-Lagrangian advection.
//!
//! A rough first pass gives every cell a value. The cells that end up near the surface are then traced
//! back along the same paths as the particles take. Their values are interpolated by parabolas that
//! never reach through a closed face, so the air outside a thin wall does not leak into a tank.

use std::array::from_fn;

use crate::grid::parallel::over_range;
use crate::grid::simd::{Flags, Mask, Real, advance, axes, vectorize};
use crate::grid::spline::Corners;
use crate::grid::{Direction, Faces, Field, Site};
use crate::particles::{Integrator, Interpolation, batches, load};
use crate::solids::Solids;
use crate::world::FlowField;

/// The cells within this distance of the new surface are traced. Only those within 1 can lie beside
/// it, and the rest allows for the first pass's error.
const TRACED_DISTANCE: f32 = 1.75;

/// A cell whose lowest node is farther than this from the solids has all 3^D cells round it open.
const CLEAR_STENCIL: f32 = 3.5;

/// Cells that one task traces.
const CELLS_PER_TASK: usize = 1 << 10;

/// A cell is cut if its centre is within this many cells of a solid.
const CUT_CLEARANCE: f32 = 1.0;

/// The flow during one step.
#[derive(Clone, Copy)]
pub(crate) struct Motion<'a, const D: usize> {
    pub flow: &'a FlowField<D>,
    pub interpolation: Interpolation,
    /// The velocity as it was before the air was projected. It is read only beside solids.
    pub extrapolated: &'a Faces<D>,
    /// In seconds.
    pub dt: f64,
    /// Whether the velocity is that of the step's middle, rather than that of its start.
    pub is_mid_step: bool,
}

/// Sets `new` to `old` after a step. The ghosts of `old` must be set.
pub(super) fn advect<const D: usize>(motion: Motion<D>, old: &Field, new: &mut Field) {
    let Motion { flow, interpolation, extrapolated, dt, is_mid_step } = motion;
    let solids = flow.solids();
    let grid = solids.grid();
    let near_surface = advect_roughly(flow, dt, old, new);

    // Curl-Flow has no meaning inside a solid, and a cut cell's centre may lie there. Such cells move
    // with the mean of their faces, which is also what the pressure solve takes them to do. They
    // ignore the air's projection: the air rushes out of a thin gap, and would make waves grow there.
    let far_corner = grid.corner((1 << D) - 1);
    let (cut, clear): (Vec<_>, Vec<_>) = near_surface.into_iter().partition(|&cell| {
        solids.any()
            && solids.distance()[cell] + solids.distance()[cell + far_corner] < 2.0 * CUT_CLEARANCE
    });
    let in_cut_cells = flow.sampler(Interpolation::Linear, 0.0).with_velocity(extrapolated);
    for (cells, sampler) in [(clear, flow.sampler(interpolation, 0.0)), (cut, in_cut_cells)] {
        let integrator = Integrator { sampler: &sampler, cell_size: flow.cell_size() as f32 };
        let values = over_range(0..cells.len(), CELLS_PER_TASK, &|range| {
            trace_back(&integrator, &cells[range], dt as f32, is_mid_step, old)
        });
        for (cell, value) in cells.into_iter().zip(values) {
            new[cell] = value;
        }
    }
}

/// Advects along straight lines with multilinear interpolation. Returns the cells near the surface.
fn advect_roughly<const D: usize>(
    flow: &FlowField<D>,
    dt: f64,
    old: &Field,
    new: &mut Field,
) -> Vec<usize> {
    let grid = flow.grid();
    let velocity = flow.velocity();
    let dt_over_h = (dt / flow.cell_size()) as f32;
    grid.parts(&old.active(grid.cells()), [new], &|part, [out]| {
        let mut near_surface = Vec::new();
        vectorize!(|simd| for (row, columns) in part.stretches() {
            for at in row.chunks_in(simd, columns) {
                let mut departure = at.position(Site::Cell);
                let mut moves = at.splat(0.0).no_lanes();
                for axis in 0..D {
                    let sum =
                        at.load(&velocity[axis]) + at.above(&velocity[axis], grid.stride(axis));
                    departure[axis] = departure[axis] - sum * (0.5 * dt_over_h);
                    moves = moves | sum.abs().gt(0.0);
                }
                let mut value = at.load(old);
                if moves.any() {
                    value = Corners::new(Site::Cell, grid.confine(departure)).value(grid, old);
                }
                at.write(out, value);
                for lane in (at.mask() & value.abs().lt(TRACED_DISTANCE)).lanes() {
                    near_surface.push(at.index() + lane);
                }
            }
        });
        near_surface
    })
}

/// The values of `phi` where the fluid in each cell's centre was `dt` seconds ago.
fn trace_back<const D: usize>(
    integrator: &Integrator<D>,
    cells: &[usize],
    dt: f32,
    is_mid_step: bool,
    phi: &Field,
) -> Vec<f32> {
    let solids = integrator.sampler.solids();
    let points: Vec<_> = cells.iter().map(|&cell| solids.grid().point(cell)).collect();
    let centres: [Vec<f32>; D] =
        from_fn(|axis| points.iter().map(|point| point[axis] as f32 + 0.5).collect());
    let mut displacements: [Vec<f32>; D] = from_fn(|_| vec![0.0; cells.len()]);
    let mut values = vec![0.0; cells.len()];
    vectorize!(|simd| for (simd, start, batch) in batches(simd, &mut values) {
        let wanted = Flags::first(simd, batch.len());
        let centre = load(simd, &centres, start);
        let displacement = if is_mid_step {
            integrator.displacement(centre, wanted, dt, -dt)
        } else {
            // A current carries its waves along, and their velocity with them. So the fluid keeps the
            // velocity that it had where it set out. With that of the places it passes, waves grow.
            let back = centre[0].splat(-dt / integrator.cell_size);
            let start = back.zero();
            let departure = advance(centre, integrator.sampler.velocity(centre, start), back);
            let velocity = integrator.sampler.velocity(departure, start);
            axes!(|axis| velocity[axis] * back)
        };
        for axis in 0..D {
            displacement[axis].store_some(&mut displacements[axis][start..]);
        }
    });
    for (n, value) in values.iter_mut().enumerate() {
        let stencil = Stencil::new(solids, points[n], from_fn(|axis| displacements[axis][n]));
        *value = stencil.interpolate(phi);
    }
    values
}

/// Quadratic interpolation round the cell that holds a point.
struct Stencil<'a, const D: usize> {
    solids: &'a Solids<D>,
    cell: [usize; D],
    /// The point's offset from the cell's centre, from -½ to ½.
    offset: [f32; D],
}

impl<'a, const D: usize> Stencil<'a, D> {
    /// The stencil at a `displacement` from the centre of the cell `start`.
    #[inline]
    fn new(solids: &'a Solids<D>, start: [usize; D], displacement: [f32; D]) -> Self {
        let grid = solids.grid();
        let mut cell = start;
        let mut offset = displacement;
        for axis in 0..D {
            let count = grid.cells()[axis] as isize;
            let steps = (displacement[axis] + 0.5f32.copysign(displacement[axis])) as isize;
            let unconfined = (start[axis] as isize).saturating_add(steps);
            offset[axis] -= steps as f32;
            if grid.periodic(axis) {
                cell[axis] = unconfined.rem_euclid(count) as usize;
                continue;
            }
            let confined = unconfined.clamp(0, count - 1);
            cell[axis] = confined as usize;
            // Liquid that enters through a side is taken to be like that beside the side.
            let low = if confined == 0 && !grid.side(Direction::lower(axis)).is_wall() {
                0.0
            } else {
                -0.5
            };
            let high = if confined == count - 1 && !grid.side(Direction::upper(axis)).is_wall() {
                0.0
            } else {
                0.5
            };
            offset[axis] = (offset[axis] + (unconfined - confined) as f32).clamp(low, high);
        }
        Self { solids, cell, offset }
    }

    #[inline]
    fn interpolate(&self, phi: &[f32]) -> f32 {
        let grid = self.solids.grid();
        let index = grid.index(self.cell);
        let is_inside = (0..D).all(|axis| (1..grid.cells()[axis] - 1).contains(&self.cell[axis]));
        if is_inside && (!self.solids.any() || self.solids.distance()[index] > CLEAR_STENCIL) {
            // The same as below, without the tests for closed faces.
            let line = |i: usize| parabola(phi[i - 1], phi[i], phi[i + 1], self.offset[0]);
            let y = grid.stride(1);
            let plane = |i: usize| parabola(line(i - y), line(i), line(i + y), self.offset[1]);
            if D == 2 {
                return plane(index);
            }
            let z = grid.stride(D - 1);
            return parabola(plane(index - z), plane(index), plane(index + z), self.offset[D - 1]);
        }
        let line = |cell| self.along(0, cell, |cell| phi[grid.index(cell)]);
        let plane = |cell| self.along(1, cell, line);
        if D == 2 { plane(self.cell) } else { self.along(D - 1, self.cell, plane) }
    }

    /// Interpolates along an axis between a cell and those of its two neighbours that it is open to.
    #[inline]
    fn along(&self, axis: usize, cell: [usize; D], value: impl Fn([usize; D]) -> f32) -> f32 {
        let offset = self.offset[axis];
        let middle = value(cell);
        let lower = self.solids.open_neighbour(cell, Direction::lower(axis)).map(&value);
        let upper = self.solids.open_neighbour(cell, Direction::upper(axis)).map(&value);
        match (lower, upper) {
            (Some(lower), Some(upper)) => parabola(lower, middle, upper, offset),
            (Some(lower), None) => middle + offset * (middle - lower),
            (None, Some(upper)) => middle + offset * (upper - middle),
            (None, None) => middle,
        }
    }
}

/// The parabola through three values at -1, 0 and 1.
#[inline(always)]
fn parabola(lower: f32, middle: f32, upper: f32, x: f32) -> f32 {
    middle + 0.5 * x * ((upper - lower) + x * ((upper - middle) + (lower - middle)))
}
