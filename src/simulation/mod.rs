//! Builds a run from a scene, and steps it.
//!
//! ```
//! use curlflow::{scene::Scene, simulation::Simulation};
//!
//! let text = r#"{
//!     "domain": { "size": [1, 1], "resolution": 16 },
//!     "flow": { "initial": { "taylor_green": { "speed": 1 } } },
//!     "tracers": [{ "name": "dust", "count": 100 }]
//! }"#;
//! let scene = Scene::parse(text, "vortex", ".".as_ref(), &[])?;
//! let mut simulation = Simulation::new(&scene)?;
//! simulation.advance()?;
//! assert_eq!(simulation.stats().particles["dust"].count, 100);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adaptive;
mod archive;
mod body;
mod build;
mod contact;
mod diagnosis;
mod error;
mod estimate;
mod floating;
mod flow;
mod frame;
mod gas;
mod initial;
mod liquid;
mod loads;
mod misfit;
mod monitor;
mod mover;
mod obstacles;
mod persist;
mod placement;
mod replay;
mod report;
mod saved;
mod shell;
mod solid_velocity;
mod solver;
mod stats;
mod survey;
mod sweep;
#[cfg(test)]
mod tests;
mod timing;
mod tracers;
mod world;

pub(crate) use self::archive::{STATE_VERSION, Sections, Sink};
pub use self::error::{SimulationError, StepError, StepErrorKind};
pub(crate) use self::estimate::Estimate;
pub use self::frame::{Frame, ParticleFrame, Surface};
pub(crate) use self::frame::{ObstacleFrame, Whole};
pub(crate) use self::replay::{Replay, Shard};
pub use self::report::Probe;
pub(crate) use self::saved::Contents;
pub(crate) use self::solver::Solver;
pub use self::stats::{ObstacleStats, ParticleStats, Seconds, Stats};
use crate::grid::simd::instruction_set;
use crate::scene::{Interpolation, Scene};

/// A scene's state at one frame. It is a function of the scene: the same for any number of threads.
///
/// The work is done by the current [rayon] pool.
pub struct Simulation(Dimension<Solver<2>, Solver<3>>);

/// One of two things that differ only in their dimension.
pub(crate) enum Dimension<Two, Three> {
    Two(Box<Two>),
    Three(Box<Three>),
}

/// `either!(dimension, it => body)` runs `body` on whichever is there.
macro_rules! either {
    ($dimension:expr, $it:ident => $body:expr) => {
        match $dimension {
            $crate::simulation::Dimension::Two($it) => $body,
            $crate::simulation::Dimension::Three($it) => $body,
        }
    };
}

pub(crate) use either;

impl Simulation {
    /// Builds frame 0. A scene that is not valid, or will not fit in memory, is refused before anything
    /// is allocated.
    pub fn new(scene: &Scene) -> Result<Self, SimulationError> {
        instruction_set().map_err(SimulationError::Refused)?;
        let scene =
            &scene.validated().map_err(|error| SimulationError::Refused(error.to_string()))?;
        // An adaptive domain checks each of its windows.
        if !scene.domain.adaptive {
            Estimate::new(scene).check()?;
        }
        Ok(Self(match scene.dimension() {
            2 => Dimension::Two(Box::new(Solver::new(scene)?)),
            _ => Dimension::Three(Box::new(Solver::new(scene)?)),
        }))
    }

    /// Runs to the next frame.
    pub fn advance(&mut self) -> Result<(), SimulationError> {
        while !self.step_unwatched()? {}
        Ok(())
    }

    /// Takes one step towards the next frame, and returns whether it got there.
    pub fn step(&mut self) -> Result<bool, StepError> {
        let arrived = self.step_unwatched()?;
        if !arrived {
            rayon::scope(|_| either!(&mut self.0, solver => solver.ready_tracers()));
        }
        Ok(arrived)
    }

    /// The same, for a caller that reads no particles between frames.
    pub(crate) fn step_unwatched(&mut self) -> Result<bool, StepError> {
        // Within the pool, parallel loops start without waking a thread.
        rayon::scope(|_| either!(&mut self.0, solver => solver.step()))
    }

    /// The scene that is run, with its defaults filled in.
    pub fn scene(&self) -> &Scene {
        either!(&self.0, solver => solver.whole_scene())
    }

    /// The current frame's statistics.
    pub fn stats(&self) -> Stats {
        rayon::scope(|_| either!(&self.0, solver => solver.stats()))
    }

    /// A copy of each tracer set, then of the set named `fluid` if particles carry the velocity.
    pub fn particles(&self) -> Vec<ParticleFrame> {
        either!(&self.0, solver => solver.particles())
    }

    /// The warnings since the last call. Each names what it is about, and the remedy.
    pub fn take_warnings(&mut self) -> Vec<String> {
        either!(&mut self.0, solver => std::mem::take(&mut solver.warnings))
    }

    /// Evaluates an interpolation in double precision, at positions in metres. In 2D z is ignored.
    pub fn probe(
        &mut self,
        interpolation: Interpolation,
        positions: &[[f64; 3]],
    ) -> Result<Vec<Probe>, SimulationError> {
        either!(&mut self.0, solver => solver.probe(interpolation, positions))
    }

    /// A copy of the current frame's grids, particles and surface.
    pub fn frame(&self) -> Frame {
        rayon::scope(|_| either!(&self.0, solver => solver.frame()))
    }

    /// Hands over all that the next frames depend on, other than the scene.
    pub(crate) fn save(&mut self, sink: Sink) {
        either!(&mut self.0, solver => solver.save(sink))
    }

    /// Goes on from what [`Self::save`] gave for the same scene, in this or an earlier version.
    pub(crate) fn restore(
        &mut self,
        sections: Sections,
        version: u32,
    ) -> Result<(), SimulationError> {
        either!(&mut self.0, solver => solver.restore(sections, version))
    }
}
