//! Turns a scene into frame 0.

mod gas;
mod liquid;

use std::array::from_fn;
use std::ops::Range;

use super::SimulationError;
use super::flow::FlowField;
use super::initial::initial_velocity;
use super::misfit::{Names, empty_region};
use super::monitor::{Monitor, Solves, Unsolved};
use super::obstacles::Obstacles;
use super::solver::{Fluid, Solver};
use super::stats::Stopwatch;
use super::timing::{Clock, Timing};
use super::tracers::Tracers;
use crate::fluid::forces::Force;
use crate::fluid::{
    Flip, Inflows, Kinetics, Nozzle, Profile, Region, Transfer, VelocitySource, Viscosity,
};
use crate::geometry::Shape;
use crate::grid::{Grid, Side, Site, length, to_dvec3};
use crate::particles::{Interpolation, Sorter};
use crate::scene::{self, Advection, Motion, Scene, ShapeSpec, Vector};

type Result<T> = std::result::Result<T, SimulationError>;

impl<const D: usize> Solver<D> {
    pub fn new(scene: &Scene) -> Result<Self> {
        if scene.domain.adaptive {
            Self::adaptive(scene)
        } else {
            Self::fixed(scene, scene.warnings())
        }
    }

    /// Frame 0 on all of a scene's grid.
    pub(super) fn fixed(scene: &Scene, mut warnings: Vec<String>) -> Result<Self> {
        let mut watch = Stopwatch::start();
        let lattice = scene.lattice();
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
        if let Fluid::Gas(gas, _) = &mut fluid {
            gas.projection.has_gaps = obstacles.leak || obstacles.has_bodies();
        }
        let seed =
            |set| Tracers::new(set, (scene.seed, scene.time.fps), &flow, names, &mut warnings);
        let tracers = scene.tracers.iter().map(seed).collect::<Result<_>>()?;
        if let Fluid::Liquid(liquid) = &mut fluid {
            liquid.fill(&mut flow);
        }
        watch.lap(|seconds| &mut seconds.particles);
        Self {
            scene: scene.clone(),
            adaptive: None,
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
            Unsolved::Sealed(_) => SimulationError::Refused(self.explain(unsolved).to_string()),
            _ => self.explain(unsolved).into(),
        })?;
        self.given_speed = self.obstacles.speed.max(self.monitor.kinetics.top_speed);
        self.diagnose()?;
        Ok(self)
    }
}

/// The scene's grid, and those of its inflows that vary across their side or in time.
pub(super) fn grid<const D: usize>(scene: &Scene) -> Result<(Grid<D>, Inflows<D>)> {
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
    grid.beyond = from_fn(|axis| scene.implied.beyond[axis]);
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
            least_steps: 1.0,
            nozzle_speed: 0.0,
            capillarity: self.scene.capillarity(),
            has_waves: self.scene.liquid.is_some(),
        }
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
