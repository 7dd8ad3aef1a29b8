//! Wavefront OBJ.

use glam::DVec3;

use super::{NOT_FINITE, Polygons, Problem, malformed, on_line};
use crate::text;

pub(super) fn parse(bytes: &[u8]) -> Result<Polygons, Problem> {
    let geometry = geometry_only(&text::decode(bytes))?;
    let no_materials = |_: &_| Err(tobj::LoadError::OpenFileFailed);
    let (models, _) =
        tobj::load_obj_buf(&mut geometry.as_bytes(), &Default::default(), no_materials)
            .map_err(|error| malformed("the faces", error))?;
    // With no groups left there is one model at most.
    let mesh = models.into_iter().next().map(|model| model.mesh).unwrap_or_default();
    let sizes = if mesh.face_arities.is_empty() {
        vec![3; mesh.indices.len() / 3]
    } else {
        mesh.face_arities.iter().map(|&size| size as usize).collect()
    };
    let (positions, _) = mesh.positions.as_chunks::<3>();
    let vertices = positions.iter().map(|p| DVec3::from(p.map(f64::from))).collect();
    Ok(Polygons { vertices, corners: mesh.indices, sizes })
}

/// Keeps the positions and the faces' position indices, and checks them.
///
/// The parser names no line in its errors, and refuses files over colours, texture coordinates and
/// trailing comments that do not matter here.
fn geometry_only(text: &str) -> Result<String, Problem> {
    let mut kept = Geometry::default();
    let mut statement = String::new();
    for (line, number) in text.lines().chain([""]).zip(1..) {
        let line = line.split('#').next().unwrap_or_default().trim_end();
        statement.push_str(line.trim_end_matches('\\'));
        statement.push(' ');
        if line.ends_with('\\') {
            continue;
        }
        let mut words = statement.split_whitespace();
        match words.next() {
            Some("v") => kept.add_vertex(words, number)?,
            Some("f") => kept.add_face(words, number)?,
            _ => {}
        }
        statement.clear();
    }
    if kept.highest > kept.vertices {
        let fault =
            format!("index {} is past the last of {} vertices", kept.highest, kept.vertices);
        return Err(on_line(kept.line_of_highest, fault));
    }
    Ok(kept.text)
}

#[derive(Default)]
struct Geometry {
    text: String,
    vertices: i64,
    /// The highest index so far. A face may come before its vertices.
    highest: i64,
    line_of_highest: usize,
}

impl Geometry {
    fn add_vertex<'a>(
        &mut self,
        mut words: impl Iterator<Item = &'a str>,
        line: usize,
    ) -> Result<(), Problem> {
        self.text.push('v');
        for _ in 0..3 {
            let word = words.next().filter(|word| word.parse().is_ok_and(f32::is_finite));
            self.text.extend([" ", word.ok_or_else(|| on_line(line, NOT_FINITE))?]);
        }
        self.text.push('\n');
        self.vertices += 1;
        Ok(())
    }

    fn add_face<'a>(
        &mut self,
        words: impl Iterator<Item = &'a str>,
        line: usize,
    ) -> Result<(), Problem> {
        self.text.push('f');
        let mut corners = 0;
        for word in words {
            let position = word.split('/').next().unwrap_or_default();
            let index =
                position.parse().ok().filter(|&index: &i64| index != 0 && index >= -self.vertices);
            let index =
                index.ok_or_else(|| on_line(line, format_args!("`{word}` names no vertex")))?;
            if index > self.highest {
                (self.highest, self.line_of_highest) = (index, line);
            }
            self.text.extend([" ", position]);
            corners += 1;
        }
        if corners < 3 {
            return Err(on_line(line, "a face needs at least 3 corners"));
        }
        self.text.push('\n');
        Ok(())
    }
}
