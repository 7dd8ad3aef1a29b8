//! Measures of the flow, for the time step and the statistics.

use crate::grid::chunk::{fold_chunks, for_chunks};
use crate::grid::parallel::Max;
use crate::grid::simd::{Real, axes};
use crate::grid::{Faces, Field, Grid, points};
use crate::solids::Solids;

#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Kinetics {
    /// The top speed in m/s, from each cell's fastest flux along each axis. Fluxes, because a sliver
    /// of a face may have a large velocity while it moves next to nothing.
    pub top_speed: f32,
    /// The sum over cells of `½ |u|²`, weighted by the open share.
    pub energy: f64,
}

/// Measures the fluid, or the cells in which `phi` is negative.
pub(crate) fn measure<const D: usize>(
    solids: &Solids<D>,
    phi: Option<&Field>,
    velocity: &Faces<D>,
) -> Kinetics {
    let grid = &solids.grid;
    let (Max(square), energy) = fold_chunks!(
        grid,
        grid.cells,
        [],
        [top, energy],
        |at| {
            let fluid = match phi {
                Some(phi) => at.mask() & at.load(phi).lt(0.0),
                None => at.mask(),
            };
            let (mut square, mut sum) = (at.splat(0.0), at.splat(0.0));
            for axis in 0..D {
                let (faces, open, stride) =
                    (&velocity[axis], &solids.open[axis], grid.stride(axis));
                let (lower, upper) = (
                    at.load(faces) * at.load(open),
                    at.above(faces, stride) * at.above(open, stride),
                );
                square = square + (lower * lower).max(upper * upper);
                sum = sum + lower * at.load(faces) + upper * at.above(faces, stride);
            }
            top = top.max(square.keep(fluid));
            energy = energy + sum.keep(fluid);
        },
        (Max(top.largest()), 0.25 * f64::from(energy.sum()))
    );
    Kinetics { top_speed: square.sqrt(), energy }
}

/// The cell with the largest fluxes through its faces, among those that [`measure`] counts.
pub(crate) fn fastest_cell<const D: usize>(
    solids: &Solids<D>,
    phi: Option<&Field>,
    velocity: &Faces<D>,
) -> [usize; D] {
    let grid = &solids.grid;
    let flux = |point: &[usize; D]| {
        let cell = grid.index(*point);
        let faces = grid.each_side().map(|(axis, end, _)| (axis, cell + end * grid.stride(axis)));
        let fluxes =
            faces.map(|(axis, face)| (velocity[axis][face] * solids.open[axis][face]).abs());
        if phi.is_none_or(|phi| phi[cell] < 0.0) { fluxes.sum::<f32>() } else { 0.0 }
    };
    points(grid.cells).max_by(|a, b| flux(a).total_cmp(&flux(b))).expect("a grid has cells")
}

/// Sets the vorticity at the cells' centres, times the cell size, from a velocity that has its ghosts.
pub(crate) fn vorticity<const D: usize>(
    grid: &Grid<D>,
    velocity: &Faces<D>,
    [x, y, z]: [&mut Field; 3],
) {
    for_chunks!(grid, grid.cells, [x = x, y = y, z = z], |at| {
        // The slope of each component along each axis.
        let slopes: [[_; 3]; 3] = axes!(|component| axes!(|axis| {
            if component == axis || component.max(axis) >= D {
                return at.splat(0.0);
            }
            let (field, along, across) =
                (&velocity[component], grid.stride(component), grid.stride(axis));
            let upper = at.above(field, across) + at.beside(field, across + along, 0);
            (upper - (at.below(field, across) + at.beside(field, along, across))) * 0.25
        }));
        at.write(x, slopes[2][1] - slopes[1][2]);
        at.write(y, slopes[0][2] - slopes[2][0]);
        at.write(z, slopes[1][0] - slopes[0][1]);
    });
}
