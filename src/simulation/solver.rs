//! The state of a run, and its time step.

use std::array::from_fn;
use std::ops::Range;

use super::SimulationError;
use super::medium::Medium;
use super::obstacles::{Placement, Scenery};
use super::stats::Stopwatch;
use super::tracers::Tracers;
use crate::fluid::{
    Activity, Advection, Confines, Flip, Liquid, Noise, Nozzle, Projection, Region, Scheme, Smoke,
    Solve, Viscosity, accelerate, brake_backflow, confine_vorticity, impose_sides, measure,
};
use crate::geometry::Chambers;
use crate::grid::Field;
use crate::linalg::Scratch;
use crate::particles::{Gaps, Inlet, Interpolant, Particles, Sorter};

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
    pub(super) solves: Solves,
    /// The top speed in frame 0, and the most that any obstacle has had since.
    pub(super) given_speed: f32,
    pub(super) watch: Stopwatch,
    pub(super) warnings: Vec<String>,
    /// The topics of the warnings that are given once a run, and have been.
    pub(super) warned: Vec<String>,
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
    /// The velocity outside the open sides, in m/s.
    pub wind: [f32; 3],
}

/// This frame's projections.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(super) struct Solves {
    pub pressure: Solve,
    /// Of the band of air round a liquid.
    pub air: Solve,
}

impl Solves {
    pub const NONE: Self = Self { pressure: Solve::NONE, air: Solve::NONE };
}

#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Clock {
    pub frame: usize,
    pub time: f64,
    /// Steps since time 0, and in the frame that is under way or else the last one.
    pub step: u64,
    pub frame_steps: usize,
}

pub(super) enum Force<const D: usize> {
    Constant([f32; D], Option<[Region; D]>),
    Noise(Box<Noise<D>>),
}

pub(super) type Outcome = Result<(), SimulationError>;

impl<const D: usize> Solver<D> {
    /// Runs to the next frame.
    pub fn advance(&mut self) -> Outcome {
        while !self.take_step()? {}
        Ok(())
    }

    /// Takes one of the steps to the next frame, which are equal as far as the flow allows.
    /// Returns whether it was the last.
    pub fn take_step(&mut self) -> Result<bool, SimulationError> {
        let start = self.clock.time;
        if start == self.frame_time(self.clock.frame) {
            self.watch = Stopwatch::start();
            self.solves = Solves::NONE;
            self.clock.frame_steps = 0;
        }
        let frame_end = self.frame_time(self.clock.frame + 1);
        // An obstacle's velocity changes at a keyframe, so a step ends there.
        let keyframe = self.scenery.next_change(start).filter(|&time| time < frame_end - 1e-9);
        let goal = keyframe.unwrap_or(frame_end);
        let steps = ((goal - start) / self.longest_step() - 1e-6).ceil().max(1.0);
        self.check_steps(steps)?;
        self.step(start..if steps == 1.0 { goal } else { start + (goal - start) / steps })?;
        self.diagnose()?;
        let done = self.clock.time >= frame_end;
        self.clock.frame += usize::from(done);
        Ok(done)
    }

    pub(super) fn frame_time(&self, frame: usize) -> f64 {
        frame as f64 / self.settings.fps
    }

    /// The step in which the flow, as it speeds up, crosses `cfl` cells, and a solid at most one.
    /// A wave on a liquid that is a few cells long also crosses at most about one.
    pub(super) fn longest_step(&self) -> f64 {
        let Settings { fps, cfl, steps_per_frame, source_speed, acceleration, .. } = self.settings;
        if let Some(steps) = steps_per_frame {
            return (fps * steps as f64).recip();
        }
        let (cell, acceleration) = (self.medium.lattice.cell_size, f64::from(acceleration));
        let speed = f64::from(self.activity.top_speed.max(source_speed));
        let fluid =
            2.0 * cfl * cell / (speed + (speed * speed + 2.0 * acceleration * cfl * cell).sqrt());
        let solid = cfl.min(1.0) * cell / f64::from(self.solid_speed);
        let wave = if self.liquid.is_some() { self.wave_time() } else { f64::INFINITY };
        fluid.min(solid).min(wave).min(fps.recip())
    }

    /// `√(h / g)`, in seconds: the time scale of the shortest gravity waves.
    pub(super) fn wave_time(&self) -> f64 {
        (self.medium.lattice.cell_size / f64::from(self.settings.acceleration)).sqrt()
    }

    fn step(&mut self, step: Range<f64>) -> Outcome {
        let dt = step.end - step.start;
        self.move_particles(&step)?;
        let before = self.medium.chambers.clone();
        self.move_obstacles(&step);
        self.advect(&step, &before);
        self.clock = Clock {
            time: step.end,
            step: self.clock.step + 1,
            frame_steps: self.clock.frame_steps + 1,
            ..self.clock
        };
        if self.settings.steady {
            return Ok(());
        }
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
        self.move_carriers(step);
        self.watch.lap(|seconds| &mut seconds.particles);
        self.check_ids()
    }

    /// `before` are the chambers of the step's start, which the velocity still belongs to.
    fn advect(&mut self, step: &Range<f64>, before: &Chambers<D>) {
        let Medium { solids, chambers, velocity, lattice, .. } = &mut self.medium;
        let dt = (step.end - step.start) as f32;
        let advection = Advection {
            before: &before.solids,
            after: solids,
            scheme: self.settings.scheme,
            step: dt / lattice.cell_size as f32,
        };
        if let Some(smoke) = &mut self.smoke {
            smoke.advect(&advection, [before, chambers], velocity, step, &mut self.scratch);
            smoke.emit(chambers, step);
        }
        if !self.settings.steady && self.liquid.is_none() {
            // FLIP keeps this only on the faces that no particle reaches.
            let scheme =
                if self.flip.is_some() { Scheme::SemiLagrangian } else { advection.scheme };
            Advection { scheme, ..advection }.velocity(velocity, &mut self.scratch);
        }
        self.watch.lap(|seconds| &mut seconds.advection);
    }

    fn move_obstacles(&mut self, step: &Range<f64>) {
        let Some(placement) = self.scenery.place_anew(step) else { return };
        let dt = step.end - step.start;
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
        self.watch.lap(|seconds| &mut seconds.obstacles);
    }

    /// Takes the rest of a placement whose solids the medium has.
    pub(super) fn adopt(&mut self, placement: Placement<D>) {
        (self.medium.warp, self.sticky, self.solid_speed) =
            (placement.warp, placement.sticky, placement.speed);
        self.given_speed = self.given_speed.max(placement.speed);
        if let (Some(liquid), Some(flip)) = (&mut self.liquid, &self.flip) {
            self.medium.with_volume(None, self.settings.interpolant, |volume| {
                liquid.meet_solids(volume.solids, &flip.pattern, |x| volume.is_fluid(x));
            });
        } else {
            // A liquid's matrix follows its surface, so it is built at every step instead.
            self.projection.assemble(&self.medium.solids, None, &mut self.scratch);
        }
    }

    fn add_forces(&mut self, step: &Range<f64>) {
        let dt = step.end - step.start;
        let (fall, per_cell) = (self.fall(dt), (dt / self.medium.lattice.cell_size) as f32);
        let (grid, velocity) = (&self.medium.solids.grid, &mut self.medium.velocity);
        match &mut self.liquid {
            Some(liquid) => liquid.steady_surface(grid, velocity, fall, per_cell),
            None => {
                brake_backflow(grid, velocity, from_fn(|axis| self.settings.wind[axis]), per_cell)
            }
        }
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
            .filter(|nozzle| nozzle.is_on(step))
            .for_each(|nozzle| nozzle.hold(velocity));
        self.watch.lap(|seconds| &mut seconds.forces);
    }

    /// The velocity that the forces which act everywhere, gravity among them, add in `dt` seconds.
    pub(super) fn fall(&self, dt: f64) -> [f32; D] {
        let push = |force: &Force<D>, axis: usize| match force {
            Force::Constant(push, None) => push[axis],
            _ => 0.0,
        };
        from_fn(|axis| self.forces.iter().map(|force| push(force, axis)).sum::<f32>() * dt as f32)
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
                liquid.as_ref().map(Liquid::surface),
                velocity,
                tolerance,
                first,
                scratch,
            ),
        };
        self.solves.pressure = self.solves.pressure.and(solve);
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
        let nozzles: Vec<_> = self.nozzles.iter().filter(|nozzle| nozzle.is_on(step)).collect();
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
        let (dt, travel) = (self.longest_step(), self.travel());
        // Continuing a constant brakes a spinning blob. Continuing the gradient amplifies noise,
        // unless viscosity has smoothed it away.
        let slope =
            self.viscosity.as_ref().map_or(0.0, |viscosity| (viscosity.rate * dt as f32).min(1.0));
        if let Some(liquid) = &mut self.liquid {
            let width = (travel as usize).saturating_add(3).min(WIDEST_AIR);
            liquid.extrapolate(
                &self.medium.solids,
                width,
                slope,
                &mut self.medium.velocity,
                &mut self.scratch,
            );
        }
        self.medium.extend();
        self.watch.lap(|seconds| &mut seconds.advection);
    }

    /// Readies the interpolants for the next step.
    pub(super) fn refresh(&mut self) {
        if let Some(liquid) = &self.liquid {
            let solve = liquid.project_air(
                &self.medium.solids,
                &mut self.projection,
                &mut self.medium.velocity,
                &mut self.scratch,
            );
            self.solves.air = self.solves.air.and(solve);
            self.medium.extend();
        }
        self.medium.refresh();
        self.watch.lap(|seconds| &mut seconds.potential);
    }

    /// Each particle set with its name.
    pub(super) fn particle_sets(&self) -> impl Iterator<Item = (&str, &Particles<D>)> {
        let fluid = self.flip.iter().map(|flip| ("fluid", &flip.particles));
        self.tracers.iter().map(|set| (set.name.as_str(), &set.particles)).chain(fluid)
    }
}
