//! Wavefront OBJ. Only positions and faces are read.

use std::str::SplitWhitespace;

use glam::Vec3;

use super::error::{NOT_FINITE, Problem, on_line};
use super::polygons::Polygons;
use crate::text;

pub(super) fn parse(bytes: &[u8]) -> Result<Polygons, Problem> {
    let mut parser = Parser::default();
    // A backslash at the end of a line continues the statement on the next line. The extra empty
    // line ends a statement that the file's last line continues.
    let mut statement = String::new();
    for (line, line_number) in text::decode(bytes).lines().chain([""]).zip(1..) {
        let without_comment = line.split('#').next().unwrap_or_default().trim_end();
        statement.push_str(without_comment.trim_end_matches('\\'));
        statement.push(' ');
        if without_comment.ends_with('\\') {
            continue;
        }
        let mut words = statement.split_whitespace();
        match words.next() {
            Some("v") => parser.add_vertex(words, line_number)?,
            Some("f") => parser.add_face(words, line_number)?,
            _ => {}
        }
        statement.clear();
    }
    parser.finish()
}

#[derive(Default)]
struct Parser {
    polygons: Polygons,
    /// The highest vertex number in any face. A face may come before its vertices, so this number is
    /// checked at the end of the file.
    max_vertex_number: u32,
    /// The line on which `max_vertex_number` first appears.
    line_of_max: usize,
}

impl Parser {
    fn add_vertex(&mut self, words: SplitWhitespace, line: usize) -> Result<(), Problem> {
        let mut position = Vec3::NAN;
        for (axis, word) in words.take(3).enumerate() {
            position[axis] = word.parse().unwrap_or(f32::NAN);
        }
        if !position.is_finite() {
            return Err(on_line(line, NOT_FINITE));
        }
        self.polygons.vertices.push(position.as_dvec3());
        Ok(())
    }

    fn add_face(&mut self, words: SplitWhitespace, line: usize) -> Result<(), Problem> {
        let mut size = 0;
        for word in words {
            let Some(number) = vertex_number(word, self.polygons.vertices.len()) else {
                return Err(on_line(line, &format!("`{word}` names no vertex")));
            };
            if number > self.max_vertex_number {
                self.max_vertex_number = number;
                self.line_of_max = line;
            }
            self.polygons.corners.push(number - 1);
            size += 1;
        }
        self.polygons.sizes.push(size);
        Ok(())
    }

    fn finish(self) -> Result<Polygons, Problem> {
        let Self { polygons, max_vertex_number, line_of_max } = self;
        let count = polygons.vertices.len();
        if max_vertex_number as usize > count {
            let reason = format!("index {max_vertex_number} is past the last of {count} vertices");
            return Err(on_line(line_of_max, &reason));
        }
        Ok(polygons)
    }
}

/// The vertex number, from 1, in a face's corner such as `3/1/2`. A negative number in the file counts
/// back from the last vertex so far.
fn vertex_number(corner: &str, vertices_so_far: usize) -> Option<u32> {
    let written: i64 = corner.split('/').next()?.parse().ok()?;
    let number = if written < 0 { vertices_so_far as i64 + 1 + written } else { written };
    u32::try_from(number).ok().filter(|&number| number > 0)
}
