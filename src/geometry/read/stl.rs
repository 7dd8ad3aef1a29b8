//! STL, binary and ASCII.

use std::io::Cursor;

use glam::Vec3;

use super::{MAX_TRIANGLES, Polygons, Problem, malformed, on_line};
use crate::text;

const TITLE_BYTES: usize = 80;
const FACET_BYTES: usize = 50;

pub(super) fn parse(bytes: &[u8]) -> Result<Polygons, Problem> {
    // A binary file may start with "solid" too, so its size tells it. Some writers pad the end.
    let counts = bytes
        .get(TITLE_BYTES..)
        .and_then(<[u8]>::split_first_chunk)
        .map(|(count, facets)| (u32::from_le_bytes(*count) as usize, facets.len() / FACET_BYTES));
    if let Some((declared, present)) = counts
        && declared == present
    {
        return binary(bytes, declared);
    }
    let text = text::decode(bytes).to_ascii_lowercase();
    match counts {
        _ if text.trim_start().starts_with("solid")
            && !text.trim_end_matches('\0').contains('\0') =>
        {
            ascii(&text)
        }
        Some((declared, present)) => Err(malformed(
            "the header",
            format_args!("it announces {declared} triangles, but the file holds {present}"),
        )),
        None => Err(malformed("the header", "the file is too short to be an STL")),
    }
}

fn binary(bytes: &[u8], count: usize) -> Result<Polygons, Problem> {
    if count > MAX_TRIANGLES {
        return Err(Problem::TooLarge);
    }
    let untitled = [&[b'\n'; TITLE_BYTES], &bytes[TITLE_BYTES..]].concat();
    facets(&untitled, |index| format!("triangle {}", index + 1))
}

/// Joins the file's solids into one, since the parser stops after the first, and blanks the
/// normals, which are unused and often not numbers.
fn ascii(text: &str) -> Result<Polygons, Problem> {
    let mut joined = String::from("solid all\n");
    let mut facet_lines = Vec::new();
    let mut unfinished = None;
    for (line, number) in text.trim_end_matches('\0').lines().map(str::trim).zip(1..) {
        if line.starts_with("endsolid") || line.starts_with("end solid") {
            unfinished = None;
        } else if line.starts_with("facet") {
            joined.push_str("facet normal 0 0 0\n");
            facet_lines.push(number);
        } else if !line.is_empty() && !line.starts_with("solid") {
            joined.extend([line, "\n"]);
            unfinished = Some(number);
        }
    }
    joined.push_str("endsolid\n");
    let polygons = facets(joined.as_bytes(), |index| match facet_lines.get(index) {
        Some(line) => format!("near the facet on line {line}"),
        None => "after the last facet".to_owned(),
    })?;
    match unfinished {
        Some(line) => Err(on_line(line, "the file ends without `endsolid`")),
        None => Ok(polygons),
    }
}

/// `place` says where the facet with a given index is.
fn facets(bytes: &[u8], place: impl Fn(usize) -> String) -> Result<Polygons, Problem> {
    let mut source = Cursor::new(bytes);
    let mut vertices = Vec::new();
    let reader =
        stl_io::create_stl_reader(&mut source).map_err(|error| malformed("the header", error))?;
    for (index, facet) in reader.enumerate() {
        let facet = facet.map_err(|error| malformed(place(index), error))?;
        vertices.extend(facet.vertices.map(|vertex| Vec3::from(vertex.0).as_dvec3()));
    }
    Ok(Polygons {
        corners: (0..vertices.len() as u32).collect(),
        sizes: vec![3; vertices.len() / 3],
        vertices,
    })
}
