//! A liquid with a free surface, which FLIP or APIC particles carry.
//!
//! [`Liquid`] holds the state and has the stages, and [`step`] puts them in order.

mod air;
mod band_stages;
mod checkpoint;
mod layers;
mod meshing;
mod narrow_band;
mod sources;
mod spray;
mod stages;
mod state;
mod steps;
mod support;
mod surface;
mod tension;
mod volume;
mod whitewater;

pub(crate) use air::{AirBand, AirExtrapolation};
pub(crate) use meshing::{FineSurface, surface};
pub(crate) use sources::{LiquidSource, Outlet};
pub(crate) use state::{Liquid, LiquidSetup};
pub(crate) use steps::{start, step};
pub(crate) use tension::Tension;
pub(crate) use volume::EXTRA_VOLUME;
pub(crate) use whitewater::{Births, Whitewater};
