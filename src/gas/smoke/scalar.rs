//! One scalar field of the smoke, and its budget.

use crate::grid::Field;

/// The names of the scalars that fire and the statistics look for.
pub(crate) const DENSITY: &str = "density";
pub(crate) const TEMPERATURE: &str = "temperature";
pub(crate) const FUEL: &str = "fuel";

/// The fraction of the weakest source's value that is as good as zero.
const NEGLIGIBLE: f64 = 1e-8;

/// Declares a scalar field, which is then carried along, saved and written.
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

impl ScalarSpec {
    /// The size below which a value is as good as zero.
    pub fn negligible(&self) -> f32 {
        let set_values = self.at_sources.iter().map(|value| value.abs()).filter(|&size| size > 0.0);
        (NEGLIGIBLE * set_values.fold(1.0, f64::min)) as f32
    }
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
    /// What has faded, or found no room in the cells around it.
    pub dissipated: f64,
    /// What has been moved or removed other than by the flow, summed without sign.
    pub repaired: f64,
}
