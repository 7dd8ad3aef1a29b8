//! Fluid that enters through an open side.
//!
//! Advection alone would have it enter with whatever velocity it finds inside, which is energy from
//! nowhere, and feeds on itself. It comes from surroundings that move with the wind instead, so it
//! has the wind's velocity along the side, and its normal speed costs a drop in pressure:
//! `p = -½ |uₙ| (uₙ - windₙ)`. In still air that is Bernoulli's law. Outflow is left alone.

use crate::grid::{Faces, Grid, Side, Site, points};

/// Applies that condition for one step. `dt_over_h` is the time step over the cell size.
///
/// The momentum that the normal or the tangential condition takes in a step is that of a slab of fluid
/// behind the side. The slab is given the wind's velocity, which cannot overshoot however long the step
/// is.
pub(crate) fn brake_backflow<const D: usize>(
    grid: &Grid<D>,
    velocity: &mut Faces<D>,
    wind: [f32; D],
    dt_over_h: f32,
) {
    for (axis, end, _) in grid.each_side().filter(|&(_, _, side)| side == Side::Open) {
        let inwards = 1 - 2 * end as isize;
        // The normal component comes last, because the others read it.
        for component in (1..=D).map(|n| (axis + n) % D) {
            let site = Site::Face(component);
            let mut side = grid.distinct(site);
            let layers = std::mem::replace(&mut side[axis], 1);
            for mut point in points(side) {
                point[axis] = end * grid.cells[axis];
                let entering = entering_speed(grid, &velocity[axis], axis, component, point);
                let travel = entering * inwards as f32 * dt_over_h;
                // The face on the side stands for half a cell.
                let (mut depth, mut size) =
                    if component == axis { (0.5 * travel, 0.5) } else { (travel, 1.0) };
                point[axis] = end * (layers - 1);
                let mut face = grid.index(point);
                for _ in 0..layers {
                    if depth <= 0.0 {
                        break;
                    }
                    let own = &mut velocity[component][face];
                    *own += (wind[component] - *own) * f32::min(depth / size, 1.0);
                    depth -= size;
                    size = 1.0;
                    face = face.wrapping_add_signed(inwards * grid.stride(axis) as isize);
                }
            }
        }
    }
}

/// The velocity along `axis` on a side, beside the sample `point` of a component.
fn entering_speed<const D: usize>(
    grid: &Grid<D>,
    normal: &[f32],
    axis: usize,
    component: usize,
    mut point: [usize; D],
) -> f32 {
    if component == axis {
        return normal[grid.index(point)];
    }
    let lower = grid.neighbour(Site::Face(axis), point, component, 0).unwrap_or(point);
    point[component] = point[component].min(grid.cells[component] - 1);
    0.5 * (normal[grid.index(lower)] + normal[grid.index(point)])
}
