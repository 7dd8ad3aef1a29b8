//! Reads fields on cells at the end of a path that a solid obstructs.
//!
//! The path goes from cell to cell through open faces only, and so does the interpolation at its
//! end. Nothing can therefore be read from the other side of a solid, however long the step.

use std::array::from_fn;

use crate::grid::{Direction, Site, points};
use crate::solids::Solids;

/// A cell whose lowest node is within this many cells of a moving solid may be swept by the solid.
const NEAR_SOLID: f32 = 2.0;

#[derive(Clone, Copy)]
pub(super) struct Detour<'a, const D: usize> {
    /// The solids at the start of the step. Paths go round these.
    pub before: &'a Solids<D>,
    /// The solids at the end of the step.
    pub after: &'a Solids<D>,
    /// The time step over the cell size.
    pub dt_over_h: f32,
}

impl<const D: usize> Detour<'_, D> {
    /// The fields' values at about `displacement` from the centre of a cell, or zeros if the cell
    /// holds no fluid. The fields' ghosts must be set.
    #[inline(never)]
    pub fn read<const N: usize>(
        &self,
        cell: [usize; D],
        displacement: [f32; D],
        fields: [&[f32]; N],
    ) -> [f32; N] {
        if !self.after.holds_fluid(self.after.grid().index(cell)) {
            return [0.0; N];
        }
        let start = self.start_cell(cell);
        let from_start =
            from_fn(|axis| displacement[axis] + cell[axis] as f32 - start[axis] as f32);
        let (last_cell, offset) = self.walk(start, from_start);
        self.interpolate(self.before.grid().index(last_cell), offset, fields)
    }

    /// A cell that, at the start of the step, is on the side of the solids that `cell` is on at its end.
    /// Beside a moving solid, a point of the cell's fluid is moved back with the solid to find one.
    fn start_cell(&self, cell: [usize; D]) -> [usize; D] {
        let grid = self.after.grid();
        let index = grid.index(cell);
        let Some(solid_velocity) = self.before.velocity() else { return cell };
        let solids_moved = !std::ptr::eq(self.before, self.after);
        let may_be_swept = solids_moved && self.before.distance()[index] < NEAR_SOLID;
        if !may_be_swept {
            return cell;
        }
        let corner = self.corner_farthest_from_solids(cell);
        let start = from_fn(|axis| {
            // A quarter of a cell past the corner, to be well clear of the surface.
            let x = cell[axis] as f32 + 1.5 * corner[axis] as f32 - 0.25;
            let moved_back = x - solid_velocity[axis][index] * self.dt_over_h;
            (moved_back as usize).min(grid.cells()[axis] - 1)
        });
        if self.before.holds_fluid(grid.index(start)) { start } else { cell }
    }

    /// The corner's offset from the cell's lowest node: 0 or 1 along each axis.
    fn corner_farthest_from_solids(&self, cell: [usize; D]) -> [usize; D] {
        let distance = |corner: &[usize; D]| {
            let node = from_fn(|axis| cell[axis] + corner[axis]);
            self.after.distance()[self.after.grid().index(node)]
        };
        let farthest = points([2; D]).max_by(|a, b| distance(a).total_cmp(&distance(b)));
        farthest.expect("a cell has corners")
    }

    /// Steps from cell to cell towards the point at `displacement` from the centre of `cell`.
    /// Returns the last cell, and the offset from its centre to where the path ends.
    fn walk(&self, mut cell: [usize; D], mut displacement: [f32; D]) -> ([usize; D], [f32; D]) {
        let grid = self.before.grid();
        // Without a limit, a very long path would go round a periodic axis again and again.
        let max_steps: usize = grid.cells().iter().sum();
        for _ in 0..max_steps {
            let Some((axis, next)) = self.next_step(cell, displacement) else { break };
            displacement[axis] -= displacement[axis].signum();
            cell = next;
        }
        let offset = from_fn(|axis| {
            // Through an open face on a side of the domain, the path goes on to the ghost cell.
            let direction = direction_of(displacement, axis);
            let limit = if self.is_open(grid.index(cell), direction) { 1.0 } else { 0.5 };
            displacement[axis].clamp(-limit, limit)
        });
        (cell, offset)
    }

    /// The unblocked axis with the longest distance left to go, and the next cell along it.
    fn next_step(&self, cell: [usize; D], displacement: [f32; D]) -> Option<(usize, [usize; D])> {
        let grid = self.before.grid();
        let mut step = None;
        let mut longest = 0.0;
        for axis in 0..D {
            let distance = displacement[axis].abs();
            let direction = direction_of(displacement, axis);
            if distance > 0.5
                && distance >= longest
                && let Some(next) = grid.next_point(Site::Cell, cell, direction)
                && self.is_open(grid.index(cell), direction)
            {
                step = Some((axis, next));
                longest = distance;
            }
        }
        step
    }

    /// Whether a cell's face in one direction is at least partly open.
    #[inline]
    fn is_open(&self, cell: usize, direction: Direction) -> bool {
        let face = self.before.grid().face_of(cell, direction);
        self.before.open()[direction.axis()][face] > 0.0
    }

    /// Multilinear interpolation at `offset` from the centre of `cell`. Of the `2^D` cells in the
    /// stencil, it uses those that are connected to `cell`, and renormalises their weights.
    fn interpolate<const N: usize>(
        &self,
        cell: usize,
        offset: [f32; D],
        fields: [&[f32]; N],
    ) -> [f32; N] {
        // The index of each connected corner of the stencil.
        let mut connected = [None; 8];
        connected[0] = Some(cell);
        // Differences from the cell's own value are summed, so that a constant stays exact.
        let mut differences = [0.0; N];
        let mut total_weight = 0.0;
        for corner in 0..1usize << D {
            for axis in 0..D {
                let direction = direction_of(offset, axis);
                if is_far_corner(corner, axis)
                    && let Some(previous) = connected[corner ^ (1 << axis)]
                    && self.is_open(previous, direction)
                {
                    connected[corner] = Some(self.before.grid().next_index(previous, direction));
                }
            }
            let Some(index) = connected[corner] else { continue };
            let weight = corner_weight(corner, offset);
            total_weight += weight;
            for n in 0..N {
                differences[n] += weight * (fields[n][index] - fields[n][cell]);
            }
        }
        from_fn(|n| fields[n][cell] + differences[n] / f32::max(total_weight, f32::MIN_POSITIVE))
    }
}

/// The direction in which a vector points along one axis.
#[inline]
fn direction_of<const D: usize>(vector: [f32; D], axis: usize) -> Direction {
    if vector[axis] > 0.0 { Direction::upper(axis) } else { Direction::lower(axis) }
}

/// Bit `axis` of a corner's number says whether the corner is one cell away along that axis.
#[inline]
fn is_far_corner(corner: usize, axis: usize) -> bool {
    (corner >> axis) & 1 == 1
}

/// The multilinear weight of a corner of the stencil, at `offset` from corner 0.
#[inline]
fn corner_weight<const D: usize>(corner: usize, offset: [f32; D]) -> f32 {
    let mut weight = 1.0;
    for axis in 0..D {
        let fraction = offset[axis].abs();
        weight *= if is_far_corner(corner, axis) { fraction } else { 1.0 - fraction };
    }
    weight
}
