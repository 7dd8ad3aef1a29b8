//! Reads the records that a PLY file's header declares, and collects the polygons among them.

use glam::DVec3;

use super::header::{Element, Encoding, Header, Role, split_header};
use super::number::{ByteOrder, NumberType, exact_u32};
use crate::geometry::mesh::triangle;
use crate::geometry::read::error::{Problem, in_header, malformed, on_line};
use crate::geometry::read::polygons::Polygons;
use crate::text;

const SURPLUS_DATA: &str = "there is more data than the header announces";
const BAD_INDICES: &str = "`vertex_indices` must be a list of whole numbers from 0 up";
const TRUNCATED: &str = "the file ends too soon";

/// The index that ends one triangle strip and starts the next.
const STRIP_RESTART: f64 = -1.0;

/// The values of one vertex, face or list of strips that the mesh needs.
#[derive(Default)]
struct Record {
    position: DVec3,
    indices: Vec<f64>,
}

impl Record {
    /// Overwrites the record with an element's properties. Returns `None` if `next_number` runs out,
    /// or if a list's length is not a whole number.
    fn read(
        &mut self,
        element: &Element,
        mut next_number: impl FnMut(NumberType) -> Option<f64>,
    ) -> Option<()> {
        self.position = DVec3::NAN;
        self.indices.clear();
        for property in &element.properties {
            let length = match property.length_type {
                Some(length_type) => exact_u32(next_number(length_type)?)?,
                None => 1,
            };
            for _ in 0..length {
                let value = next_number(property.value_type)?;
                match property.role {
                    Role::Coordinate(axis) => self.position[axis] = value,
                    Role::VertexIndices => self.indices.push(value),
                    Role::Unused => {}
                }
            }
        }
        Some(())
    }
}

pub(in crate::geometry::read) fn parse(bytes: &[u8]) -> Result<Polygons, Problem> {
    let decoded;
    let (header_bytes, body) = match split_header(bytes) {
        Some(parts) => parts,
        None => {
            // In UTF-16, the end of the header can be found only after decoding.
            decoded = text::decode(bytes);
            split_header(decoded.as_bytes()).ok_or_else(|| in_header("`end_header` is missing"))?
        }
    };
    let header_text = text::decode(header_bytes);
    let header = Header::parse(&header_text)?;
    header.check(body.len())?;
    match header.encoding {
        Encoding::Ascii => {
            let first_line = header_text.lines().count() + 1;
            parse_ascii(&header.elements, &text::decode(body), first_line)
        }
        Encoding::Binary(order) => parse_binary(&header.elements, body, order),
    }
}

fn parse_binary(
    elements: &[Element],
    mut body: &[u8],
    order: ByteOrder,
) -> Result<Polygons, Problem> {
    let polygons = collect_polygons(elements, &mut |element, record| {
        let outcome = record.read(element, |number_type| number_type.take(&mut body, order));
        outcome.ok_or_else(|| TRUNCATED.to_owned())
    })?;
    let is_rest_padding = body.iter().all(|&byte| byte == 0 || byte.is_ascii_whitespace());
    if is_rest_padding { Ok(polygons) } else { Err(malformed("the end", SURPLUS_DATA)) }
}

/// Each record is one line. `first_line` is the number, within the file, of the body's first line.
fn parse_ascii(elements: &[Element], body: &str, first_line: usize) -> Result<Polygons, Problem> {
    let all_lines = body.trim_end_matches(['\0', '\u{1a}']).lines().zip(first_line..);
    let mut lines = all_lines.filter(|(line, _)| !line.trim().is_empty());
    let polygons = collect_polygons(elements, &mut |element, record| {
        let (line, line_number) = lines.next().ok_or(TRUNCATED)?;
        let mut words = line.split_whitespace();
        let outcome = record.read(element, |number_type| Some(number_type.parse(words.next()?)));
        if outcome.is_none() || words.next().is_some() {
            return Err(format!("line {line_number} does not match the header: `{line}`"));
        }
        Ok(())
    })?;
    match lines.next() {
        Some((_, line_number)) => Err(on_line(line_number, SURPLUS_DATA)),
        None => Ok(polygons),
    }
}

/// Calls `read_record` for every record of every element, in the file's order.
fn collect_polygons(
    elements: &[Element],
    read_record: &mut dyn FnMut(&Element, &mut Record) -> Result<(), String>,
) -> Result<Polygons, Problem> {
    let mut polygons = Polygons::default();
    let mut record = Record::default();
    for element in elements {
        for number in 1..=element.count {
            let in_record = |reason: &str| malformed(&format!("{} {number}", element.name), reason);
            read_record(element, &mut record).map_err(|reason| in_record(&reason))?;
            match element.name.as_str() {
                "vertex" => polygons.vertices.push(record.position),
                "face" => add_face(&mut polygons, &record.indices).map_err(in_record)?,
                "tristrips" => add_strips(&mut polygons, &record.indices).map_err(in_record)?,
                _ => {}
            }
        }
    }
    Ok(polygons)
}

fn add_face(polygons: &mut Polygons, indices: &[f64]) -> Result<(), &'static str> {
    polygons.sizes.push(indices.len());
    for &index in indices {
        polygons.corners.push(exact_u32(index).ok_or(BAD_INDICES)?);
    }
    Ok(())
}

fn add_strips(polygons: &mut Polygons, indices: &[f64]) -> Result<(), &'static str> {
    for strip in indices.split(|&index| index == STRIP_RESTART) {
        for corners in triangle::of_strip(strip) {
            // A triangle that repeats a vertex serves only to join two strips.
            if triangle::has_distinct_vertices(&corners) {
                add_face(polygons, &corners)?;
            }
        }
    }
    Ok(())
}
