//! The stages that a liquid with a free surface needs beyond a gas's.

mod air;
mod correction;
mod meshing;
mod moving_source;
mod outlet;
mod separation;
mod source;
mod spray;
mod surface;
mod tension;
mod whitewater;

pub(crate) use air::{AirBand, AirExtrapolation};
pub(crate) use correction::correct_volume;
pub(crate) use meshing::{FineSurface, redistance, surface};
pub(crate) use moving_source::MovingSource;
pub(crate) use outlet::Outlet;
pub(crate) use separation::Separation;
pub(crate) use source::LiquidSource;
pub(crate) use spray::{advect_spray, support_spray};
pub(crate) use surface::{Extreme, LevelSet, SolidDensity, phi_at_nodes};
pub(crate) use tension::Tension;
pub(crate) use whitewater::{Births, Water, Whitewater};
