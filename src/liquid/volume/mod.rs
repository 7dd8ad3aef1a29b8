//! Keeps the liquid's volume.
//!
//! The particles are the record of the volume: each carries its own, which never changes. The level set
//! and the particles' spacing both drift, and each is corrected towards that record.

mod bodies;
mod census;
mod particle_volume;
mod spacing;
mod totals;

pub(crate) use bodies::{BODY_REACH, Bodies};
pub(crate) use particle_volume::{EXTRA_VOLUME, add_volume, volume_gone};
pub(crate) use spacing::{SPACING_INTERVAL, shift_particles, shift_to_even_spacing};
pub(crate) use totals::{Budget, Totals};
