//! The stages that a liquid with a free surface needs beyond a gas's.

mod air;
mod blur;
mod correction;
mod fine;
mod level_set;
mod lost_weight;
mod moving_source;
mod outlet;
mod separation;
mod solid_density;
mod source;
mod spray;
mod surface;
mod tension;
mod whitewater;

pub(crate) use air::{AirBand, AirExtrapolation};
pub(crate) use correction::correct_volume;
pub(crate) use fine::FineSurface;
pub(crate) use level_set::{Extreme, LevelSet, phi_at_nodes};
pub(crate) use moving_source::MovingSource;
pub(crate) use outlet::Outlet;
pub(crate) use separation::Separation;
pub(crate) use solid_density::SolidDensity;
pub(crate) use source::LiquidSource;
pub(crate) use spray::{advect_spray, support_spray};
pub(crate) use surface::{redistance, surface};
pub(crate) use tension::Tension;
pub(crate) use whitewater::{Births, Water, Whitewater};
