//! The velocity on the domain's sides, and in the ghosts behind them.

use crate::grid::{Direction, Faces, Ghost, Grid, Side, Site};

/// Sets the velocity through the sides that prescribe it, and makes periodic sides agree.
pub(crate) fn impose_sides<const D: usize>(grid: &Grid<D>, velocity: &mut Faces<D>) {
    for direction in Direction::all::<D>() {
        let axis = direction.axis();
        let side = grid.side(direction);
        let faces = velocity[axis].support().faces_on(grid, direction);
        let field = &mut velocity[axis][..];
        if let Some(normal_velocity) = side.normal_velocity(axis) {
            for face in faces {
                field[face] = normal_velocity;
            }
        } else if side == Side::Periodic && direction.is_upper() {
            let period = grid.cells()[axis] * grid.stride(axis);
            for face in faces {
                field[face] = field[face - period];
            }
        }
    }
}

/// Sets the ghosts like [`Grid::mirror_faces`], except that the tangential ghosts behind an inflow
/// take the inflow's velocity.
pub(super) fn fill_velocity_ghosts<const D: usize>(grid: &Grid<D>, velocity: &mut Faces<D>) {
    for (component, field) in velocity.iter_mut().enumerate() {
        grid.set_ghosts(Site::Face(component), field, |direction| {
            if direction.axis() == component {
                Ghost::Odd
            } else if let Side::Inflow(inflow) = grid.side(direction) {
                Ghost::Constant(inflow[component])
            } else {
                Ghost::Even
            }
        });
    }
}
