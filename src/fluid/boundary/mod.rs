//! The velocity on the domain's sides and inside the solids.

mod backflow;
mod fill_order;
mod inflows;
mod profile;
mod sides;
mod slivers;
mod solid;

pub(crate) use backflow::{brake_backflow, brake_backflow_on};
pub(crate) use fill_order::FillOrder;
pub(crate) use inflows::Inflows;
pub(crate) use profile::{Profile, WaterLevel};
pub(crate) use sides::impose_sides;
pub(crate) use slivers::{SliverExcess, forget_slivers};
pub(crate) use solid::SolidExtrapolation;
