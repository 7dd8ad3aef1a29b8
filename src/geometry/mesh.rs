//! Indexed triangle meshes.

use std::collections::HashMap;

use glam::DVec3;

use super::{Bounds, triangle};

/// Triangles that share vertices.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Mesh {
    /// Positions.
    pub vertices: Vec<DVec3>,
    /// Indices into `vertices`, anticlockwise seen from outside.
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// The smallest box around the triangles. Vertices that none of them uses do not count.
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.triangles.iter().flat_map(|&t| self.corners(t)))
    }

    /// Centres the bounding box on `center` and scales its longest side to `size`.
    pub fn fit(&mut self, center: DVec3, size: f64) {
        let bounds = self.bounds();
        if bounds.is_empty() {
            return;
        }
        let longest = bounds.size().max_element().max(f64::MIN_POSITIVE);
        for vertex in &mut self.vertices {
            *vertex = center + (*vertex - bounds.center()) / longest * size;
        }
    }

    /// The volume that a closed mesh encloses; negative if it is wound inside out.
    pub fn volume(&self) -> f64 {
        let apex = self.bounds().center();
        let cone = |&t| triangle::cone_volume(self.corners(t), apex);
        self.triangles.iter().map(cone).sum()
    }

    /// Unit normals, weighted by area. A vertex with no area around it gets +z.
    pub fn vertex_normals(&self) -> Vec<DVec3> {
        let mut sums = vec![DVec3::ZERO; self.vertices.len()];
        for &indices in &self.triangles {
            let area = triangle::vector_area(self.corners(indices));
            for index in indices {
                sums[index as usize] += area;
            }
        }
        sums.iter().map(|sum| sum.normalize_or(DVec3::Z)).collect()
    }

    /// The positions of a triangle's vertices.
    pub(crate) fn corners(&self, triangle: [u32; 3]) -> [DVec3; 3] {
        triangle.map(|index| self.vertices[index as usize])
    }

    /// Merges equal vertices and drops the triangles that collapse.
    pub(super) fn weld(&mut self) {
        let mut known = HashMap::new();
        let mut vertices = Vec::new();
        let mut merge = |vertex: DVec3| {
            // Adding zero turns -0 into +0.
            let bits = (vertex + 0.0).to_array().map(f64::to_bits);
            *known.entry(bits).or_insert_with(|| {
                vertices.push(vertex);
                vertices.len() as u32 - 1
            })
        };
        let merged: Vec<u32> = self.vertices.iter().map(|&vertex| merge(vertex)).collect();
        self.vertices = vertices;
        self.triangles.retain_mut(|triangle| {
            *triangle = triangle.map(|index| merged[index as usize]);
            triangle::is_proper(triangle)
        });
    }
}
