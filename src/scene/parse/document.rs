//! Text to a JSON document, and a dotted path back to its line.

use std::fmt;

use json5::ErrorCode;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::backslashes::with_forward_slashes;
use crate::scene::fault::Fault;
use crate::scene::key_path::child;
use crate::scene::limits;

/// Why some text is not a document.
pub(in crate::scene) struct Malformed {
    /// The line of the fault, counted from 1.
    pub line: usize,
    pub fault: Fault,
}

/// Parses JSON5. Whole numbers come out as integers, however they were written.
pub(in crate::scene) fn parse(text: &str) -> Result<Value, Malformed> {
    parse_nested(text, 0)
}

/// Parses a JSON5 value that will stand `depth` levels down in a document.
pub(super) fn parse_nested(text: &str, depth: usize) -> Result<Value, Malformed> {
    scan(text, Cursor { depth, ..Cursor::default() })
}

/// The line on which the value at `path` starts, if `text` holds it.
pub(super) fn line_of(text: &str, path: &str) -> Option<usize> {
    // The parser tells positions only in errors, so parse again and fail on purpose at `path`.
    let cursor = Cursor { stop_at: Some(path), ..Cursor::default() };
    scan(text, cursor).err().map(|stop| stop.line)
}

fn scan(text: &str, mut cursor: Cursor) -> Result<Value, Malformed> {
    let text = with_forward_slashes(text);
    let mut parser = json5::Deserializer::from_str(&text);
    let parsed = cursor.deserialize(&mut parser).and_then(|value| {
        // Only `from_str` looks at what follows the value, whose depth is by now known to be safe.
        json5::from_str::<de::IgnoredAny>(&text).map(|_| value)
    });
    parsed.map_err(|error| Malformed {
        line: line_of_error(&error, &text),
        fault: Fault::new(cursor.path, explain(&error)),
    })
}

/// The line of an error, counted from 1. Text that ends too soon is blamed on its last line that is
/// not blank.
fn line_of_error(error: &json5::Error, text: &str) -> usize {
    match error.position() {
        Some(position) if !ends_early(error) => position.line + 1,
        _ => text.trim_end().matches('\n').count() + 1,
    }
}

fn ends_early(error: &json5::Error) -> bool {
    error.code().is_some_and(|code| code.to_string().starts_with("EOF"))
}

/// A parser's error in plain words, without its position.
fn explain(error: &json5::Error) -> String {
    use ErrorCode::*;
    if ends_early(error) {
        return "the text ends too soon: a value, bracket or quote is missing".to_owned();
    }
    let advice = match error.code() {
        Some(ExpectedComma) => "expected a comma or a closing bracket before this",
        Some(ExpectedIdentifier) => "expected a key in straight quotes; comments start with //",
        Some(ExpectedValue | ExpectedNull | ExpectedBool | ExpectedNumber) => {
            "expected a number, text in straight quotes, true, false, null, a list or an object"
        }
        Some(LineTerminatorInString) => "the closing quote is missing",
        Some(TrailingCharacters) => "there is more text after the closing bracket",
        _ => return without_position(error),
    };
    advice.to_owned()
}

fn without_position(error: &json5::Error) -> String {
    let message = error.to_string();
    match error.position() {
        Some(position) => message.trim_end_matches(&format!(" at {position}")).to_owned(),
        None => message,
    }
}

/// A serde visitor that builds a document and tracks its own place in it.
#[derive(Default)]
struct Cursor<'a> {
    /// The dotted path of the value being read. After an error, the path of the faulty value.
    path: String,
    /// How many objects and lists surround the value being read.
    depth: usize,
    /// Whether the value ahead belongs to a key that its object already has.
    is_repeated_key: bool,
    /// A dotted path at which to fail on purpose, to learn its line.
    stop_at: Option<&'a str>,
}

impl Cursor<'_> {
    /// Called at the start of each value, where the parser can give an error its position.
    fn begin_value<E: de::Error>(&self) -> Result<(), E> {
        if self.stop_at == Some(&self.path) {
            Err(E::custom("found"))
        } else if self.is_repeated_key {
            Err(E::custom("this key appears twice; remove one"))
        } else if self.depth > limits::NESTING {
            Err(E::custom(format!("nested more than {} levels deep", limits::NESTING)))
        } else {
            Ok(())
        }
    }

    fn leaf<E: de::Error>(&self, value: impl Into<Value>) -> Result<Value, E> {
        self.begin_value()?;
        Ok(value.into())
    }

    /// Runs `read` one key or index further down. An error leaves the cursor down there.
    fn descend<T, E>(
        &mut self,
        step: impl fmt::Display,
        read: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let inner = child(&self.path, step);
        let outer = std::mem::replace(&mut self.path, inner);
        self.depth += 1;
        let value = read(self)?;
        self.depth -= 1;
        self.path = outer;
        Ok(value)
    }
}

impl<'de> DeserializeSeed<'de> for &mut Cursor<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Cursor<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a JSON value")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        self.leaf(Value::Null)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Value, E> {
        self.leaf(value)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Value, E> {
        self.leaf(value)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Value, E> {
        self.leaf(value)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Value, E> {
        const MAX_EXACT_INTEGER: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        if !value.is_finite() {
            Err(E::custom(format!("expected a finite number, found {value}")))
        } else if value.fract() == 0.0 && value.abs() < MAX_EXACT_INTEGER {
            self.leaf(value as i64)
        } else {
            self.leaf(value)
        }
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Value, E> {
        check_encoding(value)?;
        self.leaf(value)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        self.begin_value()?;
        let mut list = Vec::new();
        while let Some(item) =
            self.descend(list.len(), |cursor| access.next_element_seed(cursor))?
        {
            list.push(item);
        }
        Ok(list.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        self.begin_value()?;
        let mut object = Map::new();
        while let Some(key) = access.next_key::<String>()? {
            check_encoding(&key)?;
            if key.len() > limits::NAME_BYTES {
                // The key is part of the path, which would be copied for every value below it.
                return Err(de::Error::custom("one of its keys is far too long to be a key"));
            }
            self.is_repeated_key = object.contains_key(&key);
            let value = self.descend(&key, |cursor| access.next_value_seed(cursor))?;
            object.insert(key, value);
        }
        Ok(object.into())
    }
}

/// Refuses U+FFFD, which decoding the file put in place of invalid bytes.
fn check_encoding<E: de::Error>(text: &str) -> Result<(), E> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err(E::custom("the text holds bytes that are not valid; save the file as UTF-8"));
    }
    Ok(())
}
