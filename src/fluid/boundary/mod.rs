//! The velocity on the domain's sides and inside the solids.

mod backflow;
mod extrapolation;
mod inflow;
mod solid;

pub(crate) use backflow::brake_backflow;
pub(crate) use inflow::{Inflows, Profile, WaterLevel};
pub(crate) use solid::{SolidExtrapolation, fill_velocity_ghosts, impose_sides};
