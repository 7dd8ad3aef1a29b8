//! A gas that fills the domain, with its smoke and fire.
//!
//! [`Gas`] holds the state and has the stages. Each [`Stepper`] puts those stages in its own order.

mod first_order;
mod flow_map;
mod kicks;
mod mapped;
mod midpoint;
pub(crate) mod smoke;
mod stages;
mod stepper;

pub(crate) use flow_map::MAX_MAP_STEPS;
pub(crate) use mapped::leave_room_for_maps;
pub(crate) use stages::{Gas, GasSetup, GasState};
pub(crate) use stepper::Stepper;
