//! One scalar field of the smoke, and its budget.

use crate::grid::Field;

/// The names of the scalars that fire and the statistics look for.
pub(crate) const DENSITY: &str = "density";
pub(crate) const TEMPERATURE: &str = "temperature";
pub(crate) const FUEL: &str = "fuel";

/// Declares a scalar field, which is then advected, conserved, saved and written.
#[derive(Clone, Debug)]
pub(crate) struct ScalarSpec {
    /// What checkpoints and outputs call it.
    pub name: &'static str,
    /// The upward acceleration that a unit of it gives, in m/s².
    pub lift: f64,
    /// The rate at which it decays, per second.
    pub decay: f64,
    /// The value that each source sets.
    pub at_sources: Vec<f64>,
}

#[derive(Clone)]
pub(crate) struct ScalarField {
    pub spec: ScalarSpec,
    /// On cells.
    pub values: Field,
    pub budget: Budget,
}

/// What has become of a scalar since time 0, with a cell's volume as the unit.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Budget {
    pub emitted: f64,
    pub exited: f64,
    pub dissipated: f64,
    /// What advection lost or gained by itself and the repair put right, summed without sign.
    pub repaired: f64,
}
