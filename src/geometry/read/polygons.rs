//! Checks the faces that a file gives, and turns them into a triangle mesh.

use glam::DVec3;

use super::error::{NOT_FINITE, Problem, malformed};
use super::limits::{MAX_CORNERS, MAX_TRIANGLES};
use crate::geometry::mesh::{Mesh, triangulate};

/// Faces as a file gives them, not yet checked.
#[derive(Default)]
pub(super) struct Polygons {
    pub vertices: Vec<DVec3>,
    /// Each face's vertex indices, one face after another.
    pub corners: Vec<u32>,
    /// How many corners each face has.
    pub sizes: Vec<usize>,
}

impl Polygons {
    pub fn into_mesh(self) -> Result<Mesh, Problem> {
        let Self { vertices, corners, sizes } = self;
        check_finite(&vertices)?;
        let triangle_count = sizes.iter().map(|size| size.saturating_sub(2)).sum();
        if triangle_count > MAX_TRIANGLES {
            return Err(Problem::TooManyTriangles);
        }
        let mut triangles = Vec::with_capacity(triangle_count);
        let mut remaining = corners.as_slice();
        for (face, size) in sizes.into_iter().enumerate() {
            let polygon = remaining.split_off(..size).expect("the sizes add up to the corners");
            if size < 3 {
                // A point or a line has no area.
                continue;
            }
            if let Err(reason) = check_polygon(polygon, vertices.len()) {
                return Err(malformed(&format!("face {}", face + 1), &reason));
            }
            triangulate(polygon, &vertices, &mut triangles);
        }
        if triangles.is_empty() {
            return Err(Problem::NoFaces);
        }
        Ok(Mesh { vertices, triangles })
    }
}

/// Checks that every coordinate is finite in single precision.
pub(super) fn check_finite(vertices: &[DVec3]) -> Result<(), Problem> {
    match vertices.iter().position(|vertex| !vertex.as_vec3().is_finite()) {
        Some(index) => Err(malformed(&format!("vertex {}", index + 1), NOT_FINITE)),
        None => Ok(()),
    }
}

fn check_polygon(polygon: &[u32], vertex_count: usize) -> Result<(), String> {
    let size = polygon.len();
    if size > MAX_CORNERS {
        return Err(format!("a face may have up to {MAX_CORNERS} corners, not {size}"));
    }
    match polygon.iter().find(|&&index| index as usize >= vertex_count) {
        Some(index) => Err(format!("index {index} is past the last of {vertex_count} vertices")),
        None => Ok(()),
    }
}
