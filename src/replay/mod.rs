//! Moves tracers through saved velocity fields.

mod loaded;
mod series;
mod state;

pub(crate) use loaded::Contents;
pub(crate) use series::Replay;
pub(crate) use state::Shard;
