//! Validates a document against the model's schema.
//!
//! Serde alone would take a list for an object, knows nothing of ranges or of the scene's
//! dimension, and words its errors in Rust's types. This reads the few keywords that the model's
//! schema uses, and no others.

use schemars::{JsonSchema, schema_for};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::error::{Checked, Fault, child, excerpt};
use super::limits;
use crate::formula::Formula;

const VECTOR: &str = "#/$defs/Vector";
const FORMULAS: &str = "#/$defs/Formulas";
const ROTATION: &str = "#/$defs/Rotation";
const CLIP: &str = "#/$defs/Clip";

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
    root: &'a Value,
    dimension: usize,
}

impl Checker<'_> {
    fn check(&self, value: &mut Value, schema: &Value, path: &str) -> Checked {
        let nullable = schema["type"][1] == "null" || schema["anyOf"][1]["type"] == "null";
        if value.is_null() && nullable {
            return Ok(());
        }
        self.check_dimension(schema, path, "this")?;
        let schema = schema["anyOf"].get(0).unwrap_or(schema);
        match schema["$ref"].as_str() {
            Some(VECTOR) => self.check_vector(value, path),
            Some(FORMULAS) => self.check_formulas(value, path),
            Some(CLIP) if value.is_string() || value.is_u64() => Ok(()),
            Some(CLIP) => Err(expected("a name in quotes, or a whole number from 0", value, path)),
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
        let kind = schema["type"].get(0).unwrap_or(&schema["type"]);
        let (conforms, wanted) = match (kind.as_str().unwrap_or_default(), &mut *value) {
            ("object", Value::Object(object)) => return self.check_object(object, schema, path),
            ("array", Value::Array(list)) => return self.check_list(list, schema, path),
            ("object", _) => (false, "an object in { }"),
            ("array", _) => (false, "a list in [ ]"),
            ("string", value) => (value.is_string(), "text in quotes"),
            ("boolean", value) => (value.is_boolean(), "true or false"),
            ("integer", value) => {
                check_range(value, schema, path)?;
                (value.is_u64(), "a whole number")
            }
            ("number", value) => {
                check_real(value, path)?;
                return check_range(value, schema, path);
            }
            _ => return Ok(()),
        };
        if conforms { Ok(()) } else { Err(expected(wanted, value, path)) }
    }

    fn check_object(&self, object: &mut Map<String, Value>, schema: &Value, path: &str) -> Checked {
        let properties = || schema["properties"].as_object().into_iter().flatten();
        for (key, value) in object.iter_mut() {
            let path = child(path, key);
            let Some(property) = schema["properties"].get(key) else {
                let keys: Vec<_> = properties().map(|(key, _)| key.as_str()).collect();
                return Err(Fault::new(path, format!("unknown key; {}", suggest(key, &keys))));
            };
            self.check(value, property, &path)?;
        }
        let required = schema["required"].as_array().into_iter().flatten();
        let missing = required.filter_map(Value::as_str).find(|&key| !object.contains_key(key));
        if let Some(key) = missing {
            return Err(Fault::new(path, format!("the key \"{key}\" is missing")));
        }
        for (key, property) in properties().filter(|(_, property)| property["$ref"] == VECTOR) {
            if let Some(default) = property["default"].as_array() {
                object.entry(key).or_insert_with(|| default[..self.dimension].into());
            }
        }
        Ok(())
    }

    fn check_list(&self, list: &mut [Value], schema: &Value, path: &str) -> Checked {
        let length = list.len() as u64;
        let fault =
            |bound| Fault::new(path, format!("the list's length must be {bound}, not {length}"));
        if let Some(least) = schema["minItems"].as_u64().filter(|&least| length < least) {
            return Err(fault(format!("at least {least}")));
        }
        if let Some(most) = schema["maxItems"].as_u64().filter(|&most| length > most) {
            return Err(fault(format!("at most {most}")));
        }
        for (index, item) in list.iter_mut().enumerate() {
            self.check(item, &schema["items"], &child(path, index))?;
        }
        Ok(())
    }

    /// A variant is a word, or an object with one key.
    fn check_variant(&self, value: &mut Value, variants: &[Value], path: &str) -> Checked {
        let names: Vec<_> = variants.iter().map(variant_name).collect();
        let (name, place) = match &*value {
            Value::String(word) => (word, path.to_owned()),
            Value::Object(object) if let [key] = object.keys().collect::<Vec<_>>()[..] => {
                (key, child(path, key))
            }
            _ => {
                return Err(expected(&format!("exactly one of {}", forms(variants)), value, path));
            }
        };
        let Some(index) = names.iter().position(|known| known == name) else {
            let message = format!("\"{}\" is unknown; {}", excerpt(name), suggest(name, &names));
            return Err(Fault::new(place, message));
        };
        let variant = &variants[index];
        self.check_dimension(variant, &place, &format!("\"{name}\""))?;
        if variant["const"].is_string() != value.is_string() {
            return Err(expected(&forms(&variants[index..=index]), value, path));
        }
        self.check_type(value, variant, path)
    }

    fn check_dimension(&self, schema: &Value, path: &str, what: &str) -> Checked {
        match schema["x-dimension"].as_u64() {
            Some(only) if only != self.dimension as u64 => {
                let message =
                    format!("{what} exists only in {only}D, and the domain is {}D", self.dimension);
                Err(Fault::new(path, message).given("domain.size"))
            }
            _ => Ok(()),
        }
    }

    fn check_vector(&self, value: &Value, path: &str) -> Checked {
        let wanted = format!("a list of {0} numbers, as the domain is {0}D", self.dimension);
        match value.as_array() {
            Some(list) if list.len() == self.dimension => check_reals(list, path),
            _ => Err(expected(&wanted, value, path).given("domain.size")),
        }
    }

    fn check_formulas(&self, value: &Value, path: &str) -> Checked {
        let Some(list) = value.as_array().filter(|list| list.len() == self.dimension) else {
            let wanted =
                format!("a list of {0} numbers or formulas, as the domain is {0}D", self.dimension);
            return Err(expected(&wanted, value, path).given("domain.size"));
        };
        for (index, item) in list.iter().enumerate() {
            let path = child(path, index);
            match item.as_str().map(Formula::parse) {
                Some(parsed) => drop(parsed.map_err(|error| Fault::new(path, error.to_string()))?),
                None => check_real(item, &path)?,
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
    let mut items = list.iter().enumerate();
    items.try_for_each(|(index, item)| check_real(item, &child(path, index)))
}

fn check_real(value: &Value, path: &str) -> Checked {
    match value.as_f64() {
        Some(number) if number.abs() <= limits::MAGNITUDE => Ok(()),
        Some(_) => Err(expected(&format!("a number within ±{:e}", limits::MAGNITUDE), value, path)),
        None => Err(expected("a number", value, path)),
    }
}

fn check_range(value: &Value, schema: &Value, path: &str) -> Checked {
    type Comparison = fn(&f64, &f64) -> bool;
    let bounds: [(_, _, Comparison); 3] = [
        ("minimum", "at least", f64::ge),
        ("exclusiveMinimum", "more than", f64::gt),
        ("maximum", "at most", f64::le),
    ];
    for (keyword, words, holds) in bounds {
        if let (Some(number), Some(bound)) = (value.as_f64(), schema[keyword].as_f64())
            && !holds(&number, &bound)
        {
            return Err(Fault::new(path, format!("must be {words} {bound}, not {value}")));
        }
    }
    Ok(())
}

fn expected(wanted: &str, found: &Value, path: &str) -> Fault {
    Fault::new(path, format!("expected {wanted}, found {}", excerpt(&found.to_string())))
}

fn variant_name(variant: &Value) -> &str {
    let name = variant.get("const").unwrap_or(&variant["required"][0]);
    name.as_str().unwrap_or_default()
}

/// How each of the variants is written.
fn forms(variants: &[Value]) -> String {
    let form = |variant: &Value| match variant.get("const") {
        Some(word) => word.to_string(),
        None => format!("{{\"{}\": …}}", variant_name(variant)),
    };
    variants.iter().map(form).collect::<Vec<_>>().join(", ")
}

/// The known word that was probably meant, or else all of them.
fn suggest(word: &str, known: &[&str]) -> String {
    // Likeness runs from 0 to 1, plus a bonus if one word starts the other. Fewer letters than
    // `SHORTEST_PREFIX` would start too many.
    const MIN_LIKENESS: f64 = 0.6;
    const PREFIX_BONUS: f64 = 0.4;
    const SHORTEST_PREFIX: usize = 3;
    let word = excerpt(word).to_lowercase();
    let likeness = |known: &str| {
        let is_prefix = known.starts_with(&word) || word.starts_with(known);
        let likeness = strsim::normalized_damerau_levenshtein(&word, known);
        likeness + if is_prefix && word.len() >= SHORTEST_PREFIX { PREFIX_BONUS } else { 0.0 }
    };
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(best) if likeness(best) >= MIN_LIKENESS => format!("did you mean \"{best}\"?"),
        _ => format!("the choices are {}", known.join(", ")),
    }
}
