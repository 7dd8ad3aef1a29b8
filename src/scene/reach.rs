//! How much of the grid a scene's liquid and solids will reach.
//!
//! Fields take up memory only in the rows of cells along x that have been written. So these are
//! estimates of fractions of all rows.

use glam::DVec3;

use super::{Scene, ShapeSpec};
use crate::geometry::Bounds;

/// The cells round a liquid or a solid that are worked on too.
const MARGIN: f64 = 12.0;

impl Scene {
    /// The fraction of the rows in which the fluid is simulated. For a liquid those are the rows on
    /// its way to the floor, and in the pool that it makes there. A high splash reaches more.
    pub(crate) fn rows_with_fluid(&self) -> f64 {
        let Some(liquid) = &self.liquid else { return 1.0 };
        let is_driven = self.has_inflow()
            || liquid.levels.iter().next().is_some()
            || self.flow.initial.is_some()
            || !self.flow.forces.is_empty()
            || liquid.sources.iter().any(|source| source.motion.is_some());
        let gravity = self.gravity();
        if is_driven || gravity == DVec3::ZERO {
            return 1.0;
        }
        let at_rest = liquid.volumes.iter().map(|shape| (shape, DVec3::ZERO));
        let poured =
            liquid.sources.iter().map(|source| (&source.shape, source.velocity.to_dvec3()));
        let falls =
            at_rest.chain(poured).map(|(shape, velocity)| self.rows_in_fall(shape, velocity));

        let cells = self.lattice().cells.map(|count| count as f64);
        let filled = self.cells_with_fluid_particles() / cells.iter().product::<f64>();
        let down = gravity.abs().max_position();
        // Every row reaches a floor that is normal to x.
        let pool = if down == 0 { 1.0 } else { filled + MARGIN / cells[down] };
        (pool + falls.sum::<f64>()).min(1.0)
    }

    /// The fraction of the rows that are near an obstacle.
    pub(crate) fn rows_with_solids(&self) -> f64 {
        let dimension = self.dimension();
        let shapes = self.obstacles.iter().map(|obstacle| &obstacle.shape);
        shapes.map(|shape| self.rows_near(shape.rough_bounds(dimension))).sum::<f64>().min(1.0)
    }

    /// The fraction of the rows that liquid passes if it leaves a shape at some velocity.
    fn rows_in_fall(&self, shape: &ShapeSpec, velocity: DVec3) -> f64 {
        let gravity = self.gravity();
        let height = self.lattice().size().dot(gravity.abs().normalize());
        let seconds =
            (2.0 * height / gravity.length()).sqrt() + velocity.length() / gravity.length();
        let start = shape.rough_bounds(self.dimension());
        let mut path = start;
        for shift in [velocity * seconds, 0.5 * gravity * seconds * seconds] {
            path = Bounds {
                min: path.min + shift.min(DVec3::ZERO),
                max: path.max + shift.max(DVec3::ZERO),
            };
        }
        self.rows_near(path)
    }

    fn rows_near(&self, bounds: Bounds) -> f64 {
        let lattice = self.lattice();
        let min = lattice.to_cells(bounds.min) - MARGIN;
        let max = lattice.to_cells(bounds.max) + MARGIN;
        let fraction = |axis: usize| {
            let count = lattice.cells[axis] as f64;
            (max[axis].min(count) - min[axis].max(0.0)).max(0.0) / count
        };
        (1..lattice.dimension).map(fraction).product()
    }
}
