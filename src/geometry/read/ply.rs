//! PLY, binary in either byte order and ASCII.

use glam::DVec3;
use ply_rs_bw::parser::Parser;
use ply_rs_bw::ply::{
    ElementDef, Encoding, Header, Property, PropertyAccess, PropertyAccessResult,
};

use super::{MAX_TRIANGLES, Polygons, Problem, malformed, on_line};
use crate::text;

/// What matters of one vertex or face.
struct Record {
    position: DVec3,
    /// `None` if the list is missing or holds anything but indices.
    corners: Option<Vec<u32>>,
}

impl PropertyAccess for Record {
    fn new() -> Self {
        Self { position: DVec3::NAN, corners: None }
    }

    fn set_property(&mut self, name: &str, property: Property) -> PropertyAccessResult {
        let coordinate = || match property {
            Property::Double(value) => value,
            _ => property.to_f32_lossy().map_or(f64::NAN, f64::from),
        };
        match name {
            "x" => self.position.x = coordinate(),
            "y" => self.position.y = coordinate(),
            "z" => self.position.z = coordinate(),
            "vertex_index" | "vertex_indices" => self.corners = property.to_u32_list(),
            _ => return PropertyAccessResult::Ignored,
        }
        PropertyAccessResult::Set
    }
}

pub(super) fn parse(bytes: &[u8]) -> Result<Polygons, Problem> {
    let decoded;
    let (head, body) = match split_header(bytes) {
        Some(parts) => parts,
        None => {
            // UTF-16 hides the header's end until it is decoded.
            decoded = text::decode(bytes);
            split_header(decoded.as_bytes())
                .ok_or_else(|| malformed("the header", "`end_header` is missing"))?
        }
    };
    let head = text::decode(head);
    let header = parse_header(&head)?;
    check_counts(&header, body.len())?;
    match header.encoding {
        Encoding::Ascii => ascii(&header, &text::decode(body), head.lines().count() + 1),
        _ => binary(&header, body),
    }
}

/// Splits after the line `end_header`.
fn split_header(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut end = 0;
    bytes.split_inclusive(|byte| b"\r\n".contains(byte)).find(|line| {
        end += line.len();
        line.trim_ascii() == b"end_header"
    })?;
    Some(bytes.split_at(end + usize::from(bytes[end - 1..].starts_with(b"\r\n"))))
}

fn parse_header(head: &str) -> Result<Header, Problem> {
    // The parser refuses blank and indented lines. Comments in their place keep its line numbers.
    let lines = head
        .lines()
        .map(str::trim)
        .map(|line| if line.is_empty() || line.starts_with("comment") { "comment" } else { line });
    let tidy: String = lines.flat_map(|line| [line, "\n"]).collect();
    let header = Parser::<Record>::new().read_ply_header(&mut tidy.as_bytes());
    header.map_err(|error| malformed("the header", error))
}

/// Every property takes at least a byte, which bounds the work that a header can ask for.
fn check_counts(header: &Header, mut bytes: usize) -> Result<(), Problem> {
    for ElementDef { name, count, properties } in header.elements.values() {
        let least = count.saturating_mul(properties.len().max(1));
        bytes = bytes.checked_sub(least).ok_or_else(|| {
            malformed("the header", format_args!("the file is too short for {count} of `{name}`"))
        })?;
        if name == "face" && *count > MAX_TRIANGLES
            || name == "vertex" && *count > 3 * MAX_TRIANGLES
        {
            return Err(Problem::TooLarge);
        }
    }
    Ok(())
}

const SURPLUS: &str = "there is more data than the header announces";

fn ascii(header: &Header, body: &str, first_line: usize) -> Result<Polygons, Problem> {
    let parser = Parser::new();
    let mut lines = body.lines().zip(first_line..).filter(|(line, _)| !line.trim().is_empty());
    let polygons = collect(header, |element| {
        let (line, number) = lines.next().ok_or("the file ends too soon")?;
        let record = parser.read_ascii_element(line, element);
        let record = record.or_else(|_| parser.read_ascii_element(&respell(line), element));
        record.map_err(|_| format!("line {number} does not match the header: `{line}`"))
    })?;
    match lines.next() {
        Some((_, number)) => Err(on_line(number, SURPLUS)),
        None => Ok(polygons),
    }
}

/// Rewrites numbers such as `.25`, `1.` and `nan`, which the parser refuses.
fn respell(line: &str) -> String {
    let words = line.split_whitespace().map(|word| match word.parse::<f64>() {
        Ok(number) if number.is_finite() => number.to_string(),
        // This overflows to infinity: harmless in a normal, refused later in a position.
        Ok(_) => "1e999".to_owned(),
        Err(_) => word.to_owned(),
    });
    words.collect::<Vec<_>>().join(" ")
}

fn binary(header: &Header, mut body: &[u8]) -> Result<Polygons, Problem> {
    let parser = Parser::new();
    let polygons = collect(header, |element| {
        let record = match header.encoding {
            Encoding::BinaryBigEndian => parser.read_big_endian_element(&mut body, element),
            _ => parser.read_little_endian_element(&mut body, element),
        };
        record.map_err(|error| error.to_string())
    })?;
    if !body.trim_ascii().is_empty() {
        return Err(malformed("the end", SURPLUS));
    }
    Ok(polygons)
}

fn collect(
    header: &Header,
    mut next: impl FnMut(&ElementDef) -> Result<Record, String>,
) -> Result<Polygons, Problem> {
    let mut polygons = Polygons::default();
    for element in header.elements.values() {
        for number in 1..=element.count {
            let here = |fault: &str| malformed(format_args!("{} {number}", element.name), fault);
            let record = next(element).map_err(|fault| here(&fault))?;
            if element.name == "vertex" {
                polygons.vertices.push(record.position);
            } else if element.name == "face" {
                let fault = "`vertex_indices` must be a list of whole numbers from 0 up";
                let corners = record.corners.ok_or_else(|| here(fault))?;
                polygons.sizes.push(corners.len());
                polygons.corners.extend(corners);
            }
        }
    }
    Ok(polygons)
}
