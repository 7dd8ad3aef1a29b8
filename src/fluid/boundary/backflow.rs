//! The condition on fluid that enters through an open side.
//!
//! With advection alone, fluid would enter with whatever velocity it finds inside. That is energy
//! from nowhere, and it feeds on itself. Here the fluid comes from surroundings that move with the
//! wind, so its tangential velocity is the wind's, and its normal speed costs a drop in pressure:
//! `p = -½ |uₙ| (uₙ - windₙ)`. In still air this is Bernoulli's law. Outflow is left alone.
//!
//! In a step, each of the two conditions removes the momentum, relative to the wind, of a slab of
//! fluid next to the side. The slab is `|uₙ| Δt` deep for a tangential component, and half that for the
//! normal one. Giving the slab the wind's velocity cannot overshoot, however long the step is.

use crate::grid::{Direction, Faces, Grid, Side, Site, points};

/// Applies the backflow condition on every open side. `dt_over_h` is the time step over the cell size.
pub(crate) fn brake_backflow<const D: usize>(
    grid: &Grid<D>,
    velocity: &mut Faces<D>,
    wind: [f32; D],
    dt_over_h: f32,
) {
    for direction in Direction::all::<D>() {
        brake_backflow_on(grid, direction, velocity, wind, dt_over_h);
    }
}

/// Applies the backflow condition on one side, if that side is open.
pub(crate) fn brake_backflow_on<const D: usize>(
    grid: &Grid<D>,
    direction: Direction,
    velocity: &mut Faces<D>,
    wind: [f32; D],
    dt_over_h: f32,
) {
    if grid.side(direction) != Side::Open {
        return;
    }
    // The normal component comes last, because the tangential ones read it.
    for offset in 1..=D {
        let component = (direction.axis() + offset) % D;
        brake_component(grid, direction, component, velocity, wind[component], dt_over_h);
    }
}

/// Gives one component of the wind to the slab of fluid next to a side.
fn brake_component<const D: usize>(
    grid: &Grid<D>,
    direction: Direction,
    component: usize,
    velocity: &mut Faces<D>,
    wind: f32,
    dt_over_h: f32,
) {
    let axis = direction.axis();
    let is_normal = component == axis;
    let mut side_extent = grid.distinct(Site::Face(component));
    let layers = side_extent[axis];
    side_extent[axis] = 1;
    for mut point in points(side_extent) {
        point[axis] = grid.side_coordinate(direction);
        let normal = normal_velocity_beside(grid, &velocity[axis], axis, component, point);
        let inward_travel = normal * f32::from(direction.inward_sign()) * dt_over_h;
        let mut slab_depth = if is_normal { 0.5 * inward_travel } else { inward_travel };
        // A face that lies on the side stands for half a cell.
        let mut layer_thickness = if is_normal { 0.5 } else { 1.0 };

        point[axis] = if direction.is_upper() { layers - 1 } else { 0 };
        let mut face = grid.index(point);
        for _ in 0..layers {
            if slab_depth <= 0.0 {
                break;
            }
            let fraction_in_slab = f32::min(slab_depth / layer_thickness, 1.0);
            let value = &mut velocity[component][face];
            *value += (wind - *value) * fraction_in_slab;
            slab_depth -= layer_thickness;
            layer_thickness = 1.0;
            face = grid.next_index(face, direction.opposite());
        }
    }
}

/// The normal velocity on a side of `axis`, averaged at the place of the sample `point` of a component.
fn normal_velocity_beside<const D: usize>(
    grid: &Grid<D>,
    normal_velocity: &[f32],
    axis: usize,
    component: usize,
    point: [usize; D],
) -> f32 {
    if component == axis {
        return normal_velocity[grid.index(point)];
    }
    let lower =
        grid.next_point(Site::Face(axis), point, Direction::lower(component)).unwrap_or(point);
    let mut upper = point;
    upper[component] = point[component].min(grid.cells()[component] - 1);
    0.5 * (normal_velocity[grid.index(lower)] + normal_velocity[grid.index(upper)])
}
