//! Turns a scene into frame 0.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::Range;

use glam::DVec3;

use super::SimulationError;
use super::medium::Medium;
use super::misfit::{Names, unseen};
use super::obstacles::Scenery;
use super::solver::{Clock, Force, Settings, Solver, Solves};
use super::stats::Stopwatch;
use super::tracers::Tracers;
use crate::fluid::{
    Activity, Budget, Flip, Liquid, LiquidSource, Noise, Nozzle, Pattern, Projection, Region,
    Scheme, Smoke, SmokeSource, Surroundings, Transfer, Viscosity, fill_velocity_ghosts,
};
use crate::geometry::Shape;
use crate::grid::{Faces, Grid, Side, Site, from_dvec3, points, to_dvec3};
use crate::particles::{Inlet, Interpolant, Sorter};
use crate::scene::{self, Advection, InitialFlow, Scene, ShapeSpec, Vector};

type Built<T> = Result<T, SimulationError>;

impl<const D: usize> Solver<D> {
    pub fn new(scene: &Scene) -> Built<Self> {
        let mut watch = Stopwatch::start();
        let (lattice, mut warnings) = (scene.lattice(), scene.warnings());
        let grid = Grid::of(&lattice, from_fn(|axis| scene.domain.sides.by_axis()[axis].map(side)));
        let (scenery, placement) = Scenery::new(scene, grid, &mut warnings)?;
        let interpolant = Interpolant::from(scene.solver.interpolation);
        let carriers = scene.solver.advection.uses_particles().then_some(interpolant);
        let in_use = scene.tracers.iter().map(|set| set.interpolation.into()).chain(carriers);
        let mut medium = Medium::new(lattice, placement.solids.clone(), in_use);
        medium.shapes.clone_from(&scenery.still);
        watch.lap(|seconds| &mut seconds.obstacles);

        let mut builder = Builder {
            scene,
            medium: &medium,
            names: &scenery.names,
            interpolant,
            nozzles: Vec::new(),
            warnings: &mut warnings,
        };
        let (forces, smoke) = (builder.forces()?, builder.smoke()?);
        let (flip, liquid) = builder.flip()?;
        let nozzles = builder.nozzles;
        let tracers = scene
            .tracers
            .iter()
            .map(|set| Tracers::new(set, scene.seed, &medium, &scenery.names, &mut warnings))
            .collect::<Built<_>>()?;
        watch.lap(|seconds| &mut seconds.particles);
        let rate = (scene.flow.viscosity / lattice.cell_size.powi(2)) as f32;
        let mut solver = Self {
            settings: settings(scene, &forces, &nozzles, smoke.as_ref()),
            clock: Clock::default(),
            medium,
            scenery,
            sticky: None,
            solid_speed: 0.0,
            projection: Projection::new(grid),
            forces,
            nozzles,
            viscosity: (rate > 0.0).then(|| Viscosity::new(&grid, rate)),
            smoke,
            inlets: carriers.map_or(Vec::new(), |_| {
                Inlet::all(&grid, lattice.cell_size, scene.solver.particles_per_cell as f64)
            }),
            flip,
            liquid,
            tracers,
            sorter: Sorter::default(),
            scratch: from_fn(|_| grid.field()),
            activity: Activity::default(),
            solves: Solves::NONE,
            given_speed: 0.0,
            watch,
            warnings,
            warned: Vec::new(),
        };
        solver.adopt(placement);
        solver.start(initial_velocity(scene, &grid))?;
        Ok(solver)
    }

    /// Projects the initial velocity, and hands it to the particles.
    fn start(&mut self, mut initial: Faces<D>) -> Built<()> {
        let grid = *self.medium.grid();
        fill_velocity_ghosts(&grid, &mut initial);
        self.flip.iter_mut().for_each(|flip| flip.take_whole(&grid, &initial, None));
        self.smoke.iter_mut().for_each(|smoke| smoke.emit(&self.medium.chambers, &(0.0..0.0)));
        self.medium.velocity = initial;
        if self.liquid.is_some() {
            self.particles_to_grid(&(0.0..0.0));
        }
        if let Some(message) = self.is_driven().then(|| self.trapped()).flatten() {
            return Err(SimulationError::Refused(message));
        }
        self.project(true)?;
        self.extend();
        if let Some(flip) = &mut self.flip {
            let liquid = self
                .liquid
                .as_ref()
                .map(|liquid| Surroundings { wet: &liquid.wet, fall: [0.0; D] });
            flip.take_whole(&grid, &self.medium.velocity, liquid);
        }
        self.refresh();
        self.given_speed = self.given_speed.max(self.activity.top_speed);
        self.diagnose()
    }
}

fn side(side: scene::Side) -> Side {
    let vector = |vector: Vector| vector.to_dvec3().as_vec3().to_array();
    match side {
        scene::Side::Wall => Side::Wall,
        scene::Side::Open => Side::Open,
        scene::Side::Periodic => Side::Periodic,
        scene::Side::Inflow(velocity) => Side::Inflow(vector(velocity)),
        scene::Side::NoSlip(velocity) => Side::NoSlip(vector(velocity)),
    }
}

fn vector<const D: usize>(vector: Vector) -> [f32; D] {
    from_dvec3(vector.to_dvec3()).map(|part| part as f32)
}

fn length(vector: &[f32]) -> f32 {
    vector.iter().map(|part| part * part).sum::<f32>().sqrt()
}

fn settings<const D: usize>(
    scene: &Scene,
    forces: &[Force<D>],
    nozzles: &[Nozzle<D>],
    smoke: Option<&Smoke>,
) -> Settings {
    let lift = smoke.filter(|_| !scene.flow.steady).map_or(0.0, Smoke::strongest_lift);
    let pushes = forces.iter().map(|force| match force {
        Force::Constant(push, _) => length(push),
        Force::Noise(noise) => noise.strength.abs() as f32,
    });
    let pours = nozzles.iter().map(|nozzle| length(&nozzle.velocity));
    let walls = scene.domain.sides.by_axis().into_iter().flatten().map(|wall| match side(wall) {
        Side::NoSlip(velocity) | Side::Inflow(velocity) => length(&velocity),
        _ => 0.0,
    });
    Settings {
        fps: scene.time.fps,
        cfl: scene.time.cfl,
        steps_per_frame: scene.time.steps_per_frame,
        steady: scene.flow.steady,
        scheme: if scene.solver.advection == Advection::SemiLagrangian {
            Scheme::SemiLagrangian
        } else {
            Scheme::MacCormack
        },
        tolerance: scene.solver.tolerance,
        vorticity: scene.smoke.as_ref().map_or(0.0, |smoke| smoke.vorticity as f32),
        interpolant: scene.solver.interpolation.into(),
        volume_correction: scene.liquid.as_ref().is_some_and(|liquid| liquid.volume_correction),
        surface: scene.liquid.as_ref().is_some_and(|liquid| liquid.surface),
        source_speed: pours.chain(walls).fold(0.0, f32::max),
        acceleration: lift + pushes.sum::<f32>(),
        wind: wind(scene),
    }
}

/// The velocity of the surroundings: the mean of the inflows' or else a uniform initial one, but
/// nothing along an axis that a wall blocks.
fn wind(scene: &Scene) -> [f32; 3] {
    let sides = scene.domain.sides.by_axis();
    let inflows: Vec<_> = sides
        .as_flattened()
        .iter()
        .filter_map(|side| match side {
            scene::Side::Inflow(velocity) => Some(velocity.to_dvec3()),
            _ => None,
        })
        .collect();
    let wind = match scene.flow.initial {
        _ if !inflows.is_empty() => inflows.iter().sum::<DVec3>() / inflows.len() as f64,
        Some(InitialFlow::Uniform(velocity)) => velocity.to_dvec3(),
        _ => DVec3::ZERO,
    };
    from_fn(|axis| {
        if sides[axis].iter().any(|&end| side(end).is_wall()) { 0.0 } else { wind[axis] as f32 }
    })
}

fn initial_velocity<const D: usize>(scene: &Scene, grid: &Grid<D>) -> Faces<D> {
    let mut random = fastrand::Rng::with_seed(scene.seed);
    from_fn(|axis| {
        let site = Site::Face(axis);
        match scene.flow.initial {
            None => grid.field(),
            Some(InitialFlow::Uniform(velocity)) => {
                grid.sample(site, |_| vector::<D>(velocity)[axis])
            }
            Some(InitialFlow::TaylorGreen { speed }) => grid.sample(site, |x| {
                let [width, height] = [0, 1].map(|axis| grid.cells[axis] as f64);
                let (a, b) = (TAU * x[0] / width, TAU * x[1] / height);
                (speed * [a.sin() * b.cos(), -a.cos() * b.sin() * height / width, 0.0][axis]) as f32
            }),
            Some(InitialFlow::Random { speed }) => {
                let mut field = grid.field();
                points(grid.extent(site)).for_each(|face| {
                    field[grid.index(face)] = (speed * (2.0 * random.f64() - 1.0)) as f32
                });
                field
            }
        }
    })
}

struct Builder<'a, const D: usize> {
    scene: &'a Scene,
    medium: &'a Medium<D>,
    names: &'a Names,
    interpolant: Interpolant,
    nozzles: Vec<Nozzle<D>>,
    warnings: &'a mut Vec<String>,
}

impl<const D: usize> Builder<'_, D> {
    /// A shape with its cells. Warns if none of them holds fluid.
    fn region(&mut self, path: &str, shape: &ShapeSpec) -> Built<(Shape, Region)> {
        let shape = shape.build(D).map_err(|error| SimulationError::mesh(path, &error))?;
        let cells = Region::new(self.medium.grid(), &self.medium.lattice, Site::Cell, &shape);
        if !cells.indices().any(|cell| self.medium.solids.holds_fluid(cell)) {
            let (grid, lattice) = (self.medium.grid(), &self.medium.lattice);
            let centre = |cell| lattice.to_scene(to_dvec3(Site::Cell.position(grid.point(cell))));
            let covered = cells.indices().next().map(centre);
            self.warnings.push(unseen(path, lattice, self.names, Some(&shape), covered));
        }
        Ok((shape, cells))
    }

    fn faces(&self, shape: &Shape) -> [Region; D] {
        Region::faces(self.medium.grid(), &self.medium.lattice, shape)
    }

    fn nozzle(&mut self, shape: &Shape, velocity: Vector, active: &Range<f64>) {
        self.nozzles.push(Nozzle {
            faces: self.faces(shape),
            velocity: vector(velocity),
            active: active.clone(),
            stopped: false,
        });
    }

    fn forces(&mut self) -> Built<Vec<Force<D>>> {
        let scene = self.scene;
        let mut forces: Vec<_> = scene
            .liquid
            .iter()
            .map(|liquid| Force::Constant(vector(liquid.gravity), None))
            .collect();
        for (number, force) in scene.flow.forces.iter().enumerate() {
            forces.push(match force {
                scene::Force::Constant { acceleration, shape } => {
                    let region = shape
                        .as_ref()
                        .map(|shape| self.region(&format!("flow.forces.{number}"), shape))
                        .transpose()?;
                    Force::Constant(
                        vector(*acceleration),
                        region.map(|(shape, _)| self.faces(&shape)),
                    )
                }
                &scene::Force::Noise { strength, scale } => {
                    let seed =
                        fastrand::Rng::with_seed(scene.seed.wrapping_add(number as u64)).u64(..);
                    Force::Noise(Box::new(Noise::new(
                        self.medium.grid(),
                        self.medium.lattice.cell_size,
                        strength,
                        scale,
                        seed,
                    )))
                }
            });
        }
        Ok(forces)
    }

    fn smoke(&mut self) -> Built<Option<Smoke>> {
        let Some(smoke) = &self.scene.smoke else { return Ok(None) };
        let mut sources = Vec::new();
        for (number, source) in smoke.sources.iter().enumerate() {
            let (shape, cells) = self.region(&format!("smoke.sources.{number}"), &source.shape)?;
            let active = source.start..source.end.unwrap_or(f64::INFINITY);
            source.velocity.into_iter().for_each(|velocity| self.nozzle(&shape, velocity, &active));
            sources.push(SmokeSource {
                cells,
                values: [source.density as f32, source.temperature as f32],
                active,
            });
        }
        Ok(Some(Smoke {
            density: self.medium.grid().field(),
            temperature: self.medium.grid().field(),
            sources,
            lift: [-smoke.weight as f32, smoke.buoyancy as f32],
            decay: [smoke.dissipation as f32, smoke.cooling as f32],
            budget: Budget::default(),
        }))
    }

    fn flip(&mut self) -> Built<(Option<Flip<D>>, Option<Liquid<D>>)> {
        let (scene, grid) = (self.scene, self.medium.grid());
        let transfer = match scene.solver.advection {
            Advection::Flip => Transfer::Flip(scene.solver.flip_ratio as f32),
            Advection::Apic => Transfer::Apic,
            _ => return Ok((None, None)),
        };
        let mut flip = Flip::new(grid, transfer, scene.solver.particles_per_cell);
        let mut filled = None;
        let mut sources = Vec::new();
        if let Some(liquid) = &scene.liquid {
            let volumes = liquid
                .volumes
                .iter()
                .enumerate()
                .map(|(n, shape)| Ok(self.region(&format!("liquid.volumes.{n}"), shape)?.0));
            filled = Some(Shape::Union(volumes.collect::<Built<_>>()?));
            for (number, source) in liquid.sources.iter().enumerate() {
                let (shape, _) = self.region(&format!("liquid.sources.{number}"), &source.shape)?;
                let active = source.start..source.end.unwrap_or(f64::INFINITY);
                self.nozzle(&shape, source.velocity, &active);
                let pattern = flip.pattern.sliding();
                let sites = self.sites(&pattern, Some(&shape), false);
                sources.push(LiquidSource::new(
                    grid,
                    shape,
                    pattern,
                    sites,
                    vector(source.velocity),
                    active,
                ));
            }
        }
        self.sites(&flip.pattern, filled.as_ref(), true)
            .into_iter()
            .for_each(|x| flip.particles.push(x, 0.0, &[]));
        let liquid =
            scene.liquid.as_ref().map(|liquid| Liquid::new(grid, vector(liquid.gravity), sources));
        Ok((Some(flip), liquid))
    }

    /// The pattern's sites in a shape or in the domain, perhaps only those that are in the fluid.
    fn sites(&self, pattern: &Pattern<D>, shape: Option<&Shape>, in_fluid: bool) -> Vec<[f32; D]> {
        let (grid, lattice) = (self.medium.grid(), &self.medium.lattice);
        let centres = shape.map(|shape| {
            shape.sample(
                lattice.to_scene(to_dvec3([0.5; D])),
                lattice.cell_size,
                lattice.cells,
                1.0,
            )
        });
        self.medium.with_volume(None, self.interpolant, |volume| {
            grid.total(grid.cells, |cell, _| {
                let depth = centres.as_ref().map_or(-1.0, |centres| {
                    centres[[0, 1, 2].map(|axis| *cell.get(axis).unwrap_or(&0))]
                });
                let inside = |x: &[f64; D]| {
                    depth <= -1.0
                        || shape.is_some_and(|shape| {
                            shape.distance(lattice.to_scene(to_dvec3(*x))) < 0.0
                        })
                };
                let sites = pattern
                    .sites(cell)
                    .filter(|x| depth < 1.0 && inside(x) && (!in_fluid || volume.is_fluid(*x)));
                sites.map(|x| x.map(|x| x as f32)).collect::<Vec<_>>()
            })
        })
    }
}
