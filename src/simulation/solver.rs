//! The state of a run, and its time step.

use std::ops::Range;

use super::SimulationError;
use super::error::place;
use super::medium::Medium;
use super::obstacles::{Placement, Scenery};
use super::stats::Stopwatch;
use super::tracers::Tracers;
use crate::fluid::{
    Activity, Advection, Confines, Flip, Liquid, Noise, Nozzle, Projection, Region, Scheme, Smoke,
    Solve, Surroundings, Viscosity, accelerate, confine_vorticity, find_trapped, fly, impose_sides,
    is_on, measure,
};
use crate::grid::{Field, to_dvec3};
use crate::linalg::Scratch;
use crate::particles::{Gaps, Inlet, Interpolant, Particles, Rules, Sorter, State, trace};

/// A frame that needs more steps than this has blown up.
const MOST_STEPS: f64 = 1e5;

/// The most layers of air that a liquid's velocity is continued into.
const WIDEST_AIR: usize = 10;

pub(crate) struct Solver<const D: usize> {
    pub(super) settings: Settings,
    pub(super) clock: Clock,
    pub(crate) medium: Medium<D>,
    pub(super) scenery: Scenery<D>,
    /// Positive on the nodes beside a no-slip obstacle.
    pub(super) sticky: Option<Field>,
    /// The top speed of any obstacle's surface.
    pub(super) solid_speed: f32,
    pub(super) projection: Projection<D>,
    pub(super) forces: Vec<Force<D>>,
    pub(super) nozzles: Vec<Nozzle<D>>,
    pub(super) viscosity: Option<Viscosity<D>>,
    pub(super) smoke: Option<Smoke>,
    pub(super) flip: Option<Flip<D>>,
    /// Where FLIP particles enter.
    pub(super) inlets: Vec<Inlet>,
    pub(super) liquid: Option<Liquid<D>>,
    pub(super) tracers: Vec<Tracers<D>>,
    pub(super) sorter: Sorter,
    pub(super) scratch: Scratch,
    pub(super) activity: Activity,
    /// This frame's projections.
    pub(super) solves: Solve,
    pub(super) watch: Stopwatch,
    pub(super) warnings: Vec<String>,
    pub(super) warned_of_leak: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub fps: f64,
    pub cfl: f64,
    pub steps_per_frame: Option<usize>,
    pub steady: bool,
    pub scheme: Scheme,
    pub tolerance: f64,
    pub vorticity: f32,
    /// What FLIP particles move through.
    pub interpolant: Interpolant,
    pub volume_correction: bool,
    pub surface: bool,
    /// The largest speed that any source sets, and the largest acceleration.
    pub source_speed: f32,
    pub acceleration: f32,
}

#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Clock {
    pub frame: usize,
    pub time: f64,
    /// Steps since time 0, and in the last frame.
    pub step: u64,
    pub frame_steps: usize,
}

pub(super) enum Force<const D: usize> {
    Constant([f32; D], Option<[Region; D]>),
    Noise(Box<Noise<D>>),
}

type Outcome = Result<(), SimulationError>;

impl<const D: usize> Solver<D> {
    /// Runs to the next frame, in equal steps as far as the flow allows.
    pub fn advance(&mut self) -> Outcome {
        (self.watch, self.solves, self.clock.frame_steps) = (Stopwatch::start(), Solve::NONE, 0);
        let frame_end = (self.clock.frame + 1) as f64 / self.settings.fps;
        while self.clock.time < frame_end {
            let start = self.clock.time;
            // An obstacle's velocity changes at a keyframe, so a step ends there.
            let goal = self
                .scenery
                .next_change(start)
                .filter(|&time| time < frame_end - 1e-9)
                .unwrap_or(frame_end);
            let steps = ((goal - start) / self.longest_step() - 1e-6).ceil().max(1.0);
            if self.settings.steps_per_frame.is_none()
                && steps + self.clock.frame_steps as f64 > MOST_STEPS
            {
                return Err(self.blown_up());
            }
            self.step(start..if steps == 1.0 { goal } else { start + (goal - start) / steps })?;
        }
        self.clock.frame += 1;
        Ok(())
    }

    /// The step in which the flow, as it speeds up, crosses `cfl` cells, and a solid at most one.
    fn longest_step(&self) -> f64 {
        let Settings { fps, cfl, steps_per_frame, source_speed, acceleration, .. } = self.settings;
        if let Some(steps) = steps_per_frame {
            return (fps * steps as f64).recip();
        }
        let (cell, speed) =
            (self.medium.lattice.cell_size, f64::from(self.activity.top_speed.max(source_speed)));
        let fluid = 2.0 * cfl * cell
            / (speed + (speed * speed + 2.0 * f64::from(acceleration) * cfl * cell).sqrt());
        fluid.min(cfl.min(1.0) * cell / f64::from(self.solid_speed)).min(fps.recip())
    }

    fn step(&mut self, step: Range<f64>) -> Outcome {
        let dt = step.end - step.start;
        self.move_particles(&step)?;
        self.advect(&step);
        self.clock = Clock {
            time: step.end,
            step: self.clock.step + 1,
            frame_steps: self.clock.frame_steps + 1,
            ..self.clock
        };
        if self.settings.steady {
            return Ok(());
        }
        self.move_obstacles(dt);
        self.particles_to_grid(&step);
        self.add_forces(&step);
        self.project(true)?;
        if self.viscosity.is_some() {
            self.diffuse(&step)?;
            self.project(false)?;
        }
        self.extend();
        self.grid_to_particles(dt);
        self.refresh();
        self.correct_volume();
        Ok(())
    }

    fn move_particles(&mut self, step: &Range<f64>) -> Outcome {
        let (medium, dt) = (&self.medium, step.end - step.start);
        for set in &mut self.tracers {
            set.emit(medium, step);
            set.advance(&medium.sampler(set.interpolant), &mut self.sorter, self.clock.step, dt);
        }
        if let Some(Flip { particles, .. }) = &mut self.flip {
            let (sampler, cell_size) =
                (medium.sampler(self.settings.interpolant), medium.lattice.cell_size);
            medium.with_volume(None, sampler.interpolant, |volume| {
                self.inlets.iter().for_each(|inlet| inlet.emit(volume, step.clone(), particles));
            });
            let rules = Rules {
                cell_size: cell_size as f32,
                on_collision: State::Moving,
                on_exit: State::Gone,
                lifetime: f32::INFINITY,
            };
            trace(particles, &sampler, rules, dt as f32);
            if self.liquid.is_some() {
                fly(particles, &sampler, cell_size, dt);
            }
        }
        self.watch.lap(|seconds| &mut seconds.particles);
        match self.particle_sets().find(|(_, particles)| particles.born > 1 << 32) {
            Some((name, _)) => Err(SimulationError::Failed(format!(
                "the set {name:?} has used up its 32-bit ids; emit fewer particles"
            ))),
            None => Ok(()),
        }
    }

    fn advect(&mut self, step: &Range<f64>) {
        let Medium { solids, velocity, boundary, lattice, .. } = &mut self.medium;
        let dt = (step.end - step.start) as f32;
        let advection = Advection {
            grid: &solids.grid,
            scheme: self.settings.scheme,
            step: dt / lattice.cell_size as f32,
        };
        if let Some(smoke) = &mut self.smoke {
            smoke.advect(&advection, boundary, velocity, dt, &mut self.scratch);
            smoke.emit(step);
        }
        if !self.settings.steady && self.liquid.is_none() {
            // FLIP keeps this only on the faces that no particle reaches.
            let scheme =
                if self.flip.is_some() { Scheme::SemiLagrangian } else { advection.scheme };
            Advection { scheme, ..advection }.velocity(velocity, &mut self.scratch);
        }
        self.watch.lap(|seconds| &mut seconds.advection);
    }

    fn move_obstacles(&mut self, dt: f64) {
        let Some(placement) = self.scenery.place(self.clock.time) else { return };
        let fluid =
            self.flip.iter_mut().map(|flip| (self.settings.interpolant, &mut flip.particles));
        let sets =
            self.tracers.iter_mut().map(|set| (set.interpolant, &mut set.particles)).chain(fluid);
        let noted: Vec<_> = sets
            .map(|(interpolant, particles)| {
                (
                    interpolant,
                    Gaps::note(particles, &self.medium.sampler(interpolant), dt),
                    particles,
                )
            })
            .collect();
        self.medium.move_solids(placement.solids.clone());
        for (interpolant, gaps, particles) in noted {
            gaps.restore(particles, self.medium.snapshot(), interpolant);
        }
        self.adopt(placement);
        self.projection.assemble(&self.medium.solids, None, &mut self.scratch);
        self.watch.lap(|seconds| &mut seconds.obstacles);
    }

    /// Takes the rest of a placement whose solids the medium has.
    pub(super) fn adopt(&mut self, placement: Placement<D>) {
        (self.medium.warp, self.sticky, self.solid_speed) =
            (placement.warp, placement.sticky, placement.speed);
        if let (Some(liquid), Some(flip)) = (&mut self.liquid, &self.flip) {
            self.medium.with_volume(None, self.settings.interpolant, |volume| {
                liquid.meet_solids(volume.solids, &flip.pattern, |x| volume.is_fluid(x));
            });
        }
    }

    pub(super) fn particles_to_grid(&mut self, step: &Range<f64>) {
        let Some(flip) = &mut self.flip else { return };
        let grid = *self.medium.grid();
        flip.sort(&grid);
        for source in self.liquid.iter().flat_map(|liquid| &liquid.sources) {
            if is_on(&source.active, step) {
                self.medium.with_volume(None, self.settings.interpolant, |volume| {
                    source.top_up(flip, |x| volume.is_fluid(x))
                });
                flip.sort(&grid);
            }
        }
        self.watch.lap(|seconds| &mut seconds.particles);
        flip.give_to_grid(&grid, &mut self.medium.velocity, &mut self.scratch);
        if let Some(liquid) = &mut self.liquid {
            liquid.find_surface(&self.medium.solids, &self.scratch[3], flip.pattern.per_cell());
        }
        self.watch.lap(|seconds| &mut seconds.advection);
    }

    fn add_forces(&mut self, step: &Range<f64>) {
        let (grid, velocity, dt) =
            (&self.medium.solids.grid, &mut self.medium.velocity, step.end - step.start);
        if self.settings.vorticity != 0.0 {
            impose_sides(grid, velocity);
            confine_vorticity(
                grid,
                velocity,
                self.settings.vorticity * dt as f32,
                &mut self.scratch,
            );
        }
        for force in &mut self.forces {
            match force {
                Force::Constant(push, region) => {
                    accelerate(grid, velocity, region.as_ref(), push.map(|push| push * dt as f32))
                }
                Force::Noise(noise) => noise.accelerate(grid, velocity, step.end, dt),
            }
        }
        if let Some(smoke) = &mut self.smoke {
            smoke.push(grid, velocity, dt as f32);
        }
        self.nozzles
            .iter()
            .filter(|nozzle| is_on(&nozzle.active, step))
            .for_each(|nozzle| nozzle.hold(velocity));
        self.watch.lap(|seconds| &mut seconds.forces);
    }

    /// `first` tells a step's main projection from the one that follows viscosity.
    pub(super) fn project(&mut self, first: bool) -> Outcome {
        let Self { medium: Medium { solids, velocity, .. }, projection, scratch, .. } = self;
        let tolerance = self.settings.tolerance;
        impose_sides(&solids.grid, velocity);
        let solve = match &mut self.liquid {
            Some(liquid) if first => {
                liquid.project(solids, projection, velocity, tolerance, scratch)
            }
            liquid => projection.project(
                solids,
                liquid.as_ref().map(|liquid| &liquid.held),
                velocity,
                tolerance,
                first,
                scratch,
            ),
        };
        self.solves = self.solves.and(solve);
        self.measure();
        self.watch.lap(|seconds| &mut seconds.pressure);
        if solve.converged && self.activity.energy.is_finite() {
            return Ok(());
        }
        Err(self.trapped().map_or_else(|| self.blown_up(), SimulationError::Failed))
    }

    pub(super) fn measure(&mut self) {
        self.activity = measure(
            &self.medium.solids,
            self.liquid.as_ref().map(|liquid| &liquid.held),
            &self.medium.velocity,
        );
    }

    fn diffuse(&mut self, step: &Range<f64>) -> Outcome {
        if self.liquid.is_some() {
            self.extend();
        }
        let Medium { solids, velocity, .. } = &mut self.medium;
        let nozzles: Vec<_> =
            self.nozzles.iter().filter(|nozzle| is_on(&nozzle.active, step)).collect();
        let bounds = Confines {
            solids,
            sticky: self.sticky.as_ref(),
            level: self.liquid.as_ref().map(|liquid| &liquid.level),
            nozzles: &nozzles,
        };
        let converged = self.viscosity.as_mut().is_none_or(|viscosity| {
            viscosity.apply(bounds, velocity, (step.end - step.start) as f32)
        });
        self.watch.lap(|seconds| &mut seconds.forces);
        let remedy = "lower flow.viscosity or time.cfl";
        converged.then_some(()).ok_or_else(|| {
            SimulationError::Failed(format!(
                "the viscosity solve failed at {:.4} s; {remedy}",
                self.clock.time
            ))
        })
    }

    /// Continues the velocity into the air and the solids, and past the sides.
    pub(super) fn extend(&mut self) {
        let travel = f64::from(self.activity.top_speed) * self.longest_step()
            / self.medium.lattice.cell_size;
        if let Some(liquid) = &mut self.liquid {
            let width = (travel as usize).saturating_add(3).min(WIDEST_AIR);
            liquid.extrapolate(
                &self.medium.solids,
                width,
                &mut self.medium.velocity,
                &mut self.scratch,
            );
        }
        self.medium.extend();
        self.watch.lap(|seconds| &mut seconds.advection);
    }

    fn grid_to_particles(&mut self, dt: f64) {
        let Some(flip) = &mut self.flip else { return };
        let liquid = self.liquid.as_ref().map(|liquid| {
            let uniform = |axis: usize| {
                self.forces
                    .iter()
                    .map(
                        |force| {
                            if let Force::Constant(push, None) = force { push[axis] } else { 0.0 }
                        },
                    )
                    .sum::<f32>()
            };
            Surroundings {
                wet: &liquid.wet,
                fall: std::array::from_fn(|axis| uniform(axis) * dt as f32),
            }
        });
        flip.take_from_grid(&self.medium.solids, &self.medium.velocity, liquid);
        self.watch.lap(|seconds| &mut seconds.advection);
        if let Some(liquid) = self.liquid.as_mut().filter(|_| self.settings.volume_correction) {
            liquid.plan_correction(&self.medium.solids, &mut self.projection, &mut self.scratch);
        }
        self.watch.lap(|seconds| &mut seconds.pressure);
    }

    /// Readies the interpolants for the next step.
    pub(super) fn refresh(&mut self) {
        if let Some(liquid) = &self.liquid {
            liquid.project_air(
                &self.medium.solids,
                &mut self.projection,
                &mut self.medium.velocity,
                &mut self.scratch,
            );
            self.medium.extend();
        }
        self.medium.refresh();
        if self.liquid.is_none()
            && self.medium.curl.leaks()
            && !std::mem::replace(&mut self.warned_of_leak, true)
        {
            self.warnings.push(
                "fluid is forced through a gap too narrow for curl-flow, so particles may hit the obstacles there; \
                 widen the gap to 3 cells, or raise domain.resolution"
                    .to_owned(),
            );
        }
        self.watch.lap(|seconds| &mut seconds.potential);
    }

    fn correct_volume(&mut self) {
        if let (Some(liquid), Some(flip), true) =
            (&self.liquid, &mut self.flip, self.settings.volume_correction)
        {
            liquid.correct(&mut flip.particles, &self.medium.sampler(self.settings.interpolant));
        }
        self.watch.lap(|seconds| &mut seconds.particles);
    }

    /// Each particle set with its name.
    pub(super) fn particle_sets(&self) -> impl Iterator<Item = (&str, &Particles<D>)> {
        let fluid = self.flip.iter().map(|flip| ("fluid", &flip.particles));
        self.tracers.iter().map(|set| (set.name.as_str(), &set.particles)).chain(fluid)
    }

    /// Says so if fluid is driven into or out of a sealed region.
    pub(super) fn trapped(&self) -> Option<String> {
        let trapped = find_trapped(&self.medium.solids, |cell| {
            self.liquid.as_ref().is_some_and(|liquid| liquid.held[cell] >= 0.0)
        })?;
        let region = format!(
            "the sealed region around {}",
            place(self.medium.lattice.to_scene(to_dvec3(trapped.position)), D)
        );
        let (verb, flow, way) = if trapped.inflow > 0.0 {
            ("compresses", "enters", "out")
        } else {
            ("expands", "leaves", "in")
        };
        Some(if self.solid_speed > 0.0 {
            format!(
                "at {:.4} s a moving obstacle {verb} {region}, but the fluid is incompressible; leave it a gap or an open side",
                self.clock.time
            )
        } else {
            format!(
                "the inflow {flow} {region} and has no way {way}; open a side that it can reach, or move the obstacle that blocks it"
            )
        })
    }

    fn blown_up(&self) -> SimulationError {
        SimulationError::Failed(format!(
            "the solve diverged at {:.4} s, with a top speed of {:.3e} m/s; weaken the forces, lower time.cfl, or raise time.steps_per_frame",
            self.clock.time, self.activity.top_speed
        ))
    }
}
