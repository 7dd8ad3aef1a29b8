//! Carries a run's state into a checkpoint and back, or onto the grid of another window.
//!
//! Each type that has state has an `archive` method, which both saves and restores it. Those that
//! an adaptive domain can have also have a `take_over` method.

mod archive;
mod particles;
mod regrid;

pub(crate) use archive::{Archive, Damaged, MAX_COUNT, STATE_VERSION, Sections, Sink};
pub(crate) use particles::archive_particles;
pub(crate) use regrid::Regrid;
