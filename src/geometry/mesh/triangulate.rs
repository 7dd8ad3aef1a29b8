//! Cuts polygons into triangles.

use glam::DVec3;

/// Adds triangles that cover a roughly flat polygon of three or more corners, and keep its winding.
///
/// A convex polygon becomes a fan. A fan over a concave polygon would reach outside it, so a concave
/// polygon has its ears clipped. If it crosses itself and runs out of ears, the rest becomes a fan.
pub(crate) fn triangulate(polygon: &[u32], vertices: &[DVec3], triangles: &mut Vec<[u32; 3]>) {
    if let [a, b, c] = *polygon {
        triangles.push([a, b, c]);
        return;
    }
    let mut ring = Ring::new(polygon, vertices);
    if !ring.is_convex() {
        ring.clip_ears(triangles);
    }
    let apex = ring.corners[0];
    for &[from, to] in ring.corners[1..].array_windows() {
        triangles.push([apex, from, to]);
    }
}

/// The part of a polygon that triangles do not cover yet.
struct Ring<'a> {
    /// Indices into `vertices`.
    corners: Vec<u32>,
    vertices: &'a [DVec3],
    /// The polygon's first corner. Positions are measured from it, to limit rounding errors.
    origin: DVec3,
    /// Twice the polygon's vector area.
    normal: DVec3,
}

impl<'a> Ring<'a> {
    fn new(polygon: &[u32], vertices: &'a [DVec3]) -> Self {
        let origin = vertices[polygon[0] as usize];
        let position = |corner: u32| vertices[corner as usize] - origin;
        let edges = polygon.array_windows();
        let normal = edges.map(|&[from, to]| position(from).cross(position(to))).sum();
        Self { corners: polygon.to_vec(), vertices, origin, normal }
    }

    fn position(&self, corner: u32) -> DVec3 {
        self.vertices[corner as usize] - self.origin
    }

    /// Positive if the triangle is wound as the polygon is, and zero if its corners are in line.
    fn orientation(&self, triangle: [u32; 3]) -> f64 {
        let [a, b, c] = triangle.map(|corner| self.position(corner));
        (b - a).cross(c - a).dot(self.normal)
    }

    /// Three consecutive corners, wrapping around.
    fn triangle_at(&self, start: usize) -> [u32; 3] {
        std::array::from_fn(|step| self.corners[(start + step) % self.corners.len()])
    }

    fn is_convex(&self) -> bool {
        (0..self.corners.len()).all(|start| self.orientation(self.triangle_at(start)) > 0.0)
    }

    /// An ear is a convex corner whose triangle contains no other corner.
    fn is_ear(&self, triangle: [u32; 3]) -> bool {
        self.orientation(triangle) > 0.0
            && !self.corners.iter().any(|&corner| self.contains(triangle, corner))
    }

    /// Whether a corner lies in a triangle or on its edges, other than at one of its vertices.
    fn contains(&self, triangle: [u32; 3], corner: u32) -> bool {
        let [a, b, c] = triangle;
        self.orientation([a, b, corner]) >= 0.0
            && self.orientation([b, c, corner]) >= 0.0
            && self.orientation([c, a, corner]) >= 0.0
            && triangle.iter().all(|&vertex| self.position(vertex) != self.position(corner))
    }

    /// Moves ears into `triangles` until one triangle is left, or no ear is.
    fn clip_ears(&mut self, triangles: &mut Vec<[u32; 3]>) {
        let mut search_from = 0;
        while self.corners.len() > 3 {
            let mut starts = search_from..search_from + self.corners.len();
            let Some(start) = starts.find(|&start| self.is_ear(self.triangle_at(start))) else {
                break;
            };
            triangles.push(self.triangle_at(start));
            let tip = (start + 1) % self.corners.len();
            self.corners.remove(tip);
            search_from = tip;
        }
    }
}
