//! Measures of the flow, for the time step and the statistics.

use crate::grid::chunk::{fold_chunks, for_chunks};
use crate::grid::parallel::Max;
use crate::grid::simd::{Real, axes};
use crate::grid::{Direction, Faces, Field, Grid};
use crate::solids::Solids;

#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Kinetics {
    /// The top speed in m/s, from each cell's largest flux along each axis. Fluxes are used because a
    /// sliver of a face may have a large velocity while it moves next to no fluid.
    pub top_speed: f32,
    /// The sum over cells of `½ |u|²`, with each face weighted by its open fraction.
    pub energy: f64,
}

/// Measures all of the fluid or, given a liquid's level set, the cells in which `phi` is negative.
pub(crate) fn measure<const D: usize>(
    solids: &Solids<D>,
    phi: Option<&Field>,
    velocity: &Faces<D>,
) -> Kinetics {
    let grid = solids.grid();
    let (Max(top_speed_squared), energy) = fold_chunks!(
        grid,
        velocity[0].active(grid.cells()),
        [],
        [max_speed_squared, total_squares],
        |at| {
            let is_fluid = match phi {
                Some(phi) => at.mask() & at.load(phi).lt(0.0),
                None => at.mask(),
            };
            let mut speed_squared = at.splat(0.0);
            let mut squares = at.splat(0.0);
            for axis in 0..D {
                let faces = &velocity[axis];
                let open = &solids.open()[axis];
                let stride = grid.stride(axis);
                let lower_flux = at.load(faces) * at.load(open);
                let upper_flux = at.above(faces, stride) * at.above(open, stride);
                speed_squared =
                    speed_squared + (lower_flux * lower_flux).max(upper_flux * upper_flux);
                squares =
                    squares + lower_flux * at.load(faces) + upper_flux * at.above(faces, stride);
            }
            max_speed_squared = max_speed_squared.max(speed_squared.keep(is_fluid));
            total_squares = total_squares + squares.keep(is_fluid);
        },
        // A cell has half of each face's `½ u²`.
        (Max(max_speed_squared.largest()), 0.25 * f64::from(total_squares.sum()))
    );
    Kinetics { top_speed: top_speed_squared.sqrt(), energy }
}

/// The cell with the largest fluxes through its faces, among those that [`measure`] counts.
pub(crate) fn fastest_cell<const D: usize>(
    solids: &Solids<D>,
    phi: Option<&Field>,
    velocity: &Faces<D>,
) -> [usize; D] {
    let grid = solids.grid();
    let flux = |point: &[usize; D]| {
        let cell = grid.index(*point);
        let is_fluid = phi.is_none_or(|phi| phi[cell] < 0.0);
        if is_fluid { absolute_flux(solids, velocity, cell) } else { 0.0 }
    };
    let cells = velocity[0].support().stretches(grid.cells()).flat_map(|(row, columns)| {
        columns.map(move |x| std::array::from_fn(|axis| if axis == 0 { x } else { row[axis] }))
    });
    cells.max_by(|a, b| flux(a).total_cmp(&flux(b))).unwrap_or([0; D])
}

/// The sum of the magnitudes of the fluxes through a cell's faces.
fn absolute_flux<const D: usize>(solids: &Solids<D>, velocity: &Faces<D>, cell: usize) -> f32 {
    let mut sum = 0.0;
    for direction in Direction::all::<D>() {
        let axis = direction.axis();
        let face = solids.grid().face_of(cell, direction);
        sum += (velocity[axis][face] * solids.open()[axis][face]).abs();
    }
    sum
}

/// Sets `curl` to `h ∇ × u` at the cell centres. The velocity's ghosts must be set.
pub(crate) fn vorticity<const D: usize>(
    grid: &Grid<D>,
    velocity: &Faces<D>,
    curl: [&mut Field; 3],
) {
    let [x, y, z] = curl;
    for_chunks!(grid, velocity[0].active(grid.cells()), [x = x, y = y, z = z], |at| {
        // `gradient[component][axis]` is a central difference, averaged over the cell's two faces.
        let gradient: [[_; 3]; 3] = axes!(|component| axes!(|axis| {
            if component == axis || component.max(axis) >= D {
                return at.splat(0.0);
            }
            let field = &velocity[component];
            let along = grid.stride(component);
            let across = grid.stride(axis);
            let upper = at.above(field, across) + at.beside(field, across + along, 0);
            let lower = at.below(field, across) + at.beside(field, along, across);
            (upper - lower) * 0.25
        }));
        at.write(x, gradient[2][1] - gradient[1][2]);
        at.write(y, gradient[0][2] - gradient[2][0]);
        at.write(z, gradient[1][0] - gradient[0][1]);
    });
}
