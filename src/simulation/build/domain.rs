//! Builds a scene's grid and its sides.

use crate::fluid::boundary::WaterLevel;
use crate::fluid::{Inflows, Prescribed, Profile};
use crate::grid::{Direction, Grid, Side};
use crate::scene::{self, Formulas, Scene, Sides};
use crate::simulation::SimulationError;

/// The scene's grid, and those of its inflows that vary across their side or in time.
pub(crate) fn grid<const D: usize>(
    scene: &Scene,
) -> Result<(Grid<D>, Inflows<D>), SimulationError> {
    let mut sides = [[Side::Wall; 2]; D];
    for (direction, side) in scene.sides() {
        sides[direction.axis()][direction.end()] = match side {
            scene::Side::Wall => Side::Wall,
            scene::Side::Open => Side::Open,
            scene::Side::Periodic => Side::Periodic,
            scene::Side::NoSlip(velocity) => Side::NoSlip(velocity.to_f32()),
            scene::Side::Inflow(velocity) => {
                Side::Inflow(velocity.constant().unwrap_or_default().as_vec3().into())
            }
        };
    }
    let mut grid = Grid::of(&scene.lattice(), sides);
    for direction in Direction::all::<D>() {
        let distance = scene.implied.zero_pressure_distances[direction.axis()][direction.end()];
        grid.set_zero_pressure_distance(direction, distance);
    }

    let mut inflows = Inflows::default();
    for (direction, side) in scene.sides() {
        let scene::Side::Inflow(formulas) = side else { continue };
        let level = water_level(scene, direction);
        if formulas.constant().is_none() || level.is_some() {
            let velocity = prescribed(scene, Sides::path(direction) + ".inflow", formulas);
            let profile = Profile::on_side(&mut grid, direction, velocity, level);
            inflows.push(profile.map_err(SimulationError::Refused)?);
        }
    }
    Ok((grid, inflows))
}

/// The level of the water outside a side, if the scene gives one.
pub(super) fn water_level(scene: &Scene, direction: Direction) -> Option<WaterLevel> {
    let metres = scene.liquid.as_ref()?.levels.get(direction)?;
    let lattice = scene.lattice();
    let up = scene.up();
    Some(WaterLevel { up, height: (metres - lattice.origin[up]) / lattice.cell_size })
}

/// The vector that the scene gives by formulas at `key`.
pub(super) fn prescribed<const D: usize>(
    scene: &Scene,
    key: String,
    formulas: &Formulas,
) -> Prescribed<D> {
    Prescribed { key, lattice: scene.lattice(), components: formulas.components() }
}
