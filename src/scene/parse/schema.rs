//! The JSON Schema of a scene.
//!
//! The schema is also what [`super::conform`] checks a document against, so a range is stated once,
//! beside its key. `x-dimension` marks what exists only in 2D or only in 3D.

use schemars::schema_for;
use serde_json::{Value, json};

use super::switches::{SWITCHES, Switch};
use crate::scene::Scene;

/// The JSON Schema of a scene file, with descriptions and defaults, for editors.
pub(crate) fn schema() -> Value {
    let mut schema = schema_for!(Scene).to_value();
    schema["properties"]["$schema"] = json!({
        "description": "Where an editor finds this schema.",
        "type": "string",
    });
    for Switch { section, key } in SWITCHES {
        // The type of a section is named as the section, with a capital.
        let type_name = section[..1].to_uppercase() + &section[1..];
        if let Some(forms) = schema["$defs"][type_name]["properties"][key]["anyOf"].as_array_mut() {
            forms.push(json!({ "type": "boolean" }));
        }
    }
    schema
}
