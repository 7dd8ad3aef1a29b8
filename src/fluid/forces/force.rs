//! What the solver asks of a force.

use std::ops::Range;

use crate::grid::{Faces, Grid, Scratch};

/// An acceleration that acts on a gas or a liquid before the projection.
/// A `step` is an interval of time in seconds.
pub(crate) trait Force<const D: usize>: Send + Sync {
    /// Evaluates the force for a step, before the step reads or applies it. The error says why the
    /// force has no value.
    fn prepare(&mut self, _grid: &Grid<D>, _step: &Range<f64>) -> Result<(), String> {
        Ok(())
    }

    /// Before each step, tells the force the top speed in m/s that the rest of the scene can cause.
    fn set_expected_speed(&mut self, _speed: f32) {}

    /// Whether [`Self::apply`] needs the velocity's sides and ghosts to be set.
    fn reads_neighbours(&self) -> bool {
        false
    }

    /// Adds `a Δt` to the velocity.
    fn apply(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        step: &Range<f64>,
        scratch: &mut Scratch,
    );

    /// The cells in which a limiter withheld the force when it was last applied. A cell that got
    /// half of the force counts as a half.
    fn limited_cells(&self) -> f64 {
        0.0
    }

    /// An estimate of the largest acceleration, in m/s², which limits the time step.
    fn magnitude(&self) -> f32;

    /// The part of the acceleration that is the same everywhere, in m/s². This part also acts on spray.
    fn uniform(&self) -> [f32; D] {
        [0.0; D]
    }
}
