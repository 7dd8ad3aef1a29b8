//! The public face of a run, which hides its dimension.

use super::{
    Dimension, Estimate, Frame, ParticleFrame, Probe, Run, SimulationError, Stats, StepError,
    either,
};
use crate::grid::simd::instruction_set;
use crate::scene::{Interpolation, Scene};
use crate::state::{Sections, Sink};

/// A scene's state at one frame. It is a function of the scene: the same for any number of threads.
///
/// The work is done by the current [rayon] pool.
pub struct Simulation(pub(super) Dimension<Run<2>, Run<3>>);

impl Simulation {
    /// Builds frame 0. A scene that is not valid, or will not fit in memory, is refused before anything
    /// is allocated.
    pub fn new(scene: &Scene) -> Result<Self, SimulationError> {
        instruction_set().map_err(SimulationError::Refused)?;
        let scene =
            scene.validated().map_err(|error| SimulationError::Refused(error.to_string()))?;
        // An adaptive domain checks each of its windows.
        if !scene.domain.adaptive {
            Estimate::new(&scene).check()?;
        }
        Ok(Self(match scene.dimension() {
            2 => Dimension::Two(Box::new(Run::new(&scene)?)),
            _ => Dimension::Three(Box::new(Run::new(&scene)?)),
        }))
    }

    /// Runs to the next frame.
    pub fn advance(&mut self) -> Result<(), SimulationError> {
        while !self.step_unwatched()? {}
        Ok(())
    }

    /// Takes one step towards the next frame, and returns whether it got there.
    pub fn step(&mut self) -> Result<bool, StepError> {
        let has_arrived = self.step_unwatched()?;
        if !has_arrived {
            rayon::scope(|_| either!(&mut self.0, run => run.prepare_tracer_velocities()));
        }
        Ok(has_arrived)
    }

    /// Like [`Self::step`], for a caller that reads no particles between frames.
    pub(crate) fn step_unwatched(&mut self) -> Result<bool, StepError> {
        // Within the pool, parallel loops start without waking a thread.
        rayon::scope(|_| either!(&mut self.0, run => run.step()))
    }

    /// The scene that is run, with its defaults filled in.
    pub fn scene(&self) -> &Scene {
        either!(&self.0, run => run.scene())
    }

    /// The current frame's statistics.
    pub fn stats(&self) -> Stats {
        rayon::scope(|_| either!(&self.0, run => run.stats()))
    }

    /// A copy of each tracer set, then of the set named `fluid` if particles carry the velocity.
    pub fn particles(&self) -> Vec<ParticleFrame> {
        either!(&self.0, run => run.particles())
    }

    /// The warnings since the last call. Each names what it is about, and the remedy.
    pub fn take_warnings(&mut self) -> Vec<String> {
        either!(&mut self.0, run => run.take_warnings())
    }

    /// Evaluates an interpolation in double precision, at positions in metres. In 2D z is ignored.
    pub fn probe(
        &mut self,
        interpolation: Interpolation,
        positions: &[[f64; 3]],
    ) -> Result<Vec<Probe>, SimulationError> {
        either!(&mut self.0, run => run.probe(interpolation, positions))
    }

    /// A copy of the current frame's grids, particles and surface.
    pub fn frame(&self) -> Frame {
        rayon::scope(|_| either!(&self.0, run => run.frame()))
    }

    /// Hands over all that the next frames depend on, other than the scene.
    pub(crate) fn save(&mut self, sink: Sink) {
        either!(&mut self.0, run => run.save(sink))
    }

    /// Goes on from what [`Self::save`] gave for the same scene, in this or an earlier version.
    pub(crate) fn restore(
        &mut self,
        sections: Sections,
        version: u32,
    ) -> Result<(), SimulationError> {
        either!(&mut self.0, run => run.restore(sections, version))
    }
}
