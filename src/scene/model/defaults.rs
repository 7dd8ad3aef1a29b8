//! Functions that the model's attributes name to describe defaults.

use schemars::Schema;

/// The default of scales and amplitudes.
pub(super) fn one() -> f64 {
    1.0
}

/// Keeps a default that depends on the rest of the scene out of the schema.
pub(super) fn without_default(schema: &mut Schema) {
    schema.remove("default");
}
