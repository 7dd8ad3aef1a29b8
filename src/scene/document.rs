//! Text to a JSON document, and a dotted path back to its line.

use std::fmt;

use json5::ErrorCode;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::error::{Fault, child};
use super::limits;

/// Text that is not a document.
pub(super) struct Malformed {
    pub line: usize,
    pub fault: Fault,
}

/// Parses JSON5. Whole numbers come out as integers, however they were written.
pub(super) fn parse(text: &str) -> Result<Value, Malformed> {
    parse_nested(text, 0)
}

/// As [`parse`], for a value that will stand `depth` levels down in a document.
pub(super) fn parse_nested(text: &str, depth: usize) -> Result<Value, Malformed> {
    scan(text, Cursor { depth, ..Cursor::default() })
}

/// The line on which the value at `path` starts, if `text` holds it.
pub(super) fn line_of(text: &str, path: &str) -> Option<usize> {
    // The parser tells positions only in errors, so parse again and fail on arrival.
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
    parsed.map_err(|error| {
        let last = text.trim_end().matches('\n').count();
        let position = error.position().filter(|_| !ends_early(&error));
        Malformed {
            line: position.map_or(last, |position| position.line) + 1,
            fault: Fault::new(cursor.path, explain(&error)),
        }
    })
}

fn ends_early(error: &json5::Error) -> bool {
    error.code().is_some_and(|code| code.to_string().starts_with("EOF"))
}

fn explain(error: &json5::Error) -> String {
    use ErrorCode::*;
    let advice = match error.code() {
        _ if ends_early(error) => "the text ends too soon: a value, bracket or quote is missing",
        Some(ExpectedComma) => "expected a comma or a closing bracket before this",
        Some(ExpectedIdentifier) => "expected a key in straight quotes; comments start with //",
        Some(ExpectedValue | ExpectedNull | ExpectedBool | ExpectedNumber) => {
            "expected a number, text in straight quotes, true, false, null, a list or an object"
        }
        Some(LineTerminatorInString) => "the closing quote is missing",
        Some(TrailingCharacters) => "there is more text after the closing bracket",
        _ => {
            let message = error.to_string();
            let place = error.position().map(|position| format!(" at {position}"));
            return message.trim_end_matches(&place.unwrap_or_default()).to_owned();
        }
    };
    advice.to_owned()
}

/// Turns the lone backslashes of pasted Windows paths into slashes.
///
/// JSON5 would silently read `"meshes\bunny.obj"` as holding a backspace.
fn with_forward_slashes(text: &str) -> String {
    let mut fixed = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((quote, start)) = next_path(rest) {
        fixed.push_str(&rest[..start]);
        rest = &rest[start..];
        while let Some(c) = rest.chars().next().filter(|&c| c != quote && c != '\n') {
            let (kept, length) = match rest.as_bytes() {
                [b'\\', b'\\' | b'/' | b'"' | b'\'', ..] => (&rest[..2], 2),
                [b'\\', b'u', a, b, c, d, ..]
                    if [a, b, c, d].iter().all(|x| x.is_ascii_hexdigit()) =>
                {
                    (&rest[..6], 6)
                }
                [b'\\', ..] => ("/", 1),
                _ => (&rest[..c.len_utf8()], c.len_utf8()),
            };
            fixed.push_str(kept);
            rest = &rest[length..];
        }
    }
    fixed + rest
}

/// The quote that opens the next value of a `path` key, and the offset just past it.
fn next_path(text: &str) -> Option<(char, usize)> {
    const QUOTES: [char; 2] = ['"', '\''];
    text.match_indices("path").find_map(|(offset, key)| {
        let after_key = text[offset + key.len()..].trim_start_matches(QUOTES);
        let value = after_key.trim_start().strip_prefix(':')?.trim_start();
        let quote = value.chars().next().filter(|c| QUOTES.contains(c))?;
        Some((quote, text.len() - value.len() + 1))
    })
}

/// Builds values while it keeps track of where it is. After an error, `path` is the error's.
#[derive(Default)]
struct Cursor<'a> {
    path: String,
    depth: usize,
    /// Whether the value ahead belongs to a key that its object already has.
    repeated: bool,
    stop_at: Option<&'a str>,
}

impl Cursor<'_> {
    /// Called at the start of each value, where the parser can give an error its position.
    fn arrive<E: de::Error>(&self) -> Result<(), E> {
        if self.stop_at == Some(&self.path) {
            Err(E::custom("found"))
        } else if self.repeated {
            Err(E::custom("this key appears twice; remove one"))
        } else if self.depth > limits::NESTING {
            Err(E::custom(format!("nested more than {} levels deep", limits::NESTING)))
        } else {
            Ok(())
        }
    }

    fn leaf<E: de::Error>(&self, value: impl Into<Value>) -> Result<Value, E> {
        self.arrive().map(|()| value.into())
    }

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
        const EXACT_INTEGERS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
        if !value.is_finite() {
            Err(E::custom(format!("expected a finite number, found {value}")))
        } else if value.fract() == 0.0 && value.abs() < EXACT_INTEGERS {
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
        self.arrive()?;
        let mut list = Vec::new();
        while let Some(item) =
            self.descend(list.len(), |cursor| access.next_element_seed(cursor))?
        {
            list.push(item);
        }
        Ok(list.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        self.arrive()?;
        let mut object = Map::new();
        while let Some(key) = access.next_key::<String>()? {
            check_encoding(&key)?;
            if key.len() > limits::NAME_BYTES {
                // Its path would be copied for every value below it.
                return Err(de::Error::custom("one of its keys is far too long to be a key"));
            }
            self.repeated = object.contains_key(&key);
            let value = self.descend(&key, |cursor| access.next_value_seed(cursor))?;
            object.insert(key, value);
        }
        Ok(object.into())
    }
}

fn check_encoding<E: de::Error>(text: &str) -> Result<(), E> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err(E::custom("the text holds bytes that are not valid; save the file as UTF-8"));
    }
    Ok(())
}
