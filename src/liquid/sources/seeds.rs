//! What still and moving sources have in common.
//!
//! Think of the seed pattern sliding through the source at the velocity that the liquid is given.
//! Each seed that enters the source becomes a particle. So a source pours its cross-section times
//! the liquid's speed relative to it, at exactly the full density.

use std::ops::Range;

use crate::fluid::Source;
use crate::grid::Grid;

/// The farthest that the pattern slides in one substep, in cells.
pub(super) const MAX_SUBSTEP: f64 = 0.5;

/// A node that has this many times the full number of particles takes no more.
pub(super) const MAX_CROWDING: usize = 2;

/// Whether a source that is on during a step is to be filled in it. A source that is on from time 0 is
/// filled by frame 0's empty step.
pub(super) fn starts_during(source: &Source, step: &Range<f64>) -> bool {
    step.start < source.active().start || step.is_empty()
}

pub(super) fn nearest_node<const D: usize>(grid: &Grid<D>, x: [f32; D]) -> usize {
    grid.index(x.map(|x| (x + 0.5) as usize))
}
