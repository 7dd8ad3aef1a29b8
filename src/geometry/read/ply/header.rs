//! A PLY file's header, which declares the elements in its body.

use super::number::{ByteOrder, NumberType};
use crate::geometry::read::error::{Problem, in_header, on_line};
use crate::geometry::read::limits::{MAX_TRIANGLES, MAX_VERTICES};

pub(super) struct Header {
    pub encoding: Encoding,
    pub elements: Vec<Element>,
}

#[derive(Clone, Copy)]
pub(super) enum Encoding {
    Ascii,
    Binary(ByteOrder),
}

/// A table in the body, such as the vertices or the faces.
pub(super) struct Element {
    pub name: String,
    /// The number of records.
    pub count: usize,
    pub properties: Vec<Property>,
}

/// One field of each record of an element: a number, or a list of numbers.
pub(super) struct Property {
    /// The type of the length that precedes a list, or `None` for a single number.
    pub length_type: Option<NumberType>,
    pub value_type: NumberType,
    pub role: Role,
}

/// What a property means to the mesh.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// The position along this axis.
    Coordinate(usize),
    VertexIndices,
    Unused,
}

/// Splits a file into its header and its body, after the line `end_header`.
pub(super) fn split_header(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut end = 0;
    for line in bytes.split_inclusive(|byte| b"\r\n".contains(byte)) {
        end += line.len();
        if line.trim_ascii() == b"end_header" {
            let is_within_crlf = bytes[end - 1..].starts_with(b"\r\n");
            if is_within_crlf {
                end += 1;
            }
            return Some(bytes.split_at(end));
        }
    }
    None
}

impl Header {
    /// Lines other than `format`, `element` and `property` are skipped.
    pub fn parse(text: &str) -> Result<Self, Problem> {
        let mut encoding = None;
        let mut elements = Vec::new();
        for (line, line_number) in text.lines().zip(1..) {
            let words: Vec<&str> = line.split_whitespace().collect();
            let quote =
                |reason: &str| on_line(line_number, &format!("{reason}: `{}`", line.trim()));
            match words[..] {
                ["format", ref rest @ ..] => encoding = Some(parse_format(rest).map_err(quote)?),
                ["element", ref rest @ ..] => elements.push(parse_element(rest).map_err(quote)?),
                ["property", ref rest @ ..] => {
                    let property = parse_property(rest).map_err(quote)?;
                    let Some(element) = elements.last_mut() else {
                        return Err(quote("a property comes before any element"));
                    };
                    element.properties.push(property);
                }
                _ => {}
            }
        }
        let encoding = encoding.ok_or_else(|| in_header("`format` is missing"))?;
        Ok(Self { encoding, elements })
    }

    /// Checks the elements against the limits and against the size of the body. Every property takes
    /// at least one byte, which bounds the work that a header can ask for.
    pub fn check(&self, body_bytes: usize) -> Result<(), Problem> {
        let mut bytes_left = body_bytes;
        for &Element { ref name, count, ref properties } in &self.elements {
            let min_bytes = count.saturating_mul(properties.len().max(1));
            if min_bytes > bytes_left {
                return Err(in_header(&format!("the file is too short for {count} of `{name}`")));
            }
            bytes_left -= min_bytes;

            match name.as_str() {
                "face" if count > MAX_TRIANGLES => return Err(Problem::TooManyTriangles),
                "vertex" if count > MAX_VERTICES => return Err(Problem::TooManyVertices),
                _ => {}
            }

            let needs_indices = matches!(name.as_str(), "face" | "tristrips") && count > 0;
            let has_indices = properties.iter().any(|each| each.role == Role::VertexIndices);
            if needs_indices && !has_indices {
                return Err(in_header(&format!("`{name}` has no list `vertex_indices`")));
            }
        }
        Ok(())
    }
}

const MISSING_WORD: &str = "a word is missing";

fn parse_format(words: &[&str]) -> Result<Encoding, &'static str> {
    match *words.first().ok_or(MISSING_WORD)? {
        "ascii" => Ok(Encoding::Ascii),
        "binary_little_endian" => Ok(Encoding::Binary(ByteOrder::LittleEndian)),
        "binary_big_endian" => Ok(Encoding::Binary(ByteOrder::BigEndian)),
        _ => Err("the format is not one of PLY's"),
    }
}

fn parse_element(words: &[&str]) -> Result<Element, &'static str> {
    let [name, .., count] = *words else {
        return Err(MISSING_WORD);
    };
    let count = count.parse().map_err(|_| "the count is not a whole number")?;
    Ok(Element { name: name.to_owned(), count, properties: Vec::new() })
}

/// A property's name may be several words.
fn parse_property(words: &[&str]) -> Result<Property, &'static str> {
    match *words {
        ["list", length_type, value_type, ref name @ ..] => {
            let role = match name {
                ["vertex_index" | "vertex_indices"] => Role::VertexIndices,
                _ => Role::Unused,
            };
            let length_type = Some(parse_type(length_type)?);
            Ok(Property { length_type, value_type: parse_type(value_type)?, role })
        }
        [value_type, ref name @ ..] => {
            let role = match name {
                ["x"] => Role::Coordinate(0),
                ["y"] => Role::Coordinate(1),
                ["z"] => Role::Coordinate(2),
                _ => Role::Unused,
            };
            Ok(Property { length_type: None, value_type: parse_type(value_type)?, role })
        }
        [] => Err(MISSING_WORD),
    }
}

fn parse_type(word: &str) -> Result<NumberType, &'static str> {
    NumberType::named(word).ok_or("the type is not one of PLY's")
}
