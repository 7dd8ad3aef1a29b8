//! Solves only in a window round the smoke, the tracers, their sources and the obstacles that move.
//!
//! The window is an ordinary scene, whose inner sides are open. When it changes, a solver is built for the
//! new one, and takes over the state as it would a checkpoint's.

mod window;

use std::array::from_fn;
use std::mem::{replace, take};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::{Array3, ShapeBuilder};

use self::window::Window;
use super::archive::{Archive, STATE_VERSION, Sections};
use super::flow::{describe, solid_velocities};
use super::frame::Whole;
use super::gas::Stepper;
use super::misfit::{Names, empty_region, is_about_place};
use super::obstacles::Obstacles;
use super::solver::{Fluid, Solver};
use super::stats::Stopwatch;
use super::{Estimate, ObstacleFrame, SimulationError, StepError, StepErrorKind};
use crate::fluid::is_on;
use crate::gas::{LONGEST_MAP, ScalarField};
use crate::geometry::{Bounds, Mesh, Moving, REACH, contour_closed, fill};
use crate::grid::{Site, to_dvec3};
use crate::linalg::Guess;
use crate::particles::State;
use crate::scene::{Format, Motion, Scene, ShapeSpec};

/// Smoke that is thinner than this share of its strongest source is not followed.
const FAINT: f64 = 1e-3;

/// A source is looked at whenever it has moved this many cells.
const STRIDE: f64 = 4.0;

const ALWAYS: Range<f64> = 0.0..f64::INFINITY;

pub(super) struct Adaptive {
    /// As it was given.
    pub scene: Scene,
    pub window: Window,
    /// What the window must hold during some time, wherever the smoke is.
    anchors: Vec<(Moving, Range<f64>)>,
    /// The obstacles that stand still, in the whole domain.
    still: OnceLock<Arc<ObstacleFrame>>,
}

impl Adaptive {
    fn new(scene: &Scene, warnings: &mut Vec<String>) -> Result<Self, SimulationError> {
        let (lattice, mut anchors) = (scene.lattice(), Vec::new());
        let mut anchor = |key: String,
                          shape: &ShapeSpec,
                          motion: Option<&Motion>,
                          span: Option<Range<f64>>| {
            let shape = shape
                .build(lattice.dimension, scene.time.fps)
                .map_err(|error| SimulationError::mesh(&key, &error))?;
            if motion.is_none() && shape.bounds().intersection(Bounds::of(&lattice)).is_empty() {
                warnings.push(empty_region(&key, &lattice, &Names::default(), Some(&shape), None));
            }
            anchors.extend(span.map(|span| (Motion::attach(motion, shape, &lattice), span)));
            Ok::<_, SimulationError>(())
        };
        for (number, source) in scene.smoke.iter().flat_map(|smoke| &smoke.sources).enumerate() {
            let active = source.start..source.end.unwrap_or(f64::INFINITY);
            anchor(
                format!("smoke.sources.{number}"),
                &source.shape,
                source.motion.as_ref(),
                Some(active),
            )?;
        }
        for (number, set) in scene.tracers.iter().enumerate() {
            let span = if set.count.is_some() { 0.0..f64::MIN_POSITIVE } else { ALWAYS };
            anchor(
                format!("tracers.{number}"),
                set.shape.as_ref().expect("the scene has been checked"),
                set.motion.as_ref(),
                Some(span),
            )?;
        }
        for (number, obstacle) in scene.obstacles.iter().enumerate() {
            let span = if obstacle.density.is_some() { 0.0..f64::MIN_POSITIVE } else { ALWAYS };
            anchor(
                format!("obstacles.{number}"),
                &obstacle.shape,
                obstacle.motion.as_ref(),
                obstacle.moves().then_some(span),
            )?;
        }
        let mut adaptive = Self {
            scene: scene.clone(),
            window: Window::around(scene, Bounds::EMPTY),
            anchors,
            still: OnceLock::new(),
        };
        adaptive.window = Window::around(scene, adaptive.anchored(&(0.0..0.0)));
        Ok(adaptive)
    }

    /// A box round the parts of the anchors that are in the domain during a span.
    fn anchored(&self, span: &Range<f64>) -> Bounds {
        let lattice = self.scene.lattice();
        let domain = Bounds::of(&lattice);
        let places = self.anchors.iter().filter(|(_, active)| is_on(active, span)).flat_map(
            |(moving, _)| {
                let ends = moving
                    .pieces(span, 0.0, STRIDE * lattice.cell_size)
                    .into_iter()
                    .map(|piece| piece.end);
                ends.chain([span.start])
                    .map(|time| moving.at(time).shape.bounds().intersection(domain))
            },
        );
        places.fold(Bounds::EMPTY, Bounds::union)
    }

    /// A solver at time 0, in the present window.
    fn build<const D: usize>(&self, seeds_tracers: bool) -> Result<Solver<D>, SimulationError> {
        let mut scene = self.scene.cropped(self.window.start, self.window.end);
        for set in scene.tracers.iter_mut().filter(|_| !seeds_tracers) {
            set.count = set.count.map(|_| 0);
        }
        Estimate::new(&scene).check()?;
        let mut solver = Solver::fixed(&scene, Vec::new())?;
        solver.warnings.retain(|warning| {
            !is_about_place(warning) && (seeds_tracers || warning.starts_with("obstacle"))
        });
        Ok(solver)
    }

    fn still<const D: usize>(&self) -> Arc<ObstacleFrame> {
        let mut scene = self.scene.clone();
        scene.obstacles.retain(|obstacle| !obstacle.moves());
        scene.output.fields.clear();
        let lattice = scene.lattice();
        let place = |grid| Obstacles::<D>::new(&scene, grid, &mut Vec::new()).ok();
        match super::build::grid(&scene)
            .ok()
            .filter(|_| !scene.obstacles.is_empty())
            .and_then(|(grid, _)| place(grid))
        {
            Some((_, placement)) => {
                describe(&lattice, &placement.chambers, placement.glass.as_ref())
            }
            None => Arc::new(ObstacleFrame {
                distance: Array3::from_elem(lattice.nodes().f(), REACH * lattice.cell_size as f32),
                fraction: Array3::zeros(lattice.cells.f()),
                mesh: Mesh::default(),
                velocity: Vec::new(),
                glass: None,
                moving: false,
            }),
        }
    }
}

impl<const D: usize> Solver<D> {
    /// Frame 0 of an adaptive scene.
    pub(super) fn adaptive(scene: &Scene) -> Result<Self, SimulationError> {
        let mut warnings = scene.warnings();
        let adaptive = Adaptive::new(scene, &mut warnings)?;
        let mut solver = adaptive.build(true)?;
        warnings.append(&mut solver.warnings);
        solver.warned.extend(warnings.iter().map(|warning| topic(warning)));
        Ok(Self { adaptive: Some(Box::new(adaptive)), warnings, ..solver })
    }

    /// The scene as it was given.
    pub(super) fn whole_scene(&self) -> &Scene {
        self.adaptive.as_ref().map_or(&self.scene, |adaptive| &adaptive.scene)
    }

    /// Moves to a new window if the coming steps need one.
    pub(super) fn adapt(&mut self) -> Result<(), StepError> {
        let in_map = matches!(&self.fluid, Fluid::Gas(_, Stepper::Mapped(mapped)) if !mapped.map.steps.is_empty());
        let Some(adaptive) = self.adaptive.as_ref().filter(|_| !in_map) else { return Ok(()) };
        let (time, old) = (self.clock.time, adaptive.window);
        let ahead = time..time + LONGEST_MAP as f64 * self.longest_step();
        // A fixed step may be longer than the margin allows for.
        let travel = f64::from(self.monitor.kinetics.top_speed) * self.longest_step();
        let contents =
            self.contents().grown(to_dvec3([travel; D])).union(adaptive.anchored(&ahead));
        let Some(window) = old.renewed(&adaptive.scene, contents) else { return Ok(()) };

        let (mut sections, before) = (Sections::new(), self.amounts());
        self.save(&mut |name, bytes| _ = sections.insert(name, bytes));
        // The ramps are made anew.
        sections.insert("holes".into(), b"[]".into());
        let archive = Archive::moving(
            sections,
            old.cells(),
            from_fn(|axis| old.start[axis] as isize - window.start[axis] as isize),
        );
        self.rebuild(window).and_then(|()| self.load(archive, STATE_VERSION)).map_err(|error| {
            StepError {
                kind: StepErrorKind::OutOfMemory,
                time,
                message: format!("at {time:.4} s the adaptive domain cannot grow: {error}"),
            }
        })?;
        let after = self.amounts();
        let (Fluid::Gas(gas, _), mut world) = self.parts() else {
            unreachable!("a liquid is never adaptive")
        };
        for (number, scalar) in gas.smoke.scalars.iter_mut().enumerate() {
            scalar.budget.exited += before[number] - after[number];
        }
        gas.settle(Guess::Zero, &mut world).map_err(|unsolved| self.explain(unsolved))
    }

    /// Moves to the window that a checkpoint was made in.
    pub(super) fn recall_window(&mut self, archive: &mut Archive) -> Result<(), SimulationError> {
        let Some(adaptive) = &self.adaptive else { return Ok(()) };
        let mut window = adaptive.window;
        archive.value("window", &mut window);
        let fits = window.fits(&adaptive.scene);
        archive.check("window", fits);
        if fits && window != adaptive.window { self.rebuild(window) } else { Ok(()) }
    }

    /// Becomes a solver at time 0 in another window, or an empty one if that does not fit.
    fn rebuild(&mut self, window: Window) -> Result<(), SimulationError> {
        let mut adaptive = self.adaptive.take().expect("the domain is adaptive");
        let (warnings, warned) = (take(&mut self.warnings), take(&mut self.warned));
        let watch = replace(&mut self.monitor.watch, Stopwatch::start());
        // The old solver makes room before the new one is built.
        *self = Self::fixed(&adaptive.scene.emptied(), Vec::new())?;
        adaptive.window = window;
        let built = adaptive.build(false).map(|new| *self = new);
        let news = replace(&mut self.warnings, warnings);
        self.warned = warned;
        self.monitor.watch = watch;
        self.adaptive = Some(adaptive);
        news.iter().for_each(|warning| self.warn_once(&topic(warning), |_| warning.clone()));
        built
    }

    fn amounts(&self) -> Vec<f64> {
        self.fluid
            .scalars()
            .iter()
            .map(|scalar| self.flow.chambers.integrate(&scalar.values).sum())
            .collect()
    }

    /// A box round the smoke, the tracers and the free bodies, in metres.
    fn contents(&self) -> Bounds {
        let (grid, lattice) = (self.flow.grid(), &self.flow.lattice);
        let mut bounds = Bounds::EMPTY;
        for ScalarField { spec, values, .. } in self.fluid.scalars() {
            let faint = (FAINT
                * spec.at_sources.iter().fold(0.0, |most: f64, value| most.max(value.abs())))
            .max(FAINT * FAINT) as f32;
            let cells = grid.window_where(grid.cells, values, |value| value.abs() > faint);
            if !cells.is_empty() {
                bounds = bounds.union(Bounds::around(
                    [cells.start, cells.end].map(|corner| to_dvec3(Site::Node.position(corner))),
                ));
            }
        }
        for particles in self.tracers.iter().map(|set| &set.particles) {
            let present = (0..particles.len()).filter(|&n| particles.state[n] != State::Gone);
            bounds = bounds
                .union(Bounds::around(present.map(|n| to_dvec3(particles.at(n).map(f64::from)))));
        }
        let bodies = self.obstacles.movers.iter().filter(|mover| mover.body.is_some());
        let smoke = Bounds { min: lattice.to_scene(bounds.min), max: lattice.to_scene(bounds.max) };
        let domain = Bounds::of(&self.whole_scene().lattice());
        bodies
            .map(|mover| mover.bounds(self.clock.time).intersection(domain))
            .fold(smoke, Bounds::union)
    }

    /// The rest of an adaptive domain, if a frame's writers need it.
    pub(super) fn whole(&self) -> Option<Whole> {
        let adaptive = self.adaptive.as_ref()?;
        let Scene { obstacles, output, .. } = &adaptive.scene;
        if obstacles.iter().all(|obstacle| obstacle.moves())
            && !output.formats.contains(&Format::Png)
        {
            return None;
        }
        let still = adaptive.still.get_or_init(|| adaptive.still::<D>()).clone();
        let mut velocity = vec![[0.0; 3]; still.mesh.vertices.len()];
        let mesh = (!self.obstacles.movers.is_empty()).then(|| {
            let (grid, mut mesh) = (self.flow.grid(), still.mesh.clone());
            let mut distance = grid.sample(Site::Node, |_| REACH);
            for near in self.obstacles.footprints.iter().flat_map(|footprint| &footprint.nodes) {
                let node = &mut distance[grid.index(near.point)];
                *node = node.min(near.distance);
            }
            let nodes = grid.view(Site::Node, &distance);
            let (moving, first) = (
                if D == 2 { fill(nodes) } else { contour_closed(nodes) },
                mesh.vertices.len() as u32,
            );
            velocity.extend(solid_velocities(&self.flow.solids, &moving.vertices));
            mesh.vertices
                .extend(moving.vertices.iter().map(|&vertex| self.flow.lattice.to_scene(vertex)));
            mesh.triangles.extend(
                moving.triangles.iter().map(|triangle| triangle.map(|corner| corner + first)),
            );
            mesh
        });
        Some(Whole { lattice: adaptive.scene.lattice(), still, mesh, velocity })
    }
}

/// What a warning is about, which is the same in every window.
fn topic(warning: &str) -> String {
    warning.split(':').next().unwrap_or(warning).to_owned()
}
