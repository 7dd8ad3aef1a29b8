//! What can go wrong during a run, in words.

use super::SimulationError;
use super::medium::Medium;
use super::solver::{Outcome, Solver};
use crate::fluid::{fastest_cell, find_trapped};
use crate::grid::simd::Scalar;
use crate::grid::{Side, Site, to_dvec3};
use crate::text::{place, rounded};

/// The cells a step at which a run gets a warning.
const RECKLESS: f64 = 50.0;

/// The longest step that keeps a liquid's surface calm, over the time scale of its shortest waves.
const LONGEST_FOR_WAVES: f64 = 3.0;

/// A frame that needs more steps than this has blown up.
const MOST_STEPS: f64 = 1e5;

/// The top speed, over what the scene can account for, at which a run gets a warning. Splashes and
/// the cores of vortices reach about 5.
const SUSPECT: f64 = 10.0;

/// The same ratio at which a run is ended. An inflow or a moving obstacle can force fluid through a
/// nozzle at a hundred times its own speed, so their scenes get more room.
const RUNAWAY: f64 = 100.0;
const DRIVEN_RUNAWAY: f64 = 1000.0;

/// A speed that crosses fewer cells than this in a frame is never suspect: it may be rounding error.
const CREEP: f64 = 0.1;

impl<const D: usize> Solver<D> {
    /// Ends a run that has run away, and adds the warnings that its state calls for, each once a run.
    pub(super) fn diagnose(&mut self) -> Outcome {
        let speed = f64::from(self.activity.top_speed);
        let excess = speed / self.expected_speed();
        if excess > if self.is_driven() { DRIVEN_RUNAWAY } else { RUNAWAY } {
            return Err(self.blown_up());
        }
        if excess > SUSPECT {
            self.warn_once("fast", |solver| {
                let (place, remedy) = solver.trouble_spot();
                format!(
                    "at {} s the flow reaches {} m/s near {place}, where the scene accounts for about {} m/s; if that is not meant, {remedy}",
                    rounded(solver.clock.time),
                    rounded(speed),
                    rounded(solver.expected_speed()),
                )
            });
        }
        if self.travel() > RECKLESS && !self.settings.steady {
            self.warn_once("reckless", |_| {
                "the flow crosses over 50 cells a step, so the result means little; \
                 raise time.steps_per_frame, or leave it out and set time.cfl"
                    .into()
            });
        }
        if self.liquid.is_some() && self.longest_step() > LONGEST_FOR_WAVES * self.wave_time() {
            self.warn_once("waves", |solver| {
                format!(
                    "a step is too long for the waves on the liquid, so its surface may not come to rest; raise time.steps_per_frame to {}, or leave it out",
                    (solver.settings.fps * solver.wave_time()).recip().ceil()
                )
            });
        }
        // Beside a liquid's air the flux is not quite divergence-free, which looks the same.
        if self.medium.curl.leaks() && self.liquid.is_none() {
            self.warn_once("gap", |_| {
                "fluid is forced through a gap too narrow for curl-flow, so particles may hit the \
                 obstacles there; widen the gap to 3 cells, or raise domain.resolution"
                    .into()
            });
        }
        Ok(())
    }

    /// The cells that the fastest fluid crosses in the coming step.
    pub(super) fn travel(&self) -> f64 {
        f64::from(self.activity.top_speed) * self.longest_step() / self.medium.lattice.cell_size
    }

    /// Whether an inflow or a moving obstacle displaces fluid.
    pub(super) fn is_driven(&self) -> bool {
        self.solid_speed > 0.0
            || self.medium.grid().each_side().any(|(_, _, side)| matches!(side, Side::Inflow(_)))
    }

    /// The speed that the scene gives its fluid, plus what its forces add over the domain's length.
    /// Round a periodic side there is no end to that length.
    fn expected_speed(&self) -> f64 {
        let (lattice, acceleration) = (&self.medium.lattice, f64::from(self.settings.acceleration));
        let mut gained = (2.0 * acceleration * lattice.size().max_element()).sqrt();
        if (0..D).any(|axis| self.medium.grid().periodic(axis)) {
            gained = gained.max(acceleration * self.clock.time);
        }
        let given = f64::from(self.given_speed.max(self.settings.source_speed));
        (given + gained).max(CREEP * lattice.cell_size * self.settings.fps)
    }

    /// Where the flow is fastest, and what is most likely to calm it.
    fn trouble_spot(&self) -> (String, &'static str) {
        let Medium { solids, velocity, lattice, .. } = &self.medium;
        let level = self.liquid.as_ref().map(|liquid| &liquid.held);
        let centre = Site::Cell.position(fastest_cell(solids, level, velocity));
        let beside_solid = solids.distance_at(Scalar::point(centre)).value.0 < 2.0;
        let remedy = if self.settings.vorticity > 1.0 {
            "lower smoke.vorticity, which adds energy"
        } else if self.settings.steps_per_frame.is_some() && self.travel() > 5.0 {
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

    pub(super) fn warn_of_full_chamber(&mut self, source: usize) {
        self.warn_once(&format!("full {source}"), |solver| {
            format!(
                "liquid.sources.{source} stops pouring at {} s, because the space that it pours into is full; give it an end, or open a side",
                rounded(solver.clock.time)
            )
        });
    }

    /// Refuses to go on if the rest of the frame needs this many steps.
    pub(super) fn check_steps(&self, steps: f64) -> Outcome {
        if self.settings.steps_per_frame.is_some()
            || steps + self.clock.frame_steps as f64 <= MOST_STEPS
        {
            return Ok(());
        }
        let speed = self.activity.top_speed.max(self.settings.source_speed).max(self.solid_speed);
        Err(SimulationError::Failed(format!(
            "at {} s a frame needs over {MOST_STEPS} steps, with speeds up to {} m/s, accelerations up to {} m/s² and cells of {} m; check the scene's units, or raise time.fps",
            rounded(self.clock.time),
            rounded(speed.into()),
            rounded(self.settings.acceleration.into()),
            rounded(self.medium.lattice.cell_size),
        )))
    }

    pub(super) fn check_ids(&self) -> Outcome {
        match self.particle_sets().find(|(_, particles)| particles.born > 1 << 32) {
            Some((name, _)) => Err(SimulationError::Failed(format!(
                "the set \"{name}\" has used up its 32-bit ids; emit fewer particles"
            ))),
            None => Ok(()),
        }
    }

    fn warn_once(&mut self, topic: &str, warning: impl FnOnce(&Self) -> String) {
        if !self.warned.iter().any(|given| given == topic) {
            self.warned.push(topic.to_owned());
            self.warnings.push(warning(self));
        }
    }

    /// Says so if fluid is driven into or out of a sealed region.
    pub(super) fn trapped(&self) -> Option<String> {
        let trapped = find_trapped(&self.medium.solids, |cell| {
            self.liquid.as_ref().is_some_and(|liquid| liquid.level[cell] >= 0.0)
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

    pub(super) fn blown_up(&self) -> SimulationError {
        let (place, remedy) = self.trouble_spot();
        SimulationError::Failed(format!(
            "the flow diverged at {:.4} s: it reaches {} m/s near {place}, where the scene accounts for about {} m/s; {remedy}",
            self.clock.time,
            rounded(self.activity.top_speed.into()),
            rounded(self.expected_speed()),
        ))
    }
}
