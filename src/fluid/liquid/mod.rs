//! The stages that a liquid with a free surface needs beyond a gas's.

mod air;
mod correction;
mod level_set;
mod separation;
mod source;
mod spray;
mod surface;
mod wall_density;

pub(crate) use air::{AirBand, Continuation};
pub(crate) use correction::correct_volume;
pub(crate) use level_set::{LevelSet, least_around_nodes};
pub(crate) use separation::Separation;
pub(crate) use source::LiquidSource;
pub(crate) use spray::{advect_spray, support_spray};
pub(crate) use surface::{redistance, surface};
pub(crate) use wall_density::WallDensity;
