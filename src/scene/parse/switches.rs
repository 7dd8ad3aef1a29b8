//! Keys that take `true` or `false` as well as an object of settings.

use serde_json::{Value, json};

/// A key inside one of the scene's top-level sections.
pub(super) struct Switch {
    pub section: &'static str,
    pub key: &'static str,
}

pub(super) const SWITCHES: [Switch; 2] =
    [Switch { section: "smoke", key: "fire" }, Switch { section: "liquid", key: "whitewater" }];

/// Whether a dotted path is that of a switch.
pub(super) fn is_switch(path: &str) -> bool {
    SWITCHES.iter().any(|switch| path.split_once('.') == Some((switch.section, switch.key)))
}

/// Turns `true` into the default settings, and `false` into none. Fuel turns fire on, unless the
/// scene has a `fire` key.
pub(super) fn expand_switches(document: &mut Value) {
    if has_fuel(document)
        && let Some(Value::Object(smoke)) = document.get_mut("smoke")
    {
        smoke.entry("fire").or_insert(Value::Bool(true));
    }
    for Switch { section, key } in SWITCHES {
        if let Some(section) = document.get_mut(section)
            && let Some(value) = section.get_mut(key)
            && let Some(is_on) = value.as_bool()
        {
            *value = if is_on { json!({}) } else { Value::Null };
        }
    }
}

fn has_fuel(document: &Value) -> bool {
    let Some(sources) = document["smoke"]["sources"].as_array() else { return false };
    sources.iter().filter_map(|source| source["fuel"].as_f64()).any(|fuel| fuel > 0.0)
}
