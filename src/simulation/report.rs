//! What a run tells about its current frame.

use glam::DVec3;
use rayon::prelude::*;

use super::tracers::particle_frame;
use super::{Frame, ParticleFrame, ParticleStats, SimulationError, Solver, Stats, Surface};
use crate::fluid::{redistance, surface};
use crate::geometry::REACH;
use crate::grid::simd::Scalar;
use crate::grid::{Field, Site, from_dvec3, to_dvec3};
use crate::particles::{Interpolant, Sampler};
use crate::scene::Interpolation;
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
        let medium = &self.medium;
        let (chambers, cell) = (&medium.chambers, medium.lattice.cell_volume());
        let budget = self.smoke.as_ref().map(|smoke| smoke.budget).unwrap_or_default();
        Stats {
            frame: self.clock.frame,
            time: self.clock.time,
            steps: self.clock.frame_steps,
            seconds: self.watch.seconds,
            pressure_iterations: self.solves.pressure.iterations,
            pressure_residual: self.solves.pressure.residual,
            air_iterations: self.solves.air.iterations,
            air_residual: self.solves.air.residual,
            max_speed: self.activity.top_speed.into(),
            kinetic_energy: self.activity.energy * cell,
            solid_volume: medium.solid_volume,
            smoke_mass: self
                .smoke
                .as_ref()
                .map_or(0.0, |smoke| chambers.integrate(&smoke.density).sum() * cell),
            smoke_emitted: budget.emitted * cell,
            smoke_exited: budget.exited * cell,
            smoke_dissipated: budget.dissipated * cell,
            smoke_repaired: budget.repaired * cell,
            liquid_volume: self
                .liquid
                .as_ref()
                .map_or(0.0, |liquid| chambers.volume_inside(&liquid.level) * cell),
            particles: self
                .particle_sets()
                .map(|(name, particles)| (name.to_owned(), ParticleStats::of(particles)))
                .collect(),
        }
    }

    pub fn frame(&self) -> Frame {
        let (medium, lattice, grid) = (&self.medium, &self.medium.lattice, self.medium.grid());
        let in_fluid = |field: &Field| {
            let mut cells = grid.export(Site::Cell, field);
            cells.zip_mut_with(&medium.obstacles.fraction, |value, &solid| {
                *value = if solid < 1.0 { *value } else { 0.0 }
            });
            cells
        };
        let distance = self.liquid.as_ref().map(|liquid| redistance(grid, &liquid.level));
        let surface =
            distance.as_ref().filter(|_| D == 3 && self.settings.surface).map(|distance| {
                let mut mesh = surface(&medium.solids, distance);
                let columns = std::array::from_fn(|axis| {
                    mesh.vertices.iter().map(|vertex| vertex[axis] as f32).collect()
                });
                let velocity = Sampler::steady(Interpolant::Linear, medium.snapshot())
                    .velocities(&columns, 0.0);
                mesh.vertices.iter_mut().for_each(|vertex| *vertex = lattice.to_scene(*vertex));
                Surface { mesh, velocity }
            });
        Frame {
            index: self.clock.frame,
            time: self.clock.time,
            lattice: *lattice,
            velocity: medium.export_velocity(),
            obstacles: medium.obstacles.clone(),
            density: self.smoke.as_ref().map(|smoke| in_fluid(&smoke.density)),
            temperature: self.smoke.as_ref().map(|smoke| in_fluid(&smoke.temperature)),
            liquid: distance
                .map(|distance| grid.export(Site::Cell, &distance) * lattice.cell_size as f32),
            surface,
            particles: self.particles(),
        }
    }

    pub fn particles(&self) -> Vec<ParticleFrame> {
        let fluid = self.flip.iter().map(|flip| {
            let carried = |n: usize| {
                [0, 1, 2].map(|axis| if axis < D { flip.particles.cargo[axis][n] } else { 0.0 })
            };
            particle_frame("fluid", &self.medium.lattice, &flip.particles, carried)
        });
        self.tracers.iter().map(|set| set.frame(&self.medium)).chain(fluid).collect()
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
            Interpolation::CurlFlowMesh if self.medium.warp.is_some() => {
                return refuse(
                    "\"curl-flow-mesh\" needs obstacles that stand still; use \"curl-flow\"".into(),
                );
            }
            _ => self.medium.prepare(interpolation.into()),
        }
        if let Some(&position) =
            positions.iter().find(|position| !position.iter().all(|x| x.is_finite()))
        {
            return refuse(format!(
                "cannot probe at {}; give finite coordinates",
                place(position.into(), D)
            ));
        }
        let (medium, lattice) = (&self.medium, &self.medium.lattice);
        let sampler = Sampler::steady(interpolation.into(), medium.snapshot());
        let probe = |&position: &[f64; 3]| {
            let (x, now) = (
                Scalar::point(from_dvec3::<D>(lattice.to_cells(DVec3::from_array(position)))),
                Scalar(0.0),
            );
            let cells = sampler.distance(x, now).value.0;
            // The grid's distance levels off, so far from a surface the shapes themselves answer.
            let exact = || {
                medium
                    .shapes
                    .iter()
                    .map(|shape| shape.distance(to_dvec3::<D>(from_dvec3(position.into()))))
                    .fold(f64::INFINITY, f64::min)
            };
            let far = !medium.solids.any
                || (medium.warp.is_none() && cells.abs() > f64::from(REACH) - 2.0);
            let distance = if far { exact() } else { cells * lattice.cell_size };
            Probe {
                velocity: to_dvec3(Scalar::unwrap(sampler.velocity(x, now))).to_array(),
                distance,
            }
        };
        Ok(positions.par_iter().map(probe).collect())
    }
}
