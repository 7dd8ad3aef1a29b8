//! What can go wrong during a run, in words.

use super::flow::FlowField;
use super::monitor::Unsolved;
use super::mover::bodies;
use super::solver::Solver;
use super::{StepError, StepErrorKind};
use crate::fluid::{fastest_cell, find_trapped};
use crate::grid::simd::Scalar;
use crate::grid::{Side, Site, to_dvec3};
use crate::text::{place, rounded};

/// The CFL number above which a run gets a warning.
const RECKLESS: f64 = 50.0;

/// The longest step that keeps a liquid's surface calm, over the time scale of its shortest waves.
const LONGEST_FOR_WAVES: f64 = 3.0;

/// A frame that needs more steps than this has blown up.
const MAX_STEPS: f64 = 1e5;

/// The top speed, over what the scene can account for, at which a run gets a warning. Splashes and
/// the cores of vortices reach about 5.
const SUSPECT: f64 = 10.0;

/// The same ratio at which a run is ended. An inflow or a moving obstacle can force fluid through a
/// nozzle at a hundred times its own speed, so their scenes get more room.
const RUNAWAY: f64 = 100.0;
const DRIVEN_RUNAWAY: f64 = 1000.0;

/// A speed that crosses fewer cells than this in a frame is never suspect: it may be rounding error.
const CREEP: f64 = 0.1;

/// A `smoke.vorticity` above this is the first suspect when the flow is too fast.
const STRONG_CONFINEMENT: f64 = 1.0;

/// The next is a fixed step with a CFL number above this, and then a solid within this many cells.
const LONG_STEP: f64 = 5.0;
const BESIDE: f64 = 2.0;

/// The share of its volume that a closed box of gas may gain or lose without a warning.
const SQUEEZED: f64 = 0.05;

/// The same for the net flux into a cell of a pocket, as a share of the obstacles' speed.
const PINCHED: f64 = 0.01;

/// A free body that is this many cells deep in another solid gets a warning.
const DEEP: f64 = 1.0;

impl<const D: usize> Solver<D> {
    /// Ends a run that has run away, and adds the warnings that its state calls for, each once a run.
    pub(super) fn diagnose(&mut self) -> Result<(), StepError> {
        self.check_ids()?;
        self.warn_of_choked_sources();
        let speed = f64::from(self.monitor.kinetics.top_speed);
        let excess = speed / self.expected_speed();
        if excess > if self.is_driven() { DRIVEN_RUNAWAY } else { RUNAWAY } {
            return Err(self.blown_up());
        }
        if excess > SUSPECT {
            self.warn_once("fast", |solver| {
                let (place, remedy) = solver.trouble_spot();
                format!(
                    "at {} s the flow reaches {} m/s near {place}, where the scene accounts for \
                     about {} m/s; if that is not meant, {remedy}",
                    rounded(solver.clock.time),
                    rounded(speed),
                    rounded(solver.expected_speed()),
                )
            });
        }
        if self.travel() > RECKLESS && !self.scene.flow.steady {
            self.warn_once("reckless", |_| {
                "the flow crosses over 50 cells a step, so the result means little; \
                 raise time.steps_per_frame, or leave it out and set time.cfl"
                    .into()
            });
        }
        if self.timing.has_waves
            && self.longest_step() > LONGEST_FOR_WAVES * self.timing.wave_time()
        {
            self.warn_once("waves", |solver| {
                format!(
                    "a step is too long for the waves on the liquid, so its surface may not come \
                     to rest; raise time.steps_per_frame to {}, or leave it out",
                    (solver.timing.fps * solver.timing.wave_time()).recip().ceil()
                )
            });
        }
        self.warn_of_squeezing();
        self.warn_of_overlap();
        // Beside a liquid's air the flux is not quite divergence-free, which looks the same.
        if self.flow.curl.leaks()
            && self.fluid.liquid().is_none()
            && self.fluid.expansion().is_none()
            && !self.obstacles.may_squeeze()
        {
            self.warn_once("gap", |_| {
                "fluid is forced through a gap too narrow for curl-flow, so particles may hit the \
                 obstacles there; widen the gap to 3 cells, or raise domain.resolution"
                    .into()
            });
        }
        Ok(())
    }

    fn warn_of_squeezing(&mut self) {
        let (chambers, is_gas) = (&self.flow.chambers, self.fluid.liquid().is_none());
        let squeezed =
            (chambers.solid_volume - self.first_solid_volume).abs() / chambers.volumes.sum();
        if is_gas && self.obstacles.may_squeeze() && !chambers.vented[0] && squeezed > SQUEEZED {
            self.warn_once("squeezed", |solver| {
                format!(
                    "by {} s the obstacles have changed the volume of the closed domain's gas by \
                     over 5%, so it is squeezed evenly; to keep it incompressible, open a side",
                    rounded(solver.clock.time)
                )
            });
        }
        let (speed, squeezed) = (f64::from(self.obstacles.speed), self.fluid.projection().squeezed);
        if !self.obstacles.may_squeeze() && speed > 0.0 && squeezed > PINCHED * speed {
            self.warn_once("pocket", |solver| {
                format!(
                    "at {} s moving obstacles shut in a small pocket of fluid, which is squeezed \
                     evenly; to keep it incompressible, leave a gap of a cell between them",
                    rounded(solver.clock.time)
                )
            });
        }
    }

    fn warn_of_overlap(&mut self) {
        if let Some((body, depth)) = self.obstacles.overlap.filter(|&(_, depth)| depth > DEEP) {
            self.warn_once("overlap", |solver| {
                let (mover, _) =
                    bodies(&solver.obstacles.movers).nth(body).expect("it has a contact");
                format!(
                    "at {} s the free body \"{}\" is {} m deep in a wall or an obstacle, and is \
                     eased out; start it clear of them, and leave it room",
                    rounded(solver.clock.time),
                    solver.scene.obstacles[mover.number].name,
                    rounded(depth * solver.flow.lattice.cell_size),
                )
            });
        }
    }

    /// The cells that the fastest fluid crosses in the coming step.
    fn travel(&self) -> f64 {
        f64::from(self.monitor.kinetics.top_speed) * self.longest_step()
            / self.flow.lattice.cell_size
    }

    /// Whether an inflow, a moving obstacle or an expansion displaces fluid.
    pub(super) fn is_driven(&self) -> bool {
        self.obstacles.speed > 0.0 || self.has_inflow() || self.fluid.expansion().is_some()
    }

    fn has_inflow(&self) -> bool {
        self.flow.grid().each_side().any(|(_, _, side)| matches!(side, Side::Inflow(_)))
    }

    /// The speed that the scene gives its fluid, plus what its forces add over the domain's length.
    /// Round a periodic side there is no end to that length.
    fn expected_speed(&self) -> f64 {
        self.accounted_speed(1.0)
    }

    /// The same, if the speed that the scene gives counts so many times.
    pub(super) fn accounted_speed(&self, times: f64) -> f64 {
        let (lattice, acceleration) = (&self.flow.lattice, f64::from(self.timing.acceleration));
        let mut gained = (2.0 * acceleration * lattice.size().max_element()).sqrt();
        if (0..D).any(|axis| self.flow.grid().periodic(axis)) {
            gained = gained.max(acceleration * self.clock.time);
        }
        let given = times * f64::from(self.given_speed.max(self.timing.source_speed));
        (given + gained + self.scene.expansion_speed() + self.timing.ripple_speed())
            .max(CREEP * lattice.cell_size * self.timing.fps)
    }

    /// Where the flow is fastest, and what is most likely to calm it.
    fn trouble_spot(&self) -> (String, &'static str) {
        let FlowField { solids, velocity, lattice, .. } = &self.flow;
        let phi = self.fluid.liquid().map(|liquid| &liquid.separation.phi);
        let centre = Site::Cell.position(fastest_cell(solids, phi, velocity));
        let beside_solid = solids.distance_at(Scalar::point(centre)).value.0 < BESIDE;
        let remedy = if self
            .scene
            .smoke
            .as_ref()
            .is_some_and(|smoke| smoke.vorticity > STRONG_CONFINEMENT)
        {
            "lower smoke.vorticity, which adds energy"
        } else if self.timing.steps_per_frame.is_some() && self.travel() > LONG_STEP {
            "raise time.steps_per_frame, or leave it out so that the step follows the flow"
        } else if beside_solid && self.is_driven() {
            "widen the gap that fluid is squeezed through there, or slow what drives it"
        } else if beside_solid {
            "widen any narrow gap in the obstacles there, or raise domain.resolution"
        } else {
            "weaken the forces, or add some flow.viscosity"
        };
        (place(lattice.to_scene(to_dvec3(centre)), D), remedy)
    }

    fn warn_of_choked_sources(&mut self) {
        for source in 0..self.fluid.liquid().map_or(0, |liquid| liquid.sources.len()) {
            if self.fluid.liquid().is_some_and(|liquid| liquid.sources[source].choked) {
                self.warn_once(&format!("full {source}"), |solver| {
                    format!(
                        "liquid.sources.{source} stops pouring at {} s, because the space that \
                         it pours into is full; give it an end, or open a side",
                        rounded(solver.clock.time)
                    )
                });
            }
        }
    }

    /// Refuses to go on if the rest of the frame needs this many steps.
    pub(super) fn check_steps(&self, steps: f64) -> Result<(), StepError> {
        if self.timing.steps_per_frame.is_some()
            || steps + self.clock.frame_steps as f64 <= MAX_STEPS
        {
            return Ok(());
        }
        let speed =
            self.monitor.kinetics.top_speed.max(self.timing.source_speed).max(self.obstacles.speed);
        Err(self.error(
            StepErrorKind::TooManySteps,
            format!(
                "at {} s a frame needs over {MAX_STEPS} steps, with speeds up to {} m/s, \
                 accelerations up to {} m/s² and cells of {} m; check the scene's units, or raise \
                 time.fps",
                rounded(self.clock.time),
                rounded(speed.into()),
                rounded(self.timing.acceleration.into()),
                rounded(self.flow.lattice.cell_size),
            ),
        ))
    }

    fn check_ids(&self) -> Result<(), StepError> {
        match self.particle_sets().find(|(_, particles)| particles.born > 1 << 32) {
            Some((name, _)) => Err(self.error(
                StepErrorKind::OutOfIds,
                format!("the set \"{name}\" has used up its 32-bit ids; emit fewer particles"),
            )),
            None => Ok(()),
        }
    }

    pub(super) fn warn_once(&mut self, topic: &str, warning: impl FnOnce(&Self) -> String) {
        if !self.warned.iter().any(|given| given == topic) {
            self.warned.push(topic.to_owned());
            self.warnings.push(warning(self));
        }
    }

    /// Says so if fluid is driven into or out of a sealed region.
    pub(super) fn trapped(&self) -> Option<String> {
        if self.obstacles.may_squeeze() && !self.has_inflow() {
            return None;
        }
        let trapped = find_trapped(&self.flow.solids, &self.flow.velocity, |cell| {
            self.fluid.liquid().is_some_and(|liquid| liquid.level_set.phi[cell] >= 0.0)
        })?;
        let region = format!(
            "the sealed region around {}",
            place(self.flow.lattice.to_scene(to_dvec3(trapped.position)), D)
        );
        let (verb, flow, way) = if trapped.inflow > 0.0 {
            ("compresses", "enters", "out")
        } else {
            ("expands", "leaves", "in")
        };
        let side = trapped.wall.map_or(String::new(), |(axis, end)| {
            format!(": set domain.sides.{}{} to \"open\"", ['x', 'y', 'z'][axis], ['-', '+'][end])
        });
        Some(if self.obstacles.speed > 0.0 && !self.obstacles.may_squeeze() {
            format!(
                "at {:.4} s a moving obstacle {verb} {region}, but the fluid is incompressible; \
                 leave it a gap or an open side{side}",
                self.clock.time
            )
        } else {
            format!(
                "the inflow {flow} {region} and has no way {way}; open a side that it can reach, \
                 or move the obstacle that blocks it"
            )
        })
    }

    /// Why a solve failed.
    pub(super) fn explain(&self, unsolved: Unsolved) -> StepError {
        match (unsolved, self.trapped()) {
            (Unsolved::Pressure, Some(message)) => self.error(StepErrorKind::Trapped, message),
            (Unsolved::Pressure, None) => self.blown_up(),
            (Unsolved::Formula(message), _) => self.error(StepErrorKind::Formula, message),
            (Unsolved::Sealed(cell), _) => {
                let centre = self
                    .flow
                    .lattice
                    .to_scene(to_dvec3(Site::Cell.position(self.flow.grid().point(cell))));
                let message = format!(
                    "at {} s gas expands in the sealed region around {}, and has no way out; open \
                     a way to an open side, or set the expansion of smoke.fire and of the sources \
                     there to 0",
                    rounded(self.clock.time),
                    place(centre, D)
                );
                self.error(StepErrorKind::Trapped, message)
            }
            (Unsolved::Viscosity, _) => {
                let (time, remedy) = (self.clock.time, "lower flow.viscosity or time.cfl");
                let message = format!("the viscosity solve failed at {time:.4} s; {remedy}");
                self.error(StepErrorKind::Viscosity, message)
            }
        }
    }

    fn error(&self, kind: StepErrorKind, message: String) -> StepError {
        StepError { kind, time: self.clock.time, message }
    }

    fn blown_up(&self) -> StepError {
        let (place, remedy) = self.trouble_spot();
        self.error(
            StepErrorKind::Diverged,
            format!(
                "the flow diverged at {:.4} s: it reaches {} m/s near {place}, where the scene \
                 accounts for about {} m/s; {remedy}",
                self.clock.time,
                rounded(self.monitor.kinetics.top_speed.into()),
                rounded(self.expected_speed()),
            ),
        )
    }
}
