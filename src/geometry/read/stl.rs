//! STL, binary and ASCII. Normals are not read: they are often wrong, or not numbers.

use std::str::SplitWhitespace;

use glam::{DVec3, Vec3};

use super::error::{NOT_FINITE, Problem, in_header, on_line};
use super::limits::MAX_TRIANGLES;
use super::polygons::Polygons;
use crate::text;

/// The length of the free text at the start of a binary file.
const TITLE_BYTES: usize = 80;

/// The length of a binary facet: a normal, three corners and two spare bytes.
const FACET_BYTES: usize = 50;

pub(super) fn parse(bytes: &[u8]) -> Result<Polygons, Problem> {
    // A binary file may start with "solid" as an ASCII file does, so it is recognised by its size.
    let binary = Binary::new(bytes);
    if let Some(facets) = binary.as_ref().and_then(Binary::facets) {
        return parse_facets(facets);
    }
    let text = text::decode(bytes).to_ascii_lowercase();
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    if text.trim_start().starts_with("solid") && !text.contains('\0') {
        return parse_ascii(text);
    }
    let Some(Binary { declared, body }) = binary else {
        return Err(in_header("the file is too short to be an STL"));
    };
    let found = body.len() / FACET_BYTES;
    Err(in_header(&format!("it announces {declared} triangles, but the file holds {found}")))
}

/// The facets of a binary file that begins with `start`, if it has `size` bytes and room for them.
pub(super) fn binary_facet_count(start: &[u8], size: u64) -> Option<usize> {
    let Binary { declared, body } = Binary::new(start)?;
    let header_bytes = (start.len() - body.len()) as u64;
    (header_bytes + declared as u64 * FACET_BYTES as u64 <= size).then_some(declared)
}

/// A file, interpreted as binary STL.
struct Binary<'a> {
    /// The number of facets that the header declares.
    declared: usize,
    /// The bytes after the header.
    body: &'a [u8],
}

impl<'a> Binary<'a> {
    /// Returns `None` if the file is shorter than the header.
    fn new(bytes: &'a [u8]) -> Option<Self> {
        let (count, body) = bytes.get(TITLE_BYTES..)?.split_first_chunk()?;
        Some(Self { declared: u32::from_le_bytes(*count) as usize, body })
    }

    /// The bytes of the declared facets, if the file's size agrees with their number.
    fn facets(&self) -> Option<&'a [u8]> {
        let (facets, rest) =
            self.body.split_at_checked(self.declared.saturating_mul(FACET_BYTES))?;
        let size_agrees = rest.is_empty() || (self.declared > 0 && is_padding(rest));
        if size_agrees { Some(facets) } else { None }
    }
}

/// Whether the bytes after the last declared facet are padding, and not facets left uncounted.
fn is_padding(rest: &[u8]) -> bool {
    !rest.len().is_multiple_of(FACET_BYTES)
        || rest.is_ascii()
        || rest.iter().all(|&byte| byte == rest[0])
}

fn parse_facets(facets: &[u8]) -> Result<Polygons, Problem> {
    let count = facets.len() / FACET_BYTES;
    if count > MAX_TRIANGLES {
        return Err(Problem::TooManyTriangles);
    }
    Ok(Polygons {
        vertices: facets.chunks(FACET_BYTES).flat_map(facet_corners).collect(),
        corners: (0..3 * count as u32).collect(),
        sizes: vec![3; count],
    })
}

fn facet_corners(facet: &[u8]) -> [DVec3; 3] {
    let (floats, _spare_bytes) = facet.as_chunks();
    let float = |index: usize| f64::from(f32::from_le_bytes(floats[index]));
    // Floats 0 to 2 are the normal.
    [3, 6, 9].map(|first| DVec3::new(float(first), float(first + 1), float(first + 2)))
}

/// Reads every solid of a file, which must be in lower case.
fn parse_ascii(text: &str) -> Result<Polygons, Problem> {
    let mut polygons = Polygons::default();
    // The latest line of a solid that has not ended.
    let mut unfinished_line = None;
    for (line, line_number) in text.lines().zip(1..) {
        let mut words = line.split_whitespace();
        let Some(keyword) = words.next() else { continue };
        let ends_solid =
            keyword.starts_with("endsolid") || (keyword == "end" && words.next() == Some("solid"));
        if ends_solid {
            unfinished_line = None;
            continue;
        }
        unfinished_line = Some(line_number);
        match keyword {
            "vertex" => add_vertex(&mut polygons, words, line_number)?,
            "facet" => polygons.sizes.push(0),
            "outer" | "endloop" | "endfacet" | "end" | "color" => {}
            _ => {
                if !keyword.starts_with("solid") {
                    return Err(on_line(line_number, &format!("`{keyword}` is not a word of STL")));
                }
            }
        }
    }
    match unfinished_line {
        Some(line) => Err(on_line(line, "the file ends without `endsolid`")),
        None => Ok(polygons),
    }
}

/// Adds a corner to the current facet. `words` must be exactly three numbers.
fn add_vertex(polygons: &mut Polygons, words: SplitWhitespace, line: usize) -> Result<(), Problem> {
    let coordinates: Vec<f32> = words.map(|word| word.parse().unwrap_or(f32::NAN)).collect();
    let position = coordinates.try_into().map_or(Vec3::NAN, Vec3::from_array);
    if !position.is_finite() {
        return Err(on_line(line, NOT_FINITE));
    }
    let Some(facet_size) = polygons.sizes.last_mut() else {
        return Err(on_line(line, "a vertex comes before any `facet`"));
    };
    *facet_size += 1;
    polygons.corners.push(polygons.vertices.len() as u32);
    polygons.vertices.push(position.as_dvec3());
    Ok(())
}
