//! STL, binary and ASCII. Normals are not read: they are often wrong, or not numbers.

use glam::{DVec3, Vec3};

use super::{MAX_TRIANGLES, NOT_FINITE, Polygons, Problem, in_header, on_line};
use crate::text;

const TITLE_BYTES: usize = 80;

/// A normal, three corners and two spare bytes.
const FACET_BYTES: usize = 50;

pub(super) fn parse(bytes: &[u8]) -> Result<Polygons, Problem> {
    // A binary file may start with "solid" too, so its size tells it.
    let binary = bytes.get(TITLE_BYTES..).and_then(<[u8]>::split_first_chunk);
    let binary = binary.map(|(count, facets)| (u32::from_le_bytes(*count) as usize, facets));
    if let Some((declared, facets)) = binary
        && let Some((facets, rest)) = facets.split_at_checked(declared.saturating_mul(FACET_BYTES))
        && (rest.is_empty() || declared > 0 && is_padding(rest))
    {
        if declared > MAX_TRIANGLES {
            return Err(Problem::TooLarge);
        }
        let vertices = facets.chunks(FACET_BYTES).flat_map(corners).collect();
        let corners = (0..3 * declared as u32).collect();
        return Ok(Polygons { vertices, corners, sizes: vec![3; declared] });
    }
    let text = text::decode(bytes).to_ascii_lowercase();
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    if text.trim_start().starts_with("solid") && !text.contains('\0') {
        return ascii(text);
    }
    let (declared, facets) =
        binary.ok_or_else(|| in_header("the file is too short to be an STL"))?;
    let found = facets.len() / FACET_BYTES;
    Err(in_header(&format!("it announces {declared} triangles, but the file holds {found}")))
}

/// Whether the bytes after the last announced facet are padding, and not facets left uncounted.
fn is_padding(rest: &[u8]) -> bool {
    !rest.len().is_multiple_of(FACET_BYTES)
        || rest.is_ascii()
        || rest.iter().all(|&byte| byte == rest[0])
}

fn corners(facet: &[u8]) -> [DVec3; 3] {
    let (numbers, _) = facet.as_chunks();
    [3, 6, 9].map(|first| {
        Vec3::from([0, 1, 2].map(|axis| f32::from_le_bytes(numbers[first + axis]))).as_dvec3()
    })
}

/// Reads every solid of the file.
fn ascii(text: &str) -> Result<Polygons, Problem> {
    let mut polygons = Polygons::default();
    // The last line of a solid that has not ended.
    let mut unfinished = None;
    for (line, number) in text.lines().zip(1..) {
        let mut words = line.split_whitespace();
        let Some(keyword) = words.next() else { continue };
        unfinished = Some(number);
        match keyword {
            "vertex" => {
                let numbers: Vec<f32> =
                    words.map(|word| word.parse().unwrap_or(f32::NAN)).collect();
                let position = numbers.try_into().map_or(Vec3::NAN, Vec3::from_array);
                if !position.is_finite() {
                    return Err(on_line(number, NOT_FINITE));
                }
                let Some(size) = polygons.sizes.last_mut() else {
                    return Err(on_line(number, "a vertex comes before any `facet`"));
                };
                *size += 1;
                polygons.corners.push(polygons.vertices.len() as u32);
                polygons.vertices.push(position.as_dvec3());
            }
            "facet" => polygons.sizes.push(0),
            "end" if words.next() == Some("solid") => unfinished = None,
            _ if keyword.starts_with("endsolid") => unfinished = None,
            "outer" | "endloop" | "endfacet" | "end" | "color" => {}
            _ if keyword.starts_with("solid") => {}
            _ => return Err(on_line(number, &format!("`{keyword}` is not a word of STL"))),
        }
    }
    match unfinished {
        Some(line) => Err(on_line(line, "the file ends without `endsolid`")),
        None => Ok(polygons),
    }
}
