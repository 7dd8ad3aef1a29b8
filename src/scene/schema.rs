//! The JSON Schema of a scene.
//!
//! The schema is also what [`super::conform`] checks a document against, so a range is stated once,
//! beside its key. `x-dimension` marks what exists only in 2D or only in 3D.

use schemars::{Schema, schema_for};
use serde_json::{Value, json};

use super::Scene;
use super::effects::SWITCHES;

/// The JSON Schema of a scene file, with descriptions and defaults, for editors.
pub(crate) fn schema() -> Value {
    let mut schema = schema_for!(Scene).to_value();
    schema["properties"]["$schema"] = json!({
        "description": "Where an editor finds this schema.",
        "type": "string",
    });
    for [section, key] in SWITCHES {
        let section = section[..1].to_uppercase() + &section[1..];
        if let Some(forms) = schema["$defs"][section]["properties"][key]["anyOf"].as_array_mut() {
            forms.push(json!({ "type": "boolean" }));
        }
    }
    schema
}

/// Keeps a default that depends on the rest of the scene out of the schema.
pub(super) fn without_default(schema: &mut Schema) {
    schema.remove("default");
}

/// The default of scales and amplitudes.
pub(super) fn one() -> f64 {
    1.0
}
