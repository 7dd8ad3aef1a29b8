//! The volume that each particle stands for.

use std::ops::Range;

use crate::fluid::Flip;
use crate::particles::{Particles, State};

/// The attribute for a particle's volume beyond its equal part of a cell, in cells. A whole number of
/// particles never fills a shape or carries a source's flux exactly, and this holds the remainder.
pub(crate) const EXTRA_VOLUME: &str = "extra_volume";

/// Divides a volume, in cells, equally among some runs of particles, and returns how much they took.
/// A negative volume leaves each particle at least half of `particle_volume`, its equal part of a cell.
pub(crate) fn add_volume<const D: usize>(
    particles: &mut Particles<D>,
    runs: &[Range<usize>],
    volume: f64,
    particle_volume: f64,
) -> f64 {
    let count: usize = runs.iter().map(Range::len).sum();
    let extras = particles.attribute_mut(EXTRA_VOLUME);
    let mut taken = 0.0;
    for particle in runs.iter().cloned().flatten() {
        let old = f64::from(extras[particle]);
        extras[particle] = (old + volume / count as f64).max(-0.5 * particle_volume) as f32;
        taken += f64::from(extras[particle]) - old;
    }
    taken
}

/// The volume, in cells, of the particles that have gone since the last sort.
pub(crate) fn volume_gone<const D: usize>(flip: &Flip<D>) -> f64 {
    let particles = flip.particles();
    if particles.count(State::Gone) == 0 {
        return 0.0;
    }
    let mut volume = 0.0;
    for (&state, &extra) in particles.state.iter().zip(particles.attribute(EXTRA_VOLUME)) {
        if state == State::Gone {
            volume += flip.pattern().particle_volume() + f64::from(extra);
        }
    }
    volume
}
