//! Turns a scene into frame 0.

use std::array::from_fn;
use std::ops::Range;

use super::SimulationError;
use super::flow::FlowField;
use super::gas::{Gas, Mapped, Midpoint, Stepper};
use super::initial::initial_velocity;
use super::liquid::Liquid;
use super::misfit::{Names, empty_region};
use super::monitor::{Monitor, Solves, Unsolved};
use super::obstacles::Obstacles;
use super::solver::{Fluid, Solver};
use super::stats::Stopwatch;
use super::timing::{Clock, Timing};
use super::tracers::Tracers;
use crate::fluid::forces::Force;
use crate::fluid::forces::confinement::Confinement;
use crate::fluid::forces::constant::Constant;
use crate::fluid::liquid::{AirBand, LevelSet, LiquidSource, Separation};
use crate::fluid::{
    Flip, Inflows, Kinetics, Pattern, Profile, Projection, Region, Scheme, Smoke, SmokeSource,
    Transfer, VelocitySource, Viscosity,
};
use crate::geometry::Shape;
use crate::grid::{Grid, Scratch, Side, Site, length, to_dvec3};
use crate::particles::{Interpolation, Sorter};
use crate::scene::{self, Advection, InitialFlow, Scene, ShapeSpec, Vector};

/// The most layers of air that a liquid's velocity is continued into: enough for a `cfl` of 7.
const WIDEST_AIR: usize = 10;

type Result<T> = std::result::Result<T, SimulationError>;

impl<const D: usize> Solver<D> {
    pub fn new(scene: &Scene) -> Result<Self> {
        let mut watch = Stopwatch::start();
        let (lattice, mut warnings) = (scene.lattice(), scene.warnings());
        let (grid, inflows) = grid(scene)?;
        let (obstacles, (solids, warp)) = Obstacles::new(scene, grid, &mut warnings)?;
        let of_flip = scene.solver.advection.uses_particles().then_some(scene.solver.interpolation);
        let traces_grid = scene.solver.advection == Advection::FlowMap
            || (scene.is_second_order() && scene.smoke.is_some());
        let of_grid = traces_grid.then_some(Interpolation::CurlFlow);
        let in_use =
            scene.tracers.iter().map(|set| set.interpolation).chain(of_flip).chain(of_grid);
        let mut flow = FlowField::new(lattice, solids, in_use);
        flow.shapes.clone_from(&obstacles.still);
        flow.warp = warp;
        flow.inflows = inflows;
        flow.velocity = initial_velocity(scene, &grid)?;
        watch.lap(|seconds| &mut seconds.obstacles);

        let names = &obstacles.names;
        let mut builder = Builder { scene, flow: &flow, names, warnings: &mut warnings };
        let (mut fluid, timing) = match &scene.liquid {
            None => builder.gas()?,
            Some(liquid) => builder.liquid(liquid)?,
        };
        let seed = |set| Tracers::new(set, scene.seed, &flow, names, &mut warnings);
        let tracers = scene.tracers.iter().map(seed).collect::<Result<_>>()?;
        if let Fluid::Liquid(liquid) = &mut fluid {
            liquid.fill(&mut flow);
        }
        watch.lap(|seconds| &mut seconds.particles);
        Self {
            scene: scene.clone(),
            timing,
            clock: Clock::default(),
            flow,
            obstacles,
            fluid,
            tracers,
            sorter: Sorter::default(),
            monitor: Monitor { kinetics: Kinetics::default(), solves: Solves::NONE, watch },
            given_speed: 0.0,
            warnings,
            warned: Vec::new(),
        }
        .start()
    }

    /// Projects the initial velocity, and hands it to the particles.
    fn start(mut self) -> Result<Self> {
        self.flow.impose_sides();
        if let Some(message) = self.is_driven().then(|| self.trapped()).flatten() {
            return Err(SimulationError::Refused(message));
        }
        let solved = match self.parts() {
            (Fluid::Gas(gas, _), mut world) => gas.start(&mut world),
            (Fluid::Liquid(liquid), mut world) => liquid.start(&mut world),
        };
        solved.map_err(|unsolved| match unsolved {
            Unsolved::Formula(message) => SimulationError::Refused(message),
            _ => self.explain(unsolved).into(),
        })?;
        self.given_speed = self.obstacles.speed.max(self.monitor.kinetics.top_speed);
        self.diagnose()?;
        Ok(self)
    }
}

/// The scene's grid, and those of its inflows that formulas give.
fn grid<const D: usize>(scene: &Scene) -> Result<(Grid<D>, Inflows<D>)> {
    let side = |side: &scene::Side| match side {
        scene::Side::Wall => Side::Wall,
        scene::Side::Open => Side::Open,
        scene::Side::Periodic => Side::Periodic,
        scene::Side::Inflow(velocity) => {
            Side::Inflow(velocity.constant().unwrap_or_default().as_vec3().into())
        }
        scene::Side::NoSlip(velocity) => Side::NoSlip(velocity.to_f32()),
    };
    let (lattice, sides) = (scene.lattice(), scene.domain.sides.by_axis());
    let mut grid = Grid::of(&lattice, from_fn(|axis| sides[axis].each_ref().map(side)));
    let mut inflows = Inflows::default();
    for (number, (path, side)) in scene.side_pairs().flatten().enumerate() {
        if let scene::Side::Inflow(velocity) = side
            && velocity.constant().is_none()
        {
            let profile = Profile::new(
                &mut grid,
                number / 2,
                number % 2,
                velocity.build(path + ".inflow", lattice),
            );
            inflows.0.push(profile.map_err(SimulationError::Refused)?);
        }
    }
    Ok((grid, inflows))
}

struct Builder<'a, const D: usize> {
    scene: &'a Scene,
    flow: &'a FlowField<D>,
    names: &'a Names,
    warnings: &'a mut Vec<String>,
}

impl<const D: usize> Builder<'_, D> {
    /// A shape with its cells. Warns if none of them holds fluid.
    fn region(&mut self, path: &str, shape: &ShapeSpec) -> Result<(Shape, Region)> {
        let shape = shape.build(D).map_err(|error| SimulationError::mesh(path, &error))?;
        let cells = Region::new(self.flow.grid(), &self.flow.lattice, Site::Cell, &shape);
        if !cells.indices().any(|cell| self.flow.solids.holds_fluid(cell)) {
            let (grid, lattice) = (self.flow.grid(), &self.flow.lattice);
            let centre = |cell| lattice.to_scene(to_dvec3(Site::Cell.position(grid.point(cell))));
            let covered = cells.indices().next().map(centre);
            self.warnings.push(empty_region(path, lattice, self.names, Some(&shape), covered));
        }
        Ok((shape, cells))
    }

    fn faces(&self, shape: &Shape) -> [Region; D] {
        Region::faces(self.flow.grid(), &self.flow.lattice, shape)
    }

    fn velocity_source(
        &self,
        shape: &Shape,
        velocity: Vector,
        active: Range<f64>,
    ) -> VelocitySource<D> {
        VelocitySource { faces: self.faces(shape), velocity: velocity.to_f32(), active }
    }

    /// The scene's forces, after one that belongs to its fluid.
    fn forces(&mut self, first: Option<Box<dyn Force<D>>>) -> Result<Vec<Box<dyn Force<D>>>> {
        let mut forces = Vec::from_iter(first);
        for (number, force) in self.scene.flow.forces.iter().enumerate() {
            let (key, mut region) = (format!("flow.forces.{number}"), None);
            if let Some((_, shape)) = force.shape() {
                let (shape, _) = self.region(&key, shape)?;
                region = Some(self.faces(&shape));
            }
            let seed =
                fastrand::Rng::with_seed(self.scene.seed.wrapping_add(number as u64)).u64(..);
            forces.push(force.build(&key, (self.flow.grid(), &self.flow.lattice), region, seed));
        }
        Ok(forces)
    }

    fn viscosity(&self) -> Option<Viscosity<D>> {
        let rate = (self.scene.flow.viscosity / self.flow.lattice.cell_size.powi(2)) as f32;
        (rate > 0.0).then(|| Viscosity::new(self.flow.grid(), rate))
    }

    /// `lift` is the largest acceleration that is not one of the `forces`.
    fn timing<'s>(
        &self,
        forces: &[Box<dyn Force<D>>],
        lift: f32,
        sources: impl Iterator<Item = &'s VelocitySource<D>>,
    ) -> Timing {
        let sides = self.flow.grid().each_side().map(|(_, _, side)| match side {
            Side::NoSlip(velocity) | Side::Inflow(velocity) => length(&velocity),
            _ => 0.0,
        });
        let speeds = sources.map(|source| length(&source.velocity)).chain(sides);
        Timing {
            fps: self.scene.time.fps,
            cfl: self.scene.time.cfl,
            steps_per_frame: self.scene.time.steps_per_frame,
            cell_size: self.flow.lattice.cell_size,
            source_speed: speeds.fold(0.0, f32::max),
            acceleration: lift + forces.iter().map(|force| force.magnitude()).sum::<f32>(),
            lift,
            has_waves: self.scene.liquid.is_some(),
        }
    }

    fn gas(&mut self) -> Result<(Fluid<D>, Timing)> {
        let (scene, grid) = (self.scene, self.flow.grid());
        let epsilon = scene.smoke.as_ref().map_or(0.0, |smoke| smoke.vorticity as f32);
        let forces =
            self.forces((epsilon > 0.0).then(|| Box::new(Confinement { epsilon }) as _))?;
        let (mut smoke_sources, mut sources) = (Vec::new(), Vec::new());
        for (number, source) in scene.smoke.iter().flat_map(|smoke| &smoke.sources).enumerate() {
            let (shape, cells) = self.region(&format!("smoke.sources.{number}"), &source.shape)?;
            let active = source.start..source.end.unwrap_or(f64::INFINITY);
            if let Some(velocity) = source.velocity {
                sources.push(self.velocity_source(&shape, velocity, active.clone()));
            }
            smoke_sources.push(SmokeSource { cells, active });
        }
        let smoke = Smoke::new(grid, scene.scalars(), smoke_sources);
        let lift = if scene.flow.steady { 0.0 } else { smoke.strongest_lift() };
        let timing = self.timing(&forces, lift, sources.iter());
        let gas = Gas {
            smoke,
            flip: scene.solver.advection.uses_particles().then(|| self.flip(None)),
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
            viscosity: self.viscosity(),
            projection: Projection::new(*grid, scene.solver.tolerance),
            scratch: Scratch::new(grid),
        };
        let stepper = match scene.solver.advection {
            Advection::FlowMap => {
                Stepper::Mapped(Box::new(Mapped::new(grid, gas.smoke.scalars.len())))
            }
            _ if scene.is_second_order() => Stepper::Midpoint(Box::new(Midpoint::new(grid))),
            _ => Stepper::FirstOrder,
        };
        Ok((Fluid::Gas(Box::new(gas), stepper), timing))
    }

    fn liquid(&mut self, liquid: &scene::Liquid) -> Result<(Fluid<D>, Timing)> {
        let (grid, gravity) = (self.flow.grid(), liquid.gravity.to_f32());
        let forces =
            self.forces(Some(Box::new(Constant { acceleration: gravity, region: None })))?;
        let mut volumes = Vec::new();
        for (number, shape) in liquid.volumes.iter().enumerate() {
            volumes.push(self.region(&format!("liquid.volumes.{number}"), shape)?.0);
        }
        let flip = self.flip(Some(&Shape::Union(volumes)));
        let mut sources = Vec::new();
        for (number, source) in liquid.sources.iter().enumerate() {
            let (shape, _) = self.region(&format!("liquid.sources.{number}"), &source.shape)?;
            let active = source.start..source.end.unwrap_or(f64::INFINITY);
            let inflow = self.velocity_source(&shape, source.velocity, active);
            let pattern = flip.pattern.sliding();
            let seeds = self.seeds(&pattern, Some(&shape), &|_| true);
            sources.push(LiquidSource::new(grid, shape, pattern, seeds, inflow));
        }
        let timing = self.timing(&forces, 0.0, sources.iter().map(|source| &source.inflow));
        let liquid = Liquid {
            flip,
            sources,
            gravity,
            forces,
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

    /// Particles that fill a shape, or else the domain.
    fn flip(&self, filled: Option<&Shape>) -> Flip<D> {
        let (flow, solver) = (self.flow, &self.scene.solver);
        let transfer = match solver.advection {
            Advection::Apic => Transfer::Apic,
            _ => Transfer::Flip(solver.flip_ratio as f32),
        };
        let mut flip =
            Flip::new(flow.grid(), transfer, solver.interpolation, solver.particles_per_cell);
        let seeds = flow.with_volume(None, solver.interpolation, |volume| {
            self.seeds(&flip.pattern, filled, &|x| volume.is_fluid(x))
        });
        seeds.into_iter().for_each(|x| flip.particles.push(x, 0.0, &[]));
        flip
    }

    /// The pattern's seeds in a shape, or else in the domain, that `keep` accepts.
    fn seeds(
        &self,
        pattern: &Pattern<D>,
        shape: Option<&Shape>,
        keep: &(dyn Fn([f64; D]) -> bool + Sync),
    ) -> Vec<[f32; D]> {
        let (grid, lattice) = (self.flow.grid(), &self.flow.lattice);
        let first = lattice.to_scene(to_dvec3([0.5; D]));
        let centres = shape.map(|shape| shape.sample(first, lattice.cell_size, lattice.cells, 1.0));
        grid.total(grid.cells, |cell, _| {
            // A cell whose centre is a cell or more from the surface lies wholly on one side of it.
            let index = [0, 1, 2].map(|axis| *cell.get(axis).unwrap_or(&0));
            let distance = centres.as_ref().map_or(-1.0, |centres| centres[index]);
            let inside = |x: [f64; D]| {
                distance <= -1.0
                    || shape
                        .is_some_and(|shape| shape.distance(lattice.to_scene(to_dvec3(x))) < 0.0)
            };
            let seeds = pattern.seeds(cell).filter(|&x| distance < 1.0 && inside(x) && keep(x));
            seeds.map(|x| x.map(|x| x as f32)).collect::<Vec<_>>()
        })
    }
}
