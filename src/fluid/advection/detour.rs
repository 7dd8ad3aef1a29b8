//! Reads a field on cells at the end of a path that a solid is in the way of.
//!
//! The path goes from cell to cell through open faces only, and so does the interpolation at its
//! end. Nothing can therefore be read from the other side of a solid, however long the step.

use std::array::from_fn;

use crate::grid::{Site, points};
use crate::solids::Solids;

/// The solids at the start and at the end of a step. Paths run through the first.
#[derive(Clone, Copy)]
pub(super) struct Detour<'a, const D: usize> {
    pub before: &'a Solids<D>,
    pub after: &'a Solids<D>,
    /// The time step over the cell size.
    pub dt_over_h: f32,
}

impl<const D: usize> Detour<'_, D> {
    /// The fields, which have their ghosts, at about `displacement` from the centre of a cell. Zero for a
    /// cell that holds no fluid.
    #[inline(never)]
    pub fn read<const N: usize>(
        &self,
        cell: [usize; D],
        displacement: [f32; D],
        fields: [&[f32]; N],
    ) -> [f32; N] {
        if !self.after.holds_fluid(self.after.grid.index(cell)) {
            return [0.0; N];
        }
        let start = self.start(cell);
        let displacement =
            from_fn(|axis| displacement[axis] + cell[axis] as f32 - start[axis] as f32);
        let (end, rest) = self.walk(start, displacement);
        self.interpolate(self.before.grid.index(end), rest, fields)
    }

    /// A cell that was on the same side of the solids as this one is now. Beside a moving solid that
    /// is found by carrying a point of the cell's fluid back with the solid.
    fn start(&self, cell: [usize; D]) -> [usize; D] {
        let (grid, index) = (&self.after.grid, self.after.grid.index(cell));
        let moved = !std::ptr::eq(self.before, self.after) && self.before.distance[index] < 2.0;
        let Some(own) = self.before.velocity.as_ref().filter(|_| moved) else { return cell };
        let depth = |corner: &[usize; D]| {
            self.after.distance[grid.index(from_fn(|axis| cell[axis] + corner[axis]))]
        };
        let clearest = points([2; D]).max_by(|a, b| depth(a).total_cmp(&depth(b)));
        let corner = clearest.expect("a cell has corners");
        let start = from_fn(|axis| {
            // A quarter of a cell past the corner, to be well clear of the surface.
            let x = cell[axis] as f32 + 1.5 * corner[axis] as f32 - 0.25;
            ((x - own[axis][index] * self.dt_over_h) as usize).min(grid.cells[axis] - 1)
        });
        if self.before.holds_fluid(grid.index(start)) { start } else { cell }
    }

    /// Steps towards the point `displacement` from a cell's centre, along the axis with the most left to go
    /// that is not blocked. Returns the last cell, and the way from its centre to where the path ends.
    fn walk(&self, mut cell: [usize; D], mut displacement: [f32; D]) -> ([usize; D], [f32; D]) {
        let (grid, open) = (&self.before.grid, &self.before.open);
        // Round a periodic side a path could go on and on.
        for _ in 0..grid.cells.iter().sum() {
            let moves = (0..D).filter(|&axis| displacement[axis].abs() > 0.5).filter_map(|axis| {
                let end = usize::from(displacement[axis] > 0.0);
                let next = grid.neighbour(Site::Cell, cell, axis, end)?;
                (open[axis][grid.index(cell) + end * grid.stride(axis)] > 0.0)
                    .then_some((axis, next))
            });
            let longest =
                moves.max_by(|a, b| displacement[a.0].abs().total_cmp(&displacement[b.0].abs()));
            let Some((axis, next)) = longest else { break };
            displacement[axis] -= displacement[axis].signum();
            cell = next;
        }
        let rest = from_fn(|axis| {
            // Through an open face on a side of the domain, the path goes on to the ghost.
            let face = grid.index(cell) + usize::from(displacement[axis] > 0.0) * grid.stride(axis);
            let limit = if open[axis][face] > 0.0 { 1.0 } else { 0.5 };
            displacement[axis].clamp(-limit, limit)
        });
        (cell, rest)
    }

    /// Multilinear interpolation, among those of the `2^D` cells that are connected to `cell`.
    fn interpolate<const N: usize>(
        &self,
        cell: usize,
        displacement: [f32; D],
        fields: [&[f32]; N],
    ) -> [f32; N] {
        let (grid, open) = (&self.before.grid, &self.before.open);
        // Bit `a` of a corner says whether it is one cell further along axis `a`.
        let mut reached = [None; 8];
        reached[0] = Some(cell);
        // Differences from the cell's own value are summed, so that a constant stays exact.
        let (mut rises, mut total) = ([0.0; N], 0.0);
        for corner in 0..1usize << D {
            for axis in (0..D).filter(|axis| corner >> axis & 1 == 1) {
                let Some(from) = reached[corner ^ 1 << axis] else { continue };
                let stride = grid.stride(axis);
                let to = if displacement[axis] > 0.0 { from + stride } else { from - stride };
                if open[axis][from.max(to)] > 0.0 {
                    reached[corner] = Some(to);
                }
            }
            let Some(index) = reached[corner] else { continue };
            let share = |axis: usize| {
                if corner >> axis & 1 == 1 {
                    displacement[axis].abs()
                } else {
                    1.0 - displacement[axis].abs()
                }
            };
            let weight: f32 = (0..D).map(share).product();
            total += weight;
            for n in 0..N {
                rises[n] += weight * (fields[n][index] - fields[n][cell]);
            }
        }
        from_fn(|n| fields[n][cell] + rises[n] / f32::max(total, f32::MIN_POSITIVE))
    }
}
