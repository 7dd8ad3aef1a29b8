//! Turns a scene into frame 0.

use std::array::from_fn;
use std::ops::Range;

use glam::DVec3;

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
use super::sweep::Sweep;
use super::timing::{Clock, Timing};
use super::tracers::Tracers;
use crate::fluid::forces::Force;
use crate::fluid::forces::confinement::Confinement;
use crate::fluid::forces::constant::Constant;
use crate::fluid::liquid::{AirBand, LevelSet, LiquidSource, MovingSource, Outlet, Separation};
use crate::fluid::{
    Flip, Inflows, Kinetics, Nozzle, Profile, Projection, Region, Scheme, Smoke, SmokeSource,
    Transfer, VelocitySource, Viscosity,
};
use crate::geometry::Shape;
use crate::grid::{Grid, Scratch, Side, Site, length, to_dvec3};
use crate::particles::{Interpolation, Sorter};
use crate::scene::{self, Advection, InitialFlow, Motion, Scene, ShapeSpec, Vector};

/// The most layers of air that a liquid's velocity is continued into: enough for a `cfl` of 7.
const WIDEST_AIR: usize = 10;

type Result<T> = std::result::Result<T, SimulationError>;

impl<const D: usize> Solver<D> {
    pub fn new(scene: &Scene) -> Result<Self> {
        let mut watch = Stopwatch::start();
        let (lattice, mut warnings) = (scene.lattice(), scene.warnings());
        let (grid, inflows) = grid(scene)?;
        let (obstacles, placement) = Obstacles::new(scene, grid, &mut warnings)?;
        let of_flip = scene.solver.advection.uses_particles().then_some(scene.solver.interpolation);
        let traces_grid = scene.solver.advection == Advection::FlowMap
            || (scene.is_second_order() && scene.smoke.is_some());
        let of_grid = traces_grid.then_some(Interpolation::CurlFlow);
        let in_use =
            scene.tracers.iter().map(|set| set.interpolation).chain(of_flip).chain(of_grid);
        let mut flow = FlowField::new(lattice, placement, in_use);
        flow.shapes.clone_from(&obstacles.still);

        flow.inflows = inflows;
        flow.velocity = initial_velocity(scene, &grid)?;
        watch.lap(|seconds| &mut seconds.obstacles);

        let names = &obstacles.names;
        let mut builder = Builder { scene, flow: &flow, names, warnings: &mut warnings };
        let (mut fluid, timing) = match &scene.liquid {
            None => builder.gas()?,
            Some(liquid) => builder.liquid(liquid)?,
        };
        let seed =
            |set| Tracers::new(set, (scene.seed, scene.time.fps), &flow, names, &mut warnings);
        let tracers = scene.tracers.iter().map(seed).collect::<Result<_>>()?;
        if let Fluid::Liquid(liquid) = &mut fluid {
            liquid.fill(&mut flow);
        }
        watch.lap(|seconds| &mut seconds.particles);
        Self {
            scene: scene.clone(),
            timing,
            clock: Clock::default(),
            first_solid_volume: flow.chambers.solid_volume,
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

/// The scene's grid, and those of its inflows that vary across their side or in time.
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
        let level = levels(scene)
            .find(|&(axis, end, _)| 2 * axis + end == number)
            .map(|(.., level)| (scene.up(), level));
        if let scene::Side::Inflow(velocity) = side
            && (velocity.constant().is_none() || level.is_some())
        {
            let profile = Profile::new(
                &mut grid,
                number / 2,
                number % 2,
                velocity.build(path + ".inflow", lattice),
                level,
            );
            inflows.0.push(profile.map_err(SimulationError::Refused)?);
        }
    }
    Ok((grid, inflows))
}

/// The axis and end of each side that has a water level, and that level in cells.
fn levels(scene: &Scene) -> impl Iterator<Item = (usize, usize, f64)> {
    let (lattice, given) =
        (scene.lattice(), scene.liquid.iter().flat_map(|liquid| liquid.levels.given()));
    given.map(move |(axis, end, level)| {
        (axis, end, (level - lattice.origin[scene.up()]) / lattice.cell_size)
    })
}

struct Builder<'a, const D: usize> {
    scene: &'a Scene,
    flow: &'a FlowField<D>,
    names: &'a Names,
    warnings: &'a mut Vec<String>,
}

impl<const D: usize> Builder<'_, D> {
    fn shape(&self, path: &str, shape: &ShapeSpec) -> Result<Shape> {
        shape.build(D, self.scene.time.fps).map_err(|error| SimulationError::mesh(path, &error))
    }

    /// A source's shape with its cells, and its nozzle if it moves. It may then start anywhere.
    fn source(
        &mut self,
        path: &str,
        shape: &ShapeSpec,
        motion: Option<&Motion>,
        (velocity, inherits): (Vector, f64),
    ) -> Result<(Shape, Region, Option<Nozzle>)> {
        if motion.is_none() && !shape.is_animated() {
            return self.region(path, shape).map(|(shape, cells)| (shape, cells, None));
        }
        let moving = Motion::attach(motion, self.shape(path, shape)?, &self.flow.lattice);
        Ok((
            moving.at(0.0).shape,
            Region::default(),
            Some(Nozzle { moving, velocity: velocity.to_dvec3(), inherits }),
        ))
    }

    /// A shape with its cells. Warns if none of them holds fluid.
    fn region(&mut self, path: &str, shape: &ShapeSpec) -> Result<(Shape, Region)> {
        let shape = self.shape(path, shape)?;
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
        VelocitySource {
            faces: self.faces(shape),
            velocity: velocity.to_f32(),
            values: None,
            active,
        }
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
            nozzle_speed: 0.0,
            has_waves: self.scene.liquid.is_some(),
        }
    }

    fn gas(&mut self) -> Result<(Fluid<D>, Timing)> {
        let (scene, grid) = (self.scene, self.flow.grid());
        let epsilon = scene.smoke.as_ref().map_or(0.0, |smoke| smoke.vorticity as f32);
        let forces =
            self.forces((epsilon > 0.0).then(|| Box::new(Confinement { epsilon }) as _))?;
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
            smoke_sources.push(SmokeSource { cells, fringe: Vec::new(), active });
        }
        let smoke = Smoke::new(grid, scene.scalars(), smoke_sources, scene.up());
        let lift = if scene.flow.steady { 0.0 } else { smoke.strongest_lift() };
        let has_bodies = scene.obstacles.iter().any(|obstacle| obstacle.density.is_some());
        let fall = if has_bodies { scene.gravity().length() as f32 } else { 0.0 };
        let timing = self.timing(&forces, lift + fall, sources.iter());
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
        let liquid = Liquid {
            flip,
            sources,
            outlets: open.map(outlet).collect(),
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

    /// Particles that fill a shape.
    fn flip(&self, filled: &Shape) -> Flip<D> {
        let (flow, solver) = (self.flow, &self.scene.solver);
        let transfer = match solver.advection {
            Advection::Apic => Transfer::Apic,
            _ => Transfer::Flip(solver.flip_ratio as f32),
        };
        let mut flip =
            Flip::new(flow.grid(), transfer, solver.interpolation, solver.particles_per_cell);
        let seeds = flow.with_volume(None, solver.interpolation, |volume| {
            flip.pattern
                .seeds_in((flow.grid(), &flow.lattice), filled, [0.0; D], &|x| volume.is_fluid(x))
        });
        seeds.into_iter().for_each(|x| flip.particles.push(x, 0.0, &[]));
        flip
    }
}
