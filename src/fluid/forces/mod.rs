//! Accelerations of the fluid, one in each file.

pub(crate) mod confinement;
pub(crate) mod constant;
pub(crate) mod formula;
pub(crate) mod noise;

use std::ops::Range;

use crate::grid::{Faces, Grid, Scratch};

/// An acceleration that acts on a gas or a liquid before the projection.
pub(crate) trait Force<const D: usize>: Send + Sync {
    /// Gets ready for a step, before anything else is asked. The error says why it has no value.
    fn prepare(&mut self, _: &Grid<D>, _: &Range<f64>) -> Result<(), String> {
        Ok(())
    }

    /// Learns, before each step, the speed in m/s that all else in the scene accounts for.
    fn set_expected_speed(&mut self, _speed: f32) {}

    #[deprecated(note = "use set_expected_speed")]
    fn allow(&mut self, speed: f32) {
        self.set_expected_speed(speed);
    }

    /// Whether [`Self::apply`] needs the velocity's sides and ghosts to be set.
    fn reads_neighbours(&self) -> bool {
        false
    }

    /// Adds the velocity that it gives during a step.
    fn apply(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        step: &Range<f64>,
        scratch: &mut Scratch,
    );

    /// About its largest size, in m/s², which limits the time step.
    fn magnitude(&self) -> f32;

    /// Its part that is the same everywhere, in m/s². That also acts on spray.
    fn uniform(&self) -> [f32; D] {
        [0.0; D]
    }
}
