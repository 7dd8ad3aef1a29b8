//! What a run tells about its current frame.

use std::collections::BTreeMap;

use glam::DVec3;
use ndarray::Array3;

use super::loads::{Wrench, sealed_levels};
use super::tracers::particle_frame;
use super::{
    Frame, ObstacleStats, ParticleFrame, ParticleStats, SimulationError, Solver, Stats, Surface,
};
use crate::fluid::vorticity;
use crate::geometry::REACH;
use crate::grid::parallel::map_all;
use crate::grid::simd::Scalar;
use crate::grid::{Field, Site, from_dvec3, to_dvec3};
use crate::liquid::{FineSurface, redistance, surface};
use crate::particles::{Interpolation, Sampler};
use crate::scene::{GridArray, WHITEWATER};
use crate::text::place;

/// An interpolation's values at one position.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Probe {
    /// In m/s. In 2D the last is 0.
    pub velocity: [f64; 3],
    /// The signed distance in metres to the obstacles' surface as the interpolation sees it:
    /// negative inside, and infinite without obstacles.
    pub distance: f64,
}

impl<const D: usize> Solver<D> {
    pub fn stats(&self) -> Stats {
        let flow = &self.flow;
        let (chambers, cell) = (&flow.chambers, flow.lattice.cell_volume());
        let density = self.fluid.scalars().first();
        let budget = density.map(|density| density.budget).unwrap_or_default();
        let fire = self.fluid.fire();
        let (fuel, burnt) =
            (fire.map(|_| &self.fluid.scalars()[2]), fire.map_or(0.0, |fire| fire.burnt * cell));
        Stats {
            frame: self.clock.frame,
            time: self.clock.time,
            steps: self.clock.frame_steps,
            seconds: self.monitor.watch.seconds,
            pressure_iterations: self.monitor.solves.pressure.iterations,
            pressure_residual: self.monitor.solves.pressure.residual,
            air_iterations: self.monitor.solves.air.iterations,
            air_residual: self.monitor.solves.air.residual,
            max_speed: self.monitor.kinetics.top_speed.into(),
            kinetic_energy: self.monitor.kinetics.energy * cell,
            solid_volume: flow.solid_volume(),
            smoke_mass: density
                .map_or(0.0, |density| chambers.integrate(&density.values).sum() * cell),
            smoke_emitted: budget.emitted * cell,
            smoke_exited: budget.exited * cell,
            smoke_dissipated: budget.dissipated * cell,
            smoke_repaired: budget.repaired * cell,
            fuel_mass: fuel.map_or(0.0, |fuel| chambers.integrate(&fuel.values).sum() * cell),
            fuel_emitted: fuel.map_or(0.0, |fuel| fuel.budget.emitted * cell),
            fuel_exited: fuel.map_or(0.0, |fuel| fuel.budget.exited * cell),
            fuel_burnt: burnt,
            soot_made: fire.map_or(0.0, |fire| burnt * f64::from(fire.soot)),
            expansion: self
                .fluid
                .expansion()
                .map_or(0.0, |expansion| expansion.total * cell / flow.lattice.cell_size),
            liquid_volume: self.phi().map_or(0.0, |phi| chambers.volume_inside(phi) * cell),
            particles: self
                .particle_sets()
                .map(|(name, particles)| (name.to_owned(), ParticleStats::of(particles)))
                .collect(),
            obstacles: self.obstacle_stats(),
        }
    }

    /// Obstacles may share a name. The later ones are then told apart by their numbers.
    fn obstacle_stats(&self) -> BTreeMap<String, ObstacleStats> {
        let (loads, clock, mut all) = (&self.obstacles.loads, &self.clock, BTreeMap::new());
        let is_whole = clock.time == self.timing.frame_time(clock.frame);
        let seconds = if is_whole {
            self.timing.frame_time(1)
        } else {
            clock.time - self.timing.frame_time(clock.frame)
        };
        for (number, obstacle) in self.scene.obstacles.iter().enumerate() {
            let mut name = obstacle.name.clone();
            while all.contains_key(&name) {
                name = format!("{name} ({number})");
            }
            let Wrench { force, torque } = loads.impulses[number];
            let [force, torque] = [force, torque].map(|impulse| impulse.map(|part| part / seconds));
            all.insert(
                name,
                ObstacleStats { force, torque, position: loads.pivots[number].into() },
            );
        }
        all
    }

    /// The mean over the last step, in Pa.
    fn pressure(&self) -> Option<Array3<f32>> {
        let (flow, (sum, seconds)) = (&self.flow, self.obstacles.loads.pressure.as_ref()?);
        let scale = if *seconds > 0.0 {
            self.scene.density() * flow.lattice.cell_size / seconds
        } else {
            0.0
        };
        let levels = if self.phi().is_none() {
            sealed_levels(&flow.chambers, sum)
        } else {
            Default::default()
        };
        let mut pressure = flow.grid().field();
        flow.grid().update(flow.grid().cells, &mut pressure, |_, cell, _| {
            let above_level = f64::from(sum[cell]) - levels.0[flow.chambers.of(cell)];
            if flow.solids.holds_fluid(cell) { (scale * above_level) as f32 } else { 0.0 }
        });
        Some(flow.grid().export(Site::Cell, &pressure))
    }

    /// Per second, and 0 in solids and in a liquid's air.
    fn vorticity(&self) -> [Array3<f32>; 3] {
        let (flow, grid, phi) = (&self.flow, self.flow.grid(), self.phi());
        let mut curl = [(); 3].map(|()| grid.field());
        vorticity(grid, &flow.velocity, curl.each_mut());
        curl.map(|mut part| {
            grid.update(grid.cells, &mut part, |_, cell, value| {
                let is_fluid =
                    flow.solids.holds_fluid(cell) && phi.is_none_or(|phi| phi[cell] < 0.0);
                if is_fluid { value / flow.lattice.cell_size as f32 } else { 0.0 }
            });
            grid.export(Site::Cell, &part)
        })
    }

    fn phi(&self) -> Option<&Field> {
        self.fluid.liquid().map(|liquid| &liquid.level_set.phi)
    }

    /// A liquid's mesh, given the distance to its surface.
    fn surface(&self, distance: &Field) -> Surface {
        let (flow, liquid) = (&self.flow, self.fluid.liquid().expect("there is a liquid"));
        let detail = self.scene.liquid.as_ref().map_or(1, |liquid| liquid.surface_detail);
        let fine =
            (detail > 1).then(|| FineSurface::new(&flow.solids, distance, &liquid.flip, detail));
        let volume = flow.chambers.volume_inside(&liquid.level_set.phi);
        let (mut mesh, level) = match &fine {
            Some(fine) => {
                let (mesh, level) = fine.mesh(volume);
                (mesh, Some(level * flow.lattice.cell_size as f32))
            }
            None => (surface(&flow.solids, distance), None),
        };
        let columns = std::array::from_fn(|axis| {
            mesh.vertices.iter().map(|vertex| vertex[axis] as f32).collect()
        });
        let mut velocity =
            Sampler::steady(Interpolation::Linear, flow.snapshot()).velocities(&columns);
        if let Some(fine) = fine {
            fine.carry_drops(&mesh, &mut velocity);
        }
        mesh.vertices.iter_mut().for_each(|vertex| *vertex = flow.lattice.to_scene(*vertex));
        Surface { mesh, velocity, level }
    }

    pub fn frame(&self) -> Frame {
        let (flow, lattice, grid) = (&self.flow, &self.flow.lattice, self.flow.grid());
        let in_fluid = |field: &Field| {
            let mut cells = grid.export(Site::Cell, field);
            cells.zip_mut_with(&flow.obstacles().fraction, |value, &solid| {
                *value = if solid < 1.0 { *value } else { 0.0 }
            });
            cells
        };
        let distance = self.phi().map(|phi| redistance(grid, phi));
        let has_mesh = D == 3 && self.scene.liquid.as_ref().is_some_and(|liquid| liquid.surface);
        let surface = distance.as_ref().filter(|_| has_mesh).map(|distance| self.surface(distance));
        let flame = self.fluid.fire().map(|fire| ("flame", &fire.flame));
        let scalars = self
            .fluid
            .scalars()
            .iter()
            .map(|scalar| (scalar.spec.name, &scalar.values))
            .chain(flame);
        Frame {
            index: self.clock.frame,
            time: self.clock.time,
            lattice: *lattice,
            velocity: flow.export_velocity(),
            obstacles: flow.obstacles().clone(),
            scalars: scalars.map(|(name, values)| (name, in_fluid(values))).collect(),
            whole: self.whole(),
            pressure: self.pressure(),
            vorticity: self
                .scene
                .output
                .fields
                .contains(&GridArray::Vorticity)
                .then(|| self.vorticity()),
            liquid: distance
                .map(|distance| grid.export(Site::Cell, &distance) * lattice.cell_size as f32),
            surface,
            particles: self.particles(),
        }
    }

    pub fn particles(&self) -> Vec<ParticleFrame> {
        let fluid = self.fluid.flip().map(|flip| {
            let carried = |n: usize| {
                [0, 1, 2].map(|axis| if axis < D { flip.particles.velocity[axis][n] } else { 0.0 })
            };
            particle_frame("fluid", &self.flow.lattice, &flip.particles, carried)
        });
        let whitewater = self.fluid.liquid().and_then(|liquid| {
            let set = liquid.whitewater.as_ref()?;
            let velocity = set.velocities(&self.flow.sampler(liquid.flip.interpolation, 0.0));
            let frame =
                particle_frame(WHITEWATER, &self.flow.lattice, &set.particles, |n| velocity[n]);
            Some(ParticleFrame { other_attributes: vec![("kind", set.kinds())], ..frame })
        });
        self.tracers
            .iter()
            .map(|set| set.frame(&self.flow))
            .chain(fluid)
            .chain(whitewater)
            .collect()
    }

    pub fn probe(
        &mut self,
        interpolation: Interpolation,
        positions: &[[f64; 3]],
    ) -> Result<Vec<Probe>, SimulationError> {
        let refuse = |message: String| Err(SimulationError::Refused(message));
        match interpolation {
            Interpolation::Conservative if D == 3 => {
                return refuse(
                    "\"conservative\" is for 2D scenes; choose another interpolation".into(),
                );
            }
            Interpolation::CurlFlowMesh if self.flow.warp.is_some() => {
                return refuse(
                    "\"curl-flow-mesh\" needs obstacles that stand still; use \"curl-flow\"".into(),
                );
            }
            _ => self.flow.prepare(interpolation),
        }
        if let Some(&position) =
            positions.iter().find(|position| !position.iter().all(|x| x.is_finite()))
        {
            return refuse(format!(
                "cannot probe at {}; give finite coordinates",
                place(position.into(), D)
            ));
        }
        let (flow, lattice) = (&self.flow, &self.flow.lattice);
        let sampler = Sampler::steady(interpolation, flow.snapshot());
        let probe = |&position: &[f64; 3]| {
            let (x, now) = (
                Scalar::point(from_dvec3::<D>(lattice.to_cells(DVec3::from_array(position)))),
                Scalar(0.0),
            );
            let cells = sampler.distance(x, now).value.0;
            // The grid's distance levels off, so far from a surface the shapes themselves answer.
            let exact = || {
                flow.shapes
                    .iter()
                    .map(|shape| shape.distance(to_dvec3::<D>(from_dvec3(position.into()))))
                    .fold(f64::INFINITY, f64::min)
            };
            let far =
                !flow.solids.any || (flow.warp.is_none() && cells.abs() > f64::from(REACH) - 2.0);
            let distance = if far { exact() } else { cells * lattice.cell_size };
            Probe {
                velocity: to_dvec3(Scalar::unwrap(sampler.velocity(x, now))).to_array(),
                distance,
            }
        };
        Ok(map_all(positions, 256, probe))
    }
}
