//! Builds a scene's gas, with its smoke and fire.

use glam::DVec3;

use super::{Builder, Result};
use crate::fluid::forces::confinement::Confinement;
use crate::fluid::{Expansion, Projection, Region, Scheme, closed_back};
use crate::gas::{Fire, Smoke, SmokeSource};
use crate::geometry::Shape;
use crate::grid::Scratch;
use crate::scene::{self, Advection, InitialFlow};
use crate::simulation::gas::{Gas, Mapped, Stepper};
use crate::simulation::solver::Fluid;
use crate::simulation::sweep::Sweep;
use crate::simulation::timing::Timing;

impl<const D: usize> Builder<'_, D> {
    pub(super) fn gas(&mut self) -> Result<(Fluid<D>, Timing)> {
        let (scene, grid) = (self.scene, self.flow.grid());
        let epsilon = scene.smoke.as_ref().map_or(0.0, |smoke| smoke.vorticity as f32);
        let forces =
            self.forces((epsilon > 0.0).then(|| Box::new(Confinement::new(epsilon)) as _))?;
        let (mut smoke_sources, mut sources, mut sweeps) = (Vec::new(), Vec::new(), Vec::new());
        for (number, source) in scene.smoke.iter().flat_map(|smoke| &smoke.sources).enumerate() {
            let given =
                (source.velocity.unwrap_or_default(), source.inherit_velocity.unwrap_or(1.0));
            let (shape, cells, nozzle) = self.source(
                &format!("smoke.sources.{number}"),
                &source.shape,
                source.motion.as_ref(),
                given,
            )?;
            let active = source.start..source.end.unwrap_or(f64::INFINITY);
            let blows = source.velocity.is_some()
                || (nozzle.is_some() && source.inherit_velocity.is_some());
            sweeps.extend(nozzle.map(|nozzle| Sweep {
                nozzle,
                number,
                blows: blows.then_some(sources.len()),
            }));
            if blows {
                sources.push(self.velocity_source(&shape, given.0, active.clone()));
            }
            let expansion = self.expansion(number, source, &cells);
            smoke_sources.push(SmokeSource { cells, expansion, fringe: Vec::new(), active });
        }
        let mut smoke = Smoke::new(grid, scene.scalars(), smoke_sources, scene.up());
        smoke.fire = self.fire();
        let mut projection = Projection::new(*grid, scene.solver.tolerance);
        let expands = smoke.sources.iter().any(|source| source.expansion > 0.0)
            || smoke.fire.as_ref().is_some_and(|fire| fire.expansion > 0.0);
        projection.expansion = expands.then(|| Expansion { flux: grid.field(), total: 0.0 });
        let lift = if scene.flow.steady { 0.0 } else { smoke.strongest_lift() };
        let has_bodies = scene.obstacles.iter().any(|obstacle| obstacle.density.is_some());
        let fall = if has_bodies { scene.gravity().length() as f32 } else { 0.0 };
        let mut timing = self.timing(&forces, lift + fall, sources.iter());
        let gas =
            Gas {
                smoke,
                flip: scene.solver.advection.uses_particles().then(|| {
                    self.flip(&Shape::Box { min: DVec3::NEG_INFINITY, max: DVec3::INFINITY })
                }),
                scheme: match scene.solver.advection {
                    Advection::SemiLagrangian => Scheme::SemiLagrangian,
                    _ => Scheme::MacCormack,
                },
                steady: scene.flow.steady,
                wind: match scene.flow.initial {
                    Some(InitialFlow::Uniform(velocity)) => velocity.to_f32(),
                    _ => [0.0; D],
                },
                pressure_span: 0.0,
                forces,
                sources,
                sweeps,
                viscosity: self.viscosity(),
                projection,
                scratch: Scratch::new(grid),
            };
        let stepper = match scene.solver.advection {
            Advection::FlowMap => {
                Mapped::<D>::make_room(&mut timing);

                Stepper::Mapped(Box::new(Mapped::new(grid, gas.smoke.scalars.len())))
            }
            _ if scene.is_second_order() => {
                Stepper::Midpoint(Box::new([(); 3].map(|()| grid.faces())))
            }
            _ => Stepper::FirstOrder,
        };
        Ok((Fluid::Gas(Box::new(gas), stepper), timing))
    }

    /// The gas that a source adds, as the divergence times the cell size.
    fn expansion(&mut self, number: usize, source: &scene::SmokeSource, cells: &Region) -> f32 {
        if let Some(rate) = source.expansion {
            return (rate * self.flow.lattice.cell_size) as f32;
        }
        let chambers = &self.flow.chambers;
        let Some(needed) =
            source.velocity.and_then(|velocity| closed_back(chambers, cells, velocity.to_f32()))
        else {
            return 0.0;
        };
        let mut fluid = cells.indices().filter(|&cell| chambers.solids.holds_fluid(cell));
        if self.scene.has_open_side() && fluid.all(|cell| chambers.vented[chambers.of(cell)]) {
            return needed;
        }
        self.warnings.push(format!(
            "smoke.sources.{number} cannot blow: nothing reaches its back, and gas that it \
             added would have no way out; open a side, or leave a gap behind it"
        ));
        0.0
    }

    fn fire(&self) -> Option<Fire> {
        let fire = self.scene.fire()?;
        Some(Fire {
            ignition: fire.ignition as f32,
            rate: fire.burn_rate,
            heat: fire.heat as f32,
            soot: fire.soot as f32,
            expansion: fire.expansion.unwrap_or(0.0) as f32,
            flame: self.flow.grid().field(),
            burnt: 0.0,
        })
    }
}
