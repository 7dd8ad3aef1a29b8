//! Smoke and fire: scalar fields that sources emit, that the flow carries, and that make it rise.

mod fields;
mod fire;
mod nozzle;
mod scalar;
mod source;
mod transport;

pub(crate) use fields::Smoke;
pub(super) use fields::SmokeState;
pub(crate) use fire::{Fire, FireSettings};
pub(crate) use nozzle::expansion_of_closed_nozzle;
pub(crate) use scalar::{DENSITY, FUEL, ScalarField, ScalarSpec, TEMPERATURE};
pub(crate) use source::SmokeSource;
pub(super) use transport::Carrier;
pub(crate) use transport::Reconstruction;
