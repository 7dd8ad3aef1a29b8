//! The scene reference says what the schema says.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::scene::key_path::child;
use crate::scene::parse::document;
use crate::scene::schema;

const PAGE: &str = include_str!("../../../docs/scene.md");

/// Types that the page describes once, and not at each key that has them.
const COMMON_TYPES: [&str; 7] =
    ["Clip", "Motion", "Formulas", "ShapeSpec", "Side", "Vector", "Rotation"];

/// What the page must list.
#[derive(Default)]
struct Contents {
    /// Each key that has none below it, with its default.
    keys: BTreeMap<String, Option<Value>>,
    /// The values of enumerations, in quotes.
    words: BTreeSet<String>,
}

impl Contents {
    fn of_schema() -> Self {
        let root = schema();
        let mut contents = Self::default();
        for start in [&root, &root["$defs"]["ShapeSpec"], &root["$defs"]["Side"]] {
            contents.collect(&root, start, "", None);
        }
        contents.collect(&root, &root["$defs"]["Motion"], "motion", None);
        contents.keys.remove("");
        contents
    }

    /// Adds the keys and words at and below `path`, whose schema and default are given.
    fn collect(&mut self, root: &Value, schema: &Value, path: &str, default: Option<&Value>) {
        let schema = schema["anyOf"].get(0).unwrap_or(schema);
        let name = schema["$ref"].as_str().and_then(|target| target.strip_prefix("#/$defs/"));
        if let Some(name) = name
            && !COMMON_TYPES.contains(&name)
        {
            self.collect(root, &root["$defs"][name], path, default);
        } else if let Some(variants) = schema["oneOf"].as_array() {
            for variant in variants {
                self.collect(root, variant, path, default);
            }
        } else if let Some(properties) = schema["properties"].as_object() {
            for (key, property) in properties {
                self.collect(root, property, &child(path, key), property.get("default"));
            }
        } else if let Some(items) = schema.get("items") {
            self.collect(root, items, &format!("{path}[]"), None);
        } else {
            if let Some(word) = schema.get("const") {
                self.words.insert(word.to_string());
            }
            // The reader's parser makes 30.0 and 30 equal.
            let default = default.and_then(|value| document::parse(&value.to_string()).ok());
            self.keys.insert(path.to_owned(), default);
        }
    }
}

/// What stands between backticks in a line of Markdown.
fn code_spans(line: &str) -> impl Iterator<Item = &str> {
    line.split('`').skip(1).step_by(2)
}

/// The keys in the first column of the page's tables, with the defaults in the second.
fn keys_of_page() -> BTreeMap<String, Option<Value>> {
    let mut keys = BTreeMap::new();
    for row in PAGE.lines().filter(|line| line.starts_with("| `")) {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        let code = cells[2].strip_prefix('`').and_then(|cell| cell.strip_suffix('`'));
        let default = code.and_then(|code| document::parse(code).ok());
        for name in code_spans(cells[1]) {
            let is_word = name.starts_with('"');
            if !is_word {
                keys.insert(name.to_owned(), default.clone());
            }
        }
    }
    keys
}

#[test]
fn the_page_and_the_schema_have_the_same_keys_and_defaults() {
    let schema = Contents::of_schema().keys;
    let page = keys_of_page();
    for key in schema.keys().chain(page.keys()) {
        assert_eq!(page.get(key), schema.get(key), "{key}: page against schema");
    }
}

#[test]
fn the_page_and_the_schema_have_the_same_words() {
    let code = PAGE.lines().flat_map(code_spans);
    let mut page: BTreeSet<_> =
        code.filter(|code| code.starts_with('"')).map(str::to_owned).collect();
    // The default name of a set is free text.
    page.remove("\"tracers\"");
    assert_eq!(page, Contents::of_schema().words);
}

#[test]
fn the_example_loads() {
    let example = PAGE.split("```").nth(1).unwrap().trim_start_matches("jsonc");
    assert_eq!(super::parse(example, "").unwrap().lattice().cells, [32, 64, 32]);
}
