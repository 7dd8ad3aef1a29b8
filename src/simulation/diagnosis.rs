//! What can go wrong during a run, in words.

use super::SimulationError;
use super::error::place;
use super::solver::{Outcome, Solver};
use crate::fluid::find_trapped;
use crate::grid::to_dvec3;

/// The cells a step at which a run gets a warning.
const RECKLESS: f64 = 50.0;

impl<const D: usize> Solver<D> {
    /// Adds the warnings that the current state calls for, each once a run.
    pub(super) fn warn(&mut self) {
        let travel = f64::from(self.activity.top_speed) * self.longest_step()
            / self.medium.lattice.cell_size;
        if travel > RECKLESS && !self.settings.steady {
            self.warn_once(
                "the flow crosses over 50 cells a step, so the result means little; \
                 raise time.steps_per_frame, or leave it out and set time.cfl",
            );
        }
        // Beside a liquid's air the flux is not quite divergence-free, which looks the same.
        if self.medium.curl.leaks() && self.liquid.is_none() {
            self.warn_once(
                "fluid is forced through a gap too narrow for curl-flow, so particles may hit the \
                 obstacles there; widen the gap to 3 cells, or raise domain.resolution",
            );
        }
    }

    pub(super) fn check_ids(&self) -> Outcome {
        match self.particle_sets().find(|(_, particles)| particles.born > 1 << 32) {
            Some((name, _)) => Err(SimulationError::Failed(format!(
                "the set {name:?} has used up its 32-bit ids; emit fewer particles"
            ))),
            None => Ok(()),
        }
    }

    fn warn_once(&mut self, warning: &'static str) {
        if !self.warned.contains(&warning) {
            self.warned.push(warning);
            self.warnings.push(warning.to_owned());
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
        SimulationError::Failed(format!(
            "the solve diverged at {:.4} s, with a top speed of {:.3e} m/s; weaken the forces, lower time.cfl, or raise time.steps_per_frame",
            self.clock.time, self.activity.top_speed
        ))
    }
}
