//! Particles: their storage and seeding, and their paths through any interpolant.

mod baselines;
mod clearance;
mod collide;
mod emit;
mod integrator;
mod interpolation;
mod sampler;
mod seed;
mod sort;
mod storage;
mod trace;

pub(crate) use clearance::Clearances;
pub(crate) use collide::push_out;
pub(crate) use emit::{Emitter, Inlet};
pub(crate) use integrator::Integrator;
pub use interpolation::Interpolation;
pub(crate) use sampler::{Sampler, Snapshot, batches, load};
pub(crate) use seed::{Volume, fill_evenly};
pub(crate) use sort::{SORT_INTERVAL, Sorter};
#[cfg(test)]
pub(crate) use storage::Attribute;
pub(crate) use storage::{ATTRIBUTES, Events, Particles, State};
pub(crate) use trace::{Rules, cross_sides, trace};
