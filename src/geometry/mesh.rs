//! Indexed triangle meshes.

use glam::DVec3;

use super::{Bounds, triangle};

/// Triangles that share vertices.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Mesh {
    pub vertices: Vec<DVec3>,
    /// Indices into `vertices`, anticlockwise seen from outside.
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// The smallest box around the triangles. Vertices that none of them uses do not count.
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.triangles.iter().flat_map(|&t| self.corners(t)))
    }

    /// The map that centres the bounding box on `center` and scales its longest side to `size`.
    pub fn fitting(
        &self,
        center: DVec3,
        size: f64,
    ) -> impl Fn(DVec3) -> DVec3 + Send + Sync + use<> {
        let bounds = self.bounds();
        let longest = bounds.size().max_element().max(f64::MIN_POSITIVE);
        move |vertex| center + (vertex - bounds.center()) / longest * size
    }

    /// Applies [`Self::fitting`].
    pub fn fit(&mut self, center: DVec3, size: f64) {
        let fitting = self.fitting(center, size);
        self.vertices.iter_mut().for_each(|vertex| *vertex = fitting(*vertex));
    }

    /// The volume that a closed mesh encloses; negative if it is wound inside out.
    pub fn volume(&self) -> f64 {
        let apex = self.bounds().center();
        let cone = |&t| triangle::cone_volume(self.corners(t), apex);
        self.triangles.iter().map(cone).sum()
    }

    /// The area of all the triangles.
    pub fn area(&self) -> f64 {
        self.triangles.iter().map(|&t| triangle::vector_area(self.corners(t)).length()).sum()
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
}
