//! Finds fluid that is driven into a region with no way out.

use std::collections::BTreeMap;

use crate::grid::{Direction, Faces, Side, Site, Window};
use crate::solids::Solids;

/// A net flux below this fraction of all the fluxes is their rounding error.
const ROUNDING: f64 = 1e-5;

/// A sealed region into or out of which inflows and solids drive fluid.
#[derive(Debug)]
pub(crate) struct Trapped<const D: usize> {
    /// The index of one of its cells, and that cell's centre.
    pub cell: usize,
    pub position: [f64; D],
    /// The net flux into it, in m/s times faces.
    pub inflow: f64,
    /// A wall that the region touches. If a solid is passing through a wall, it is that one.
    pub wall: Option<Direction>,
}

/// Finds a region in which the velocity cannot be made divergence-free. The velocity's sides must
/// be set. `is_air` tells the cells that can take up any flux.
pub(crate) fn find_trapped<const D: usize>(
    solids: &Solids<D>,
    velocity: &Faces<D>,
    is_air: impl Fn(usize) -> bool,
) -> Option<Trapped<D>> {
    let grid = solids.grid();
    let mut trapped = None;
    grid.flood(
        Site::Cell,
        Window::whole(grid.cells()),
        |cell| solids.holds_fluid(cell),
        |axis, upper| solids.open()[axis][upper] > 0.0,
        |region: &[usize]| {
            if trapped.is_none() && !region.iter().any(|&cell| is_air(cell)) {
                trapped = check_region(solids, velocity, region);
            }
        },
    );
    trapped
}

/// Adds up the prescribed fluxes into a connected region of cells, unless it has an open side.
fn check_region<const D: usize>(
    solids: &Solids<D>,
    velocity: &Faces<D>,
    region: &[usize],
) -> Option<Trapped<D>> {
    let grid = solids.grid();
    let mut net_inflow = 0.0;
    let mut gross_flux = 0.0;
    let mut wall_fluxes = BTreeMap::new();
    for &cell in region {
        let point = grid.point(cell);
        for direction in Direction::all::<D>() {
            let axis = direction.axis();
            let face = grid.face_of(cell, direction);
            let open = solids.open()[axis][face];
            let is_on_side = point[axis] + direction.end() == grid.side_coordinate(direction);
            let side = is_on_side.then(|| grid.side(direction));
            if side == Some(Side::Open) && open > 0.0 {
                return None;
            }
            let is_inflow = matches!(side, Some(Side::Inflow(_)));
            let fluid_velocity = if is_inflow { velocity[axis][face] } else { 0.0 };
            let solid_velocity = solids.own_velocity(axis, face);
            let flux = f64::from(open * fluid_velocity + (1.0 - open) * solid_velocity);
            net_inflow += flux * f64::from(direction.inward_sign());
            gross_flux += flux.abs();
            if side.is_some_and(Side::is_wall) && open > 0.0 {
                *wall_fluxes.entry(direction).or_insert(0.0) += flux.abs();
            }
        }
    }
    let busiest_wall = wall_fluxes.into_iter().max_by(|a, b| f64::total_cmp(&a.1, &b.1));
    let cell = region[region.len() / 2];
    (net_inflow.abs() > ROUNDING * gross_flux).then(|| Trapped {
        cell,
        position: Site::Cell.position(grid.point(cell)),
        inflow: net_inflow,
        wall: busiest_wall.map(|(wall, _)| wall),
    })
}
