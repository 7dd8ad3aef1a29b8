//! Smoke and fire: scalar fields that sources emit, that the flow carries, and that make it rise.

mod conserve;
mod fire;
mod nozzle;
mod scalar;
mod source;
mod transport;

pub(super) use conserve::Conservation;
pub(crate) use fire::{Fire, FireSettings};
pub(crate) use nozzle::expansion_of_closed_nozzle;
pub(crate) use scalar::{DENSITY, FUEL, ScalarField, ScalarSpec, TEMPERATURE};
pub(crate) use source::SmokeSource;
pub(crate) use transport::Smoke;
pub(super) use transport::{SmokeState, Transport};
