//! PLY, binary in either byte order and ASCII. Only positions, faces and triangle strips are read,
//! so nothing else in a file can be at fault, as long as its size is known.

use glam::DVec3;

use super::{MAX_TRIANGLES, Polygons, Problem, in_header, malformed, on_line};
use crate::geometry::triangle::is_proper;
use crate::text;

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Ascii,
    LittleEndian,
    BigEndian,
}

/// A kind of number, with its size in bytes.
#[derive(Clone, Copy)]
enum Number {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

struct Property {
    /// The kind of a list's length.
    length: Option<Number>,
    kind: Number,
    role: Role,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Coordinate(usize),
    Indices,
    Unused,
}

struct Element {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

/// What matters of one vertex, face or strip.
#[derive(Default)]
struct Record {
    position: DVec3,
    indices: Vec<f64>,
}

const SURPLUS: &str = "there is more data than the header announces";
const NOT_INDICES: &str = "`vertex_indices` must be a list of whole numbers from 0 up";
const TOO_SOON: &str = "the file ends too soon";

pub(super) fn parse(bytes: &[u8]) -> Result<Polygons, Problem> {
    let decoded;
    let (head, mut body) = match split_header(bytes) {
        Some(parts) => parts,
        None => {
            // UTF-16 hides the header's end until it is decoded.
            decoded = text::decode(bytes);
            split_header(decoded.as_bytes()).ok_or_else(|| in_header("`end_header` is missing"))?
        }
    };
    let head = text::decode(head);
    let (encoding, elements) = parse_header(&head)?;
    check_counts(&elements, body.len())?;
    if encoding == Encoding::Ascii {
        return ascii(&elements, &text::decode(body), head.lines().count() + 1);
    }
    let polygons = collect(&elements, &mut |element, record| {
        let read = element.read(record, |kind| kind.take(&mut body, encoding));
        read.ok_or_else(|| TOO_SOON.to_owned())
    })?;
    let only_padding = body.iter().all(|&byte| byte == 0 || byte.is_ascii_whitespace());
    if only_padding { Ok(polygons) } else { Err(malformed("the end", SURPLUS)) }
}

/// Splits after the line `end_header`.
fn split_header(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut end = 0;
    for line in bytes.split_inclusive(|byte| b"\r\n".contains(byte)) {
        end += line.len();
        if line.trim_ascii() == b"end_header" {
            return Some(bytes.split_at(end + usize::from(bytes[end - 1..].starts_with(b"\r\n"))));
        }
    }
    None
}

/// Lines other than `format`, `element` and `property` are passed over.
fn parse_header(head: &str) -> Result<(Encoding, Vec<Element>), Problem> {
    let (mut encoding, mut elements) = (None, Vec::<Element>::new());
    for (line, number) in head.lines().zip(1..) {
        let fault = |fault: &str| on_line(number, &format!("{fault}: `{}`", line.trim()));
        let kind =
            |word: &str| Number::named(word).ok_or_else(|| fault("the type is not one of PLY's"));
        let property = match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["format", name, ..] => {
                encoding = Some(match name {
                    "ascii" => Encoding::Ascii,
                    "binary_little_endian" => Encoding::LittleEndian,
                    "binary_big_endian" => Encoding::BigEndian,
                    _ => return Err(fault("the format is not one of PLY's")),
                });
                continue;
            }
            ["element", name, .., count] => {
                let count = count.parse().map_err(|_| fault("the count is not a whole number"))?;
                elements.push(Element { name: name.to_owned(), count, properties: Vec::new() });
                continue;
            }
            ["property", "list", length, item, ref name @ ..] => {
                let is_indices = matches!(name, ["vertex_index" | "vertex_indices"]);
                let role = if is_indices { Role::Indices } else { Role::Unused };
                Property { length: Some(kind(length)?), kind: kind(item)?, role }
            }
            ["property", item, ref name @ ..] => {
                let axis = ["x", "y", "z"].iter().position(|axis| name == [*axis]);
                let role = axis.map_or(Role::Unused, Role::Coordinate);
                Property { length: None, kind: kind(item)?, role }
            }
            ["format" | "element" | "property", ..] => return Err(fault("a word is missing")),
            _ => continue,
        };
        let element =
            elements.last_mut().ok_or_else(|| fault("a property comes before any element"))?;
        element.properties.push(property);
    }
    Ok((encoding.ok_or_else(|| in_header("`format` is missing"))?, elements))
}

/// Every property takes at least a byte, which bounds the work that a header can ask for.
fn check_counts(elements: &[Element], mut bytes: usize) -> Result<(), Problem> {
    for Element { name, count, properties } in elements {
        let least = count.saturating_mul(properties.len().max(1));
        let too_short = || in_header(&format!("the file is too short for {count} of `{name}`"));
        bytes = bytes.checked_sub(least).ok_or_else(too_short)?;
        if name == "face" && *count > MAX_TRIANGLES
            || name == "vertex" && *count > 3 * MAX_TRIANGLES
        {
            return Err(Problem::TooLarge);
        }
        let has_indices = properties.iter().any(|property| property.role == Role::Indices);
        if matches!(name.as_str(), "face" | "tristrips") && *count > 0 && !has_indices {
            return Err(in_header(&format!("`{name}` has no list `vertex_indices`")));
        }
    }
    Ok(())
}

impl Number {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "char" | "int8" => Self::Signed(1),
            "short" | "int16" => Self::Signed(2),
            "int" | "int32" => Self::Signed(4),
            "int64" => Self::Signed(8),
            "uchar" | "uint8" | "bool" => Self::Unsigned(1),
            "ushort" | "uint16" => Self::Unsigned(2),
            "uint" | "uint32" => Self::Unsigned(4),
            "uint64" => Self::Unsigned(8),
            "half" | "float16" => Self::Float(2),
            "float" | "float32" => Self::Float(4),
            "double" | "float64" => Self::Float(8),
            _ => return None,
        })
    }

    /// Takes one number off the front of some bytes. A half float can only be passed over.
    fn take(self, bytes: &mut &[u8], encoding: Encoding) -> Option<f64> {
        let (Self::Signed(size) | Self::Unsigned(size) | Self::Float(size)) = self;
        let taken = bytes.split_off(..size)?.iter();
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match encoding {
            Encoding::BigEndian => taken.fold(0, push),
            _ => taken.rfold(0, push),
        };
        Some(match self {
            Self::Signed(_) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Self::Unsigned(_) => bits as f64,
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(8) => f64::from_bits(bits),
            Self::Float(_) => f64::NAN,
        })
    }

    /// A word that is not a number is harmless in a normal, and refused later in a position.
    fn parse(self, word: &str) -> f64 {
        match self {
            Self::Float(4) => word.parse::<f32>().map_or(f64::NAN, f64::from),
            _ => word.parse().unwrap_or(f64::NAN),
        }
    }
}

impl Element {
    /// Fills a record from the numbers that `next` gives, unless those run out.
    fn read(&self, record: &mut Record, mut next: impl FnMut(Number) -> Option<f64>) -> Option<()> {
        record.position = DVec3::NAN;
        record.indices.clear();
        for property in &self.properties {
            for _ in 0..property.length.map_or(Some(1), |length| whole(next(length)?))? {
                let value = next(property.kind)?;
                match property.role {
                    Role::Coordinate(axis) => record.position[axis] = value,
                    Role::Indices => record.indices.push(value),
                    Role::Unused => {}
                }
            }
        }
        Some(())
    }
}

fn whole(number: f64) -> Option<u32> {
    (f64::from(number as u32) == number).then_some(number as u32)
}

fn ascii(elements: &[Element], body: &str, first_line: usize) -> Result<Polygons, Problem> {
    let lines = body.trim_end_matches(['\0', '\u{1a}']).lines().zip(first_line..);
    let mut lines = lines.filter(|(line, _)| !line.trim().is_empty());
    let polygons = collect(elements, &mut |element, record| {
        let (line, number) = lines.next().ok_or(TOO_SOON)?;
        let mut words = line.split_whitespace();
        let read = element.read(record, |kind| Some(kind.parse(words.next()?)));
        read.filter(|()| words.next().is_none())
            .ok_or_else(|| format!("line {number} does not match the header: `{line}`"))
    })?;
    match lines.next() {
        Some((_, number)) => Err(on_line(number, SURPLUS)),
        None => Ok(polygons),
    }
}

fn collect(
    elements: &[Element],
    next: &mut dyn FnMut(&Element, &mut Record) -> Result<(), String>,
) -> Result<Polygons, Problem> {
    let (mut polygons, mut record) = (Polygons::default(), Record::default());
    for element in elements {
        for number in 1..=element.count {
            let here = |fault: &str| malformed(&format!("{} {number}", element.name), fault);
            next(element, &mut record).map_err(|fault| here(&fault))?;
            let mut add = |indices: &[f64]| {
                polygons.sizes.push(indices.len());
                for &index in indices {
                    polygons.corners.push(whole(index).ok_or_else(|| here(NOT_INDICES))?);
                }
                Ok::<_, Problem>(())
            };
            match element.name.as_str() {
                "face" => add(&record.indices)?,
                "tristrips" => strip_triangles(&record.indices).try_for_each(|t| add(&t))?,
                "vertex" => polygons.vertices.push(record.position),
                _ => {}
            }
        }
    }
    Ok(polygons)
}

/// -1 starts a new strip. Every other triangle of one is wound backwards, and those that repeat a
/// corner only join strips.
fn strip_triangles(indices: &[f64]) -> impl Iterator<Item = [f64; 3]> {
    let strips = indices.split(|&index| index == -1.0);
    let triangles = strips.flat_map(|strip| strip.array_windows().enumerate());
    triangles
        .map(|(number, &[a, b, c])| if number % 2 == 0 { [a, b, c] } else { [b, a, c] })
        .filter(is_proper)
}
