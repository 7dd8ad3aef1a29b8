//! Indexed triangle meshes.

use glam::DVec3;

use super::triangle;
use crate::geometry::Bounds;

/// Triangles that share vertices.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Mesh {
    pub vertices: Vec<DVec3>,
    /// Indices into `vertices`, anticlockwise seen from outside.
    pub triangles: Vec<[u32; 3]>,
}

/// Where to put a mesh, and how large to make it.
#[derive(Clone, Copy)]
pub(crate) struct Fit {
    /// The centre that the bounding box is given.
    pub center: DVec3,
    /// The length that the bounding box's longest side is given.
    pub size: f64,
}

/// The translation and uniform scaling that give one mesh a [`Fit`].
#[derive(Clone, Copy)]
pub(crate) struct FitTransform {
    from: Fit,
    to: Fit,
}

impl FitTransform {
    pub fn new(mesh: &Mesh, to: Fit) -> Self {
        let bounds = mesh.bounds();
        let size = bounds.size().max_element().max(f64::MIN_POSITIVE);
        Self { from: Fit { center: bounds.center(), size }, to }
    }

    pub fn apply(&self, point: DVec3) -> DVec3 {
        self.to.center + (point - self.from.center) / self.from.size * self.to.size
    }
}

impl Mesh {
    /// The triangles of all the parts, in their order.
    pub fn joined(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut whole = Self::default();
        for part in parts {
            let first_vertex = whole.vertices.len() as u32;
            let renumbered = |corners: [u32; 3]| corners.map(|corner| first_vertex + corner);
            whole.triangles.extend(part.triangles.into_iter().map(renumbered));
            whole.vertices.extend(part.vertices);
        }
        whole
    }

    /// The smallest box around the triangles. Vertices that no triangle uses do not count.
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.triangles.iter().flat_map(|&indices| self.corners(indices)))
    }

    /// Centres the bounding box on `center`, and scales its longest side to `size`.
    pub fn fit(&mut self, center: DVec3, size: f64) {
        let transform = FitTransform::new(self, Fit { center, size });
        for vertex in &mut self.vertices {
            *vertex = transform.apply(*vertex);
        }
    }

    /// The volume that a closed mesh encloses; negative if the mesh is wound inside out.
    pub fn volume(&self) -> f64 {
        let apex = self.bounds().center();
        self.all_corners().map(|corners| triangle::cone_volume(corners, apex)).sum()
    }

    /// The total area of the triangles.
    pub fn area(&self) -> f64 {
        self.all_corners().map(|corners| triangle::vector_area(corners).length()).sum()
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
    pub fn corners(&self, triangle: [u32; 3]) -> [DVec3; 3] {
        triangle.map(|index| self.vertices[index as usize])
    }

    /// The positions of the vertices of the triangle that has this index.
    pub fn corners_of(&self, triangle: usize) -> [DVec3; 3] {
        self.corners(self.triangles[triangle])
    }

    /// The positions of every triangle's vertices.
    pub fn all_corners(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.triangles.iter().map(|&indices| self.corners(indices))
    }
}
