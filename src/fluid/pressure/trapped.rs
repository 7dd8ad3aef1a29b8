//! Finds fluid that is driven into a region with no way out.

use std::collections::BTreeMap;

use crate::grid::{Faces, Side, Site, Window};
use crate::solids::Solids;

/// A net flux below this share of all the fluxes is their rounding error.
const ROUNDING: f64 = 1e-5;

/// A region of fluid with no open side, into or out of which fluid is driven all the same.
#[derive(Debug)]
pub(crate) struct Trapped<const D: usize> {
    /// The centre of one of its cells.
    pub position: [f64; D],
    /// The net flux into it, in m/s times faces.
    pub inflow: f64,
    /// The axis and the end of a wall that it touches: one that a solid is passing through, if any.
    pub wall: Option<(usize, usize)>,
}

/// Finds a region in which the velocity cannot be made divergence-free. Its sides must be set.
/// `vents(cell)` tells whether a cell can take up any flux, as air does.
pub(crate) fn find_trapped<const D: usize>(
    solids: &Solids<D>,
    velocity: &Faces<D>,
    vents: impl Fn(usize) -> bool,
) -> Option<Trapped<D>> {
    let grid = &solids.grid;
    let mut trapped = None;
    let judge = |cells: &[usize]| {
        let (mut net, mut gross, mut walls) = (0.0, 0.0, BTreeMap::new());
        for &cell in cells {
            let point = grid.point(cell);
            for (axis, end, side) in grid.each_side() {
                let face = cell + end * grid.stride(axis);
                let (open, on_side) =
                    (solids.open[axis][face], point[axis] + end == end * grid.cells[axis]);
                if vents(cell) || (on_side && side == Side::Open && open > 0.0) {
                    return;
                }
                let fluid = if on_side && matches!(side, Side::Inflow(_)) {
                    velocity[axis][face]
                } else {
                    0.0
                };
                let solid = solids.own_velocity(axis, face);
                let flux = f64::from(open * fluid + (1.0 - open) * solid);
                net += flux * (1.0 - 2.0 * end as f64);
                gross += flux.abs();
                if on_side && side.is_wall() && open > 0.0 {
                    *walls.entry((axis, end)).or_insert(0.0) += flux.abs();
                }
            }
        }
        if net.abs() > ROUNDING * gross {
            trapped.get_or_insert(Trapped {
                position: Site::Cell.position(grid.point(cells[cells.len() / 2])),
                inflow: net,
                wall: walls
                    .into_iter()
                    .max_by(|a, b| f64::total_cmp(&a.1, &b.1))
                    .map(|(wall, _)| wall),
            });
        }
    };
    grid.flood(
        Site::Cell,
        Window::whole(grid.cells),
        |cell| solids.holds_fluid(cell),
        |axis, upper| solids.open[axis][upper] > 0.0,
        judge,
    );
    trapped
}
