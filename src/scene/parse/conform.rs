//! Validates a document against the model's schema.
//!
//! Serde alone would take a list for an object, knows nothing of ranges or of the scene's
//! dimension, and words its errors in Rust's types. This module reads the few keywords that the model's
//! schema uses, and no others.

use schemars::{JsonSchema, schema_for};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::suggest::suggest;
use crate::formula::Formula;
use crate::scene::error::excerpt;
use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::child;
use crate::scene::limits;

// References to the types that have checks and messages of their own.
const VECTOR: &str = "#/$defs/Vector";
const FORMULAS: &str = "#/$defs/Formulas";
const ROTATION: &str = "#/$defs/Rotation";
const CLIP: &str = "#/$defs/Clip";

fn check_clip(value: &Value, path: &str) -> Checked {
    let is_one = |value: &Value| value.is_string() || value.is_u64();
    if is_one(value) || value.as_array().is_some_and(|list| list.iter().all(is_one)) {
        return Ok(());
    }
    Err(expected("a name in quotes, or a whole number from 0, or a list of those", value, path))
}

/// Reads a `T` whose vectors, given or by default, all have `dimension` components.
pub(super) fn read<T: JsonSchema + DeserializeOwned>(
    mut document: Value,
    dimension: usize,
) -> Result<T, Fault> {
    let root = &schema_for!(T).to_value();
    Checker { root, dimension }.check(&mut document, root, "")?;
    serde_path_to_error::deserialize(document)
        .map_err(|error| Fault::new(error.path().to_string(), error.inner().to_string()))
}

struct Checker<'a> {
    /// The whole schema, in which references are looked up.
    root: &'a Value,
    /// The scene's dimension: 2 or 3.
    dimension: usize,
}

impl Checker<'_> {
    /// Checks the value at the dotted `path` against its part of the schema.
    fn check(&self, value: &mut Value, schema: &Value, path: &str) -> Checked {
        // An `Option<T>` has `"type": [T, "null"]`, or `"anyOf": [T, {"type": "null"}]`.
        let is_nullable = schema["type"][1] == "null" || schema["anyOf"][1]["type"] == "null";
        if value.is_null() && is_nullable {
            return Ok(());
        }
        self.check_dimension(schema, path, "this")?;
        let schema = schema["anyOf"].get(0).unwrap_or(schema);
        match schema["$ref"].as_str() {
            Some(VECTOR) => self.check_vector(value, path),
            Some(FORMULAS) => self.check_formulas(value, path),
            Some(CLIP) => check_clip(value, path),
            Some(ROTATION) => self.check_rotation(value, path),
            Some(reference) => {
                let target = self.root.pointer(reference.trim_start_matches('#'));
                self.check(value, target.unwrap_or(&Value::Null), path)
            }
            None => match schema["oneOf"].as_array() {
                Some(variants) => self.check_variant(value, variants, path),
                None => self.check_type(value, schema, path),
            },
        }
    }

    fn check_type(&self, value: &mut Value, schema: &Value, path: &str) -> Checked {
        let type_name = schema["type"].get(0).unwrap_or(&schema["type"]);
        match type_name.as_str().unwrap_or_default() {
            "object" => match value {
                Value::Object(object) => self.check_object(object, schema, path),
                _ => Err(expected("an object in { }", value, path)),
            },
            "array" => match value {
                Value::Array(list) => self.check_list(list, schema, path),
                _ => Err(expected("a list in [ ]", value, path)),
            },
            "string" if !value.is_string() => Err(expected("text in quotes", value, path)),
            "boolean" if !value.is_boolean() => Err(expected("true or false", value, path)),
            "integer" => {
                check_range(value, schema, path)?;
                if value.is_u64() { Ok(()) } else { Err(expected("a whole number", value, path)) }
            }
            "number" => {
                check_real(value, path)?;
                check_range(value, schema, path)
            }
            _ => Ok(()),
        }
    }

    fn check_object(&self, object: &mut Map<String, Value>, schema: &Value, path: &str) -> Checked {
        for (key, value) in object.iter_mut() {
            let path = child(path, key);
            let Some(property) = schema["properties"].get(key) else {
                let keys: Vec<_> = properties(schema).map(|(key, _)| key.as_str()).collect();
                return Err(Fault::new(path, format!("unknown key; {}", suggest(key, &keys))));
            };
            self.check(value, property, &path)?;
        }
        let required = schema["required"].as_array().into_iter().flatten();
        let missing = required.filter_map(Value::as_str).find(|&key| !object.contains_key(key));
        if let Some(key) = missing {
            return Err(Fault::new(path, format!("the key \"{key}\" is missing")));
        }
        self.insert_default_vectors(object, schema);
        Ok(())
    }

    /// Fills in the vectors that `object` leaves out. Serde's own defaults would have three
    /// components, even in 2D.
    fn insert_default_vectors(&self, object: &mut Map<String, Value>, schema: &Value) {
        for (key, property) in properties(schema) {
            if property["$ref"] == VECTOR
                && let Some(default) = property["default"].as_array()
            {
                object.entry(key).or_insert_with(|| default[..self.dimension].into());
            }
        }
    }

    fn check_list(&self, list: &mut [Value], schema: &Value, path: &str) -> Checked {
        let length = list.len() as u64;
        let wrong_length =
            |bound| Fault::new(path, format!("the list's length must be {bound}, not {length}"));
        if let Some(min) = schema["minItems"].as_u64()
            && length < min
        {
            return Err(wrong_length(format!("at least {min}")));
        }
        if let Some(max) = schema["maxItems"].as_u64()
            && length > max
        {
            return Err(wrong_length(format!("at most {max}")));
        }
        for (index, item) in list.iter_mut().enumerate() {
            self.check(item, &schema["items"], &child(path, index))?;
        }
        Ok(())
    }

    /// Checks a variant of an enum, which is written as a word or as an object with one key.
    fn check_variant(&self, value: &mut Value, variants: &[Value], path: &str) -> Checked {
        let Some(name) = written_variant_name(value) else {
            return Err(expected(&format!("exactly one of {}", forms(variants)), value, path));
        };
        let name_path = if value.is_object() { child(path, name) } else { path.to_owned() };
        let names: Vec<_> = variants.iter().map(variant_name).collect();
        let Some(index) = names.iter().position(|&known| known == name) else {
            let message = format!("\"{}\" is unknown; {}", excerpt(name), suggest(name, &names));
            return Err(Fault::new(name_path, message));
        };
        let variant = &variants[index];
        self.check_dimension(variant, &name_path, &format!("\"{name}\""))?;
        let is_word = variant["const"].is_string();
        if is_word != value.is_string() {
            return Err(expected(&form(variant), value, path));
        }
        self.check_type(value, variant, path)
    }

    /// Refuses what exists only in the other dimension. The message calls it `subject`.
    fn check_dimension(&self, schema: &Value, path: &str, subject: &str) -> Checked {
        match schema["x-dimension"].as_u64() {
            Some(only) if only != self.dimension as u64 => {
                let message = format!(
                    "{subject} exists only in {only}D, and the domain is {}D",
                    self.dimension
                );
                Err(Fault::new(path, message).caused_by("domain.size"))
            }
            _ => Ok(()),
        }
    }

    fn check_vector(&self, value: &Value, path: &str) -> Checked {
        let wanted = format!("a list of {0} numbers, as the domain is {0}D", self.dimension);
        match value.as_array() {
            Some(list) if list.len() == self.dimension => check_reals(list, path),
            _ => Err(expected(&wanted, value, path).caused_by("domain.size")),
        }
    }

    fn check_formulas(&self, value: &Value, path: &str) -> Checked {
        let Some(list) = value.as_array().filter(|list| list.len() == self.dimension) else {
            let wanted =
                format!("a list of {0} numbers or formulas, as the domain is {0}D", self.dimension);
            return Err(expected(&wanted, value, path).caused_by("domain.size"));
        };
        for (index, item) in list.iter().enumerate() {
            let path = child(path, index);
            if let Some(text) = item.as_str() {
                Formula::parse(text).map_err(|error| Fault::new(path, error.to_string()))?;
            } else {
                check_real(item, &path)?;
            }
        }
        Ok(())
    }

    fn check_rotation(&self, value: &Value, path: &str) -> Checked {
        match (self.dimension, value.as_array().map(Vec::as_slice)) {
            (2, None) => check_real(value, path),
            (2, Some(list @ [x, y, _])) if *x == 0.0 && *y == 0.0 => check_reals(list, path),
            (2, _) => {
                Err(expected("one number of degrees about z, as the domain is 2D", value, path))
            }
            (_, Some(list @ [_, _, _])) => check_reals(list, path),
            _ => Err(expected("a list of the degrees about x, y and z", value, path)),
        }
    }
}

fn check_reals(list: &[Value], path: &str) -> Checked {
    for (index, item) in list.iter().enumerate() {
        check_real(item, &child(path, index))?;
    }
    Ok(())
}

fn check_real(value: &Value, path: &str) -> Checked {
    match value.as_f64() {
        Some(number) if number.abs() <= limits::MAGNITUDE => Ok(()),
        Some(_) => Err(expected(&format!("a number within ±{:e}", limits::MAGNITUDE), value, path)),
        None => Err(expected("a number", value, path)),
    }
}

/// Checks a number against the schema's bounds. Any other value passes.
fn check_range(value: &Value, schema: &Value, path: &str) -> Checked {
    let Some(number) = value.as_f64() else { return Ok(()) };
    let out_of_range = |relation: &str, bound: f64| {
        Fault::new(path, format!("must be {relation} {bound}, not {value}"))
    };
    if let Some(min) = schema["minimum"].as_f64()
        && number < min
    {
        return Err(out_of_range("at least", min));
    }
    if let Some(bound) = schema["exclusiveMinimum"].as_f64()
        && number <= bound
    {
        return Err(out_of_range("more than", bound));
    }
    if let Some(max) = schema["maximum"].as_f64()
        && number > max
    {
        return Err(out_of_range("at most", max));
    }
    Ok(())
}

fn expected(wanted: &str, found: &Value, path: &str) -> Fault {
    Fault::new(path, format!("expected {wanted}, found {}", excerpt(&found.to_string())))
}

/// The keys that an object may have, each with its schema.
fn properties(schema: &Value) -> impl Iterator<Item = (&String, &Value)> {
    schema["properties"].as_object().into_iter().flatten()
}

/// The variant that a document names: a word, or the only key of an object.
fn written_variant_name(value: &Value) -> Option<&str> {
    match value {
        Value::String(word) => Some(word),
        Value::Object(object) if object.len() == 1 => object.keys().next().map(String::as_str),
        _ => None,
    }
}

/// The name of a variant in the schema.
fn variant_name(variant: &Value) -> &str {
    let name = variant.get("const").unwrap_or(&variant["required"][0]);
    name.as_str().unwrap_or_default()
}

/// How a variant is written in a scene, such as `"open"` or `{"inflow": …}`.
fn form(variant: &Value) -> String {
    match variant.get("const") {
        Some(word) => word.to_string(),
        None => format!("{{\"{}\": …}}", variant_name(variant)),
    }
}

fn forms(variants: &[Value]) -> String {
    variants.iter().map(form).collect::<Vec<_>>().join(", ")
}
