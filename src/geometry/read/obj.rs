//! Wavefront OBJ. Only positions and faces are read.

use glam::Vec3;

use super::{NOT_FINITE, Polygons, Problem, on_line};
use crate::text;

pub(super) fn parse(bytes: &[u8]) -> Result<Polygons, Problem> {
    let (mut polygons, mut statement) = (Polygons::default(), String::new());
    // A face may come before its vertices, so the highest index is checked last.
    let (mut highest, mut line_of_highest) = (0, 0);
    for (line, number) in text::decode(bytes).lines().chain([""]).zip(1..) {
        let line = line.split('#').next().unwrap_or_default().trim_end();
        statement.extend([line.trim_end_matches('\\'), " "]);
        if line.ends_with('\\') {
            continue;
        }
        let mut words = statement.split_whitespace();
        match words.next() {
            Some("v") => {
                let position = Vec3::from([(); 3].map(|()| coordinate(words.next())));
                if !position.is_finite() {
                    return Err(on_line(number, NOT_FINITE));
                }
                polygons.vertices.push(position.as_dvec3());
            }
            Some("f") => {
                let first = polygons.corners.len();
                for word in words {
                    let index = vertex_number(word, polygons.vertices.len())
                        .ok_or_else(|| on_line(number, &format!("`{word}` names no vertex")))?;
                    if index > highest {
                        highest = index;
                        line_of_highest = number;
                    }
                    polygons.corners.push(index - 1);
                }
                polygons.sizes.push(polygons.corners.len() - first);
            }
            _ => {}
        }
        statement.clear();
    }
    let count = polygons.vertices.len();
    if highest as usize > count {
        let fault = format!("index {highest} is past the last of {count} vertices");
        return Err(on_line(line_of_highest, &fault));
    }
    Ok(polygons)
}

fn coordinate(word: Option<&str>) -> f32 {
    word.and_then(|word| word.parse().ok()).unwrap_or(f32::NAN)
}

/// The number, from 1, of a face's corner. A negative one counts back from the last vertex so far.
fn vertex_number(word: &str, so_far: usize) -> Option<u32> {
    let written: i64 = word.split('/').next()?.parse().ok()?;
    let number = if written < 0 { so_far as i64 + 1 + written } else { written };
    u32::try_from(number).ok().filter(|&number| number > 0)
}
