//! Builds the parts that a gas and a liquid both have: sources, forces, viscosity and particles.

use std::ops::Range;

use super::domain::prescribed;
use crate::fluid::forces::Force;
use crate::fluid::forces::constant::Constant;
use crate::fluid::forces::formula::Formula;
use crate::fluid::forces::noise::Noise;
use crate::fluid::sources::Outflow;
use crate::fluid::{Flip, Region, Source, Transfer, Viscosity};
use crate::geometry::Shape;
use crate::grid::{Direction, Side, Site, length, to_dvec3};
use crate::scene::{self, Advection, Motion, Scene, ShapeSpec};
use crate::simulation::SimulationError;
use crate::simulation::diagnostics::{EmptyRegion, NamedShape, Warnings, warn_of_animations};
use crate::world::{FlowField, StepLimits, StepSettings};

type Result<T> = std::result::Result<T, SimulationError>;

/// What building a fluid reads, and where its warnings go.
pub(super) struct Builder<'a, const D: usize> {
    pub scene: &'a Scene,
    /// With its solids in place.
    pub flow: &'a FlowField<D>,
    pub named_obstacles: &'a [NamedShape],
    pub warnings: &'a mut Warnings,
}

/// The keys that sources of smoke and of liquid have in common.
pub(super) struct SourceSpec<'a> {
    /// Where the scene has the source.
    pub key: String,
    pub shape: &'a ShapeSpec,
    pub motion: Option<&'a Motion>,
    pub active: Range<f64>,
    pub outflow: Outflow,
}

impl<const D: usize> Builder<'_, D> {
    fn shape(&self, key: &str, shape: &ShapeSpec) -> Result<Shape> {
        shape.build(D, self.scene.time.fps).map_err(|error| SimulationError::mesh(key, &error))
    }

    /// A shape with its cells. Warns if none of them holds fluid.
    pub fn region(&mut self, key: &str, shape: &ShapeSpec) -> Result<(Shape, Region)> {
        let grid = self.flow.grid();
        let lattice = self.flow.lattice();
        let shape = self.shape(key, shape)?;
        let cells = Region::new(grid, lattice, Site::Cell, &shape);
        if !cells.indices().any(|cell| self.flow.solids().holds_fluid(cell)) {
            let centre = |cell| lattice.to_scene(to_dvec3(Site::Cell.position(grid.point(cell))));
            let covered_point = cells.indices().next().map(centre);
            let region = EmptyRegion { key, shape: Some(&shape), covered_point };
            region.warn(lattice, self.named_obstacles, self.warnings);
        }
        Ok((shape, cells))
    }

    /// A source with its cells. One that moves has no cells yet, and may start anywhere.
    pub fn source(&mut self, spec: SourceSpec) -> Result<(Source, Region)> {
        let SourceSpec { key, shape, motion, active, outflow } = spec;
        let duration = self.scene.time.duration();
        if motion.is_none() && !shape.is_animated() {
            let (shape, cells) = self.region(&key, shape)?;
            warn_of_animations(&key, &shape, duration, self.warnings);
            return Ok((Source::still(shape, active, outflow), cells));
        }
        let shape = self.shape(&key, shape)?;
        warn_of_animations(&key, &shape, duration, self.warnings);
        let path = Motion::attach(motion, shape, self.flow.lattice());
        Ok((Source::moving(path, active, outflow), Region::default()))
    }

    /// The forces in the scene's `flow.forces`.
    pub fn forces(&mut self) -> Result<Vec<Box<dyn Force<D>>>> {
        let scene = self.scene;
        let grid = self.flow.grid();
        let mut forces: Vec<Box<dyn Force<D>>> = Vec::new();
        for (number, force) in scene.flow.forces.iter().enumerate() {
            let key = format!("flow.forces.{number}");
            let mut region = None;
            if let Some((_, shape)) = force.shape() {
                let (shape, _) = self.region(&key, shape)?;
                region = Some(Region::faces(grid, self.flow.lattice(), &shape));
            }
            forces.push(match force {
                scene::Force::Constant { acceleration, .. } => {
                    Box::new(Constant { acceleration: acceleration.to_f32(), region })
                }
                scene::Force::Formula { acceleration, .. } => {
                    let key = format!("{key}.formula.acceleration");
                    Box::new(Formula::new(grid, prescribed(scene, key, acceleration), region))
                }
                scene::Force::Noise { strength, scale } => {
                    let mut random =
                        fastrand::Rng::with_seed(scene.seed.wrapping_add(number as u64));
                    let cell_size = self.flow.cell_size();
                    Box::new(Noise::new(
                        grid,
                        scene.implied.window,
                        cell_size,
                        *strength,
                        *scale,
                        random.u64(..),
                    ))
                }
            });
        }
        Ok(forces)
    }

    pub fn viscosity(&self) -> Option<Viscosity<D>> {
        let rate = (self.scene.flow.viscosity / self.flow.cell_size().powi(2)) as f32;
        (rate > 0.0).then(|| Viscosity::new(self.flow.grid(), rate))
    }

    /// The scene's limits on a step, for a fluid without buoyancy.
    pub fn step_settings(&self) -> StepSettings {
        StepSettings {
            fps: self.scene.time.fps,
            cfl: self.scene.time.cfl,
            steps_per_frame: self.scene.time.steps_per_frame,
            min_steps_per_frame: 1.0,
            cell_size: self.flow.cell_size(),
            buoyancy: 0.0,
            capillarity: self.scene.capillarity(),
            has_waves: self.scene.liquid.is_some(),
        }
    }

    /// The limits at time 0.
    pub fn step_limits(&self, settings: StepSettings, forces: &[Box<dyn Force<D>>]) -> StepLimits {
        let mut max_speed = 0f32;
        for direction in Direction::all::<D>() {
            if let Side::NoSlip(velocity) | Side::Inflow(velocity) =
                self.flow.grid().side(direction)
            {
                max_speed = max_speed.max(length(&velocity));
            }
        }
        StepLimits::new(settings, max_speed, forces.iter().map(|force| force.magnitude()).sum())
    }

    /// An empty set of FLIP or APIC particles.
    pub fn flip(&self) -> Flip<D> {
        let solver = &self.scene.solver;
        let transfer = match solver.advection {
            Advection::Apic => Transfer::Apic,
            _ => Transfer::Flip(solver.flip_ratio as f32),
        };
        Flip::new(self.flow.grid(), transfer, solver.interpolation, solver.particles_per_cell)
    }
}
