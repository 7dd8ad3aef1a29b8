//! Particles: their storage and seeding, and their paths through any interpolant.

mod baselines;
mod collide;
mod emit;
mod gaps;
mod sampler;
mod seed;
mod sort;
mod storage;
mod trace;
mod warp;

pub(crate) use collide::push_out;
pub(crate) use emit::{Emitter, Inlet};
pub(crate) use gaps::Gaps;
pub(crate) use sampler::{Interpolant, Sampler, Snapshot, load};
pub(crate) use seed::{Volume, fill_evenly};
pub(crate) use sort::Sorter;
pub(crate) use storage::{Events, Particles, State};
pub(crate) use trace::{Rules, cross_sides, trace};
pub(crate) use warp::Warp;
