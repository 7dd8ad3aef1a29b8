//! Particles: their storage and seeding, and their paths through any interpolant.

mod baselines;
mod collide;
mod emit;
mod sampler;
mod seed;
mod sort;
mod storage;
mod trace;

pub(crate) use collide::push_out;
pub(crate) use emit::{Emitter, Inlet};
pub(crate) use sampler::{Interpolant, Sampler, Snapshot};
pub(crate) use seed::{Volume, fill_evenly};
pub(crate) use sort::Sorter;
pub(crate) use storage::{Particles, State};
pub(crate) use trace::{Rules, trace};
