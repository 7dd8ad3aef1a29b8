//! Builds a scene's liquid.

use super::{Builder, Result, levels};
use crate::fluid::Projection;
use crate::fluid::forces::constant::Constant;
use crate::geometry::Shape;
use crate::grid::{Scratch, Side};
use crate::liquid::{
    AirBand, Births, LevelSet, LiquidSource, MovingSource, Outlet, Separation, Tension, Whitewater,
};
use crate::scene;
use crate::simulation::liquid::Liquid;
use crate::simulation::solver::Fluid;
use crate::simulation::timing::Timing;

/// The most layers of air that a liquid's velocity is continued into: enough for a `cfl` of 7.
const WIDEST_AIR: usize = 10;

impl<const D: usize> Builder<'_, D> {
    pub(super) fn liquid(&mut self, liquid: &scene::Liquid) -> Result<(Fluid<D>, Timing)> {
        let (grid, gravity) = (self.flow.grid(), liquid.gravity.to_f32());
        let forces =
            self.forces(Some(Box::new(Constant { acceleration: gravity, region: None })))?;
        let mut volumes = Vec::new();
        for (number, shape) in liquid.volumes.iter().enumerate() {
            volumes.push(self.region(&format!("liquid.volumes.{number}"), shape)?.0);
        }
        let flip = self.flip(&Shape::Union(volumes));
        let mut sources = Vec::new();
        for (number, source) in liquid.sources.iter().enumerate() {
            let given = (source.velocity, source.inherit_velocity);
            let (shape, _, nozzle) = self.source(
                &format!("liquid.sources.{number}"),
                &source.shape,
                source.motion.as_ref(),
                given,
            )?;
            let active = source.start..source.end.unwrap_or(f64::INFINITY);
            let inflow = self.velocity_source(&shape, source.velocity, active);
            let pattern = flip.pattern.sliding();
            let seeds = pattern.seeds_in((grid, &self.flow.lattice), &shape, [0.0; D], &|_| true);
            let mut source = LiquidSource::new(grid, shape, pattern, seeds, inflow);
            source.moving = nozzle.map(|nozzle| MovingSource { nozzle, shift: [0.0; 3] });
            sources.push(source);
        }
        let (up, cell_size) = (self.scene.up(), self.flow.lattice.cell_size as f32);
        let open = levels(self.scene).filter(|&(axis, end, _)| grid.sides[axis][end] == Side::Open);
        let outlet = |(axis, end, level)| Outlet {
            axis,
            end,
            up,
            level: level as f32,
            gravity: -gravity[up],
            cell_size,
            usual_speed: None,
        };
        let timing = self.timing(&forces, 0.0, sources.iter().map(|source| &source.inflow));
        let whitewater = liquid.whitewater.as_ref().map(|settings| {
            let births = Births {
                rate: settings.rate,
                speed: settings.speed,
                most: settings.limit,
                seed: self.scene.seed,
            };
            Whitewater::new(births, settings.lifetime as f32)
        });
        let capillarity = self.scene.capillarity() as f32;
        let tension = (capillarity > 0.0)
            .then(|| Tension::new(grid, capillarity, liquid.contact_angle.to_radians() as f32));
        let liquid = Liquid {
            flip,
            sources,
            outlets: open.map(outlet).collect(),
            gravity,
            forces,
            tension,
            whitewater,
            level_set: LevelSet::new(grid),
            separation: Separation::new(grid),
            viscosity: self.viscosity(),
            projection: Projection::new(*grid, self.scene.solver.tolerance),
            air: AirBand::new(grid, WIDEST_AIR),
            corrects_volume: liquid.volume_correction,
            is_second_order: self.scene.is_second_order(),
            scratch: Scratch::new(grid),
        };
        Ok((Fluid::Liquid(Box::new(liquid)), timing))
    }
}
