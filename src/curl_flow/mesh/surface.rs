//! The marching-cubes surface of the solids, and the closest point on it.

use std::collections::HashMap;

use glam::{DMat3, DVec2, DVec3};

use super::candidates::{Candidates, MAX_DISTANCE, Nearest};
use crate::geometry::{Bvh, Mesh, contour, outline};
use crate::grid::Site;
use crate::solids::Solids;

/// For a point that lies less than this many cells beyond a triangle's edge, single precision cannot
/// tell whether the next triangle is nearer.
const MIN_RESOLVED_OVERHANG: f64 = 1e-3;

/// Triangles in cell units. A 2D outline's segment is the base, in z = 0, of an upright triangle.
pub(crate) struct Surface {
    mesh: Mesh,
    bvh: Bvh,
    candidates: Candidates,
    /// The closest feature's pseudonormal tells inside from outside (Bærentzen and Aanæs 2005).
    normals: Pseudonormals,
}

/// Sums of the unit normals of the triangles that meet at a vertex or an edge.
struct Pseudonormals {
    at_vertices: Vec<DVec3>,
    /// For each triangle, those of the edges opposite its three corners.
    at_edges: Vec<[DVec3; 3]>,
}

/// The point of the surface that is closest to some point `x`.
pub(crate) struct ClosestPoint {
    pub point: DVec3,
    /// Negative inside.
    pub distance: f64,
    /// The gradient of `distance` with respect to `x`.
    pub normal: DVec3,
    /// The Jacobian of `point` with respect to `x`: the projection on the closest face, edge or vertex.
    pub jacobian: DMat3,
    pub triangle: [u32; 3],
    pub barycentric: [f64; 3],
}

impl Surface {
    pub fn new<const D: usize>(solids: &Solids<D>) -> Self {
        let distance = solids.grid().view(Site::Node, solids.distance());
        let mesh = if D == 3 { contour(distance) } else { upright_triangles(outline(distance)) };
        let normals = pseudonormals(&mesh, D);
        let candidates = Candidates::new(solids.grid().cells());
        Self { bvh: Bvh::new(&mesh), mesh, candidates, normals }
    }

    #[inline(always)]
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    pub fn corners(&self, triangle: [u32; 3]) -> [DVec3; 3] {
        triangle.map(|vertex| self.mesh.vertices[vertex as usize])
    }

    /// The closest point, if there is one `within` that many cells, which is at most 2.
    pub fn closest_point(&self, x: DVec3, within: f64) -> Option<ClosestPoint> {
        debug_assert!(within <= MAX_DISTANCE);
        let closest = match self.candidates.nearest(&self.mesh, &self.bvh, x, within) {
            Nearest::Triangle(number) => {
                let closest = self.mesh.closest_on(number, x);
                let is_on_edge = (0..3).any(|n| closest.barycentric[n] == 0.0);
                let is_near_tie = is_on_edge && {
                    let normal = area_normal(self.mesh.corners_of(number));
                    (x - closest.point).cross(normal).length_squared()
                        <= MIN_RESOLVED_OVERHANG.powi(2) * normal.length_squared()
                };
                if is_near_tie { self.bvh.closest(x, within)? } else { closest }
            }
            Nearest::TooFar => return None,
            Nearest::Unknown => self.bvh.closest(x, within)?,
        };
        let triangle = self.mesh.triangles[closest.triangle];
        // The corners with any weight span the closest feature: a vertex, an edge or the face.
        let mut feature = (0..3).filter(|&n| closest.barycentric[n] != 0.0);
        let (outward, jacobian) = match (feature.next()?, feature.next(), feature.next()) {
            (corner, None, _) => (self.normals.at_vertices[triangle[corner] as usize], DMat3::ZERO),
            (a, Some(b), None) => {
                let corners = self.corners(triangle);
                let opposite = 3 - a - b;
                (
                    self.normals.at_edges[closest.triangle][opposite],
                    projection(corners[a] - corners[b]),
                )
            }
            _ => {
                let normal = area_normal(self.corners(triangle));
                (normal, DMat3::IDENTITY - projection(normal))
            }
        };
        let away = x - closest.point;
        let distance = closest.distance.copysign(away.dot(outward));
        let normal =
            if closest.distance > 1e-9 { away / distance } else { outward.normalize_or_zero() };
        Some(ClosestPoint {
            point: closest.point,
            distance,
            normal,
            jacobian,
            triangle,
            barycentric: closest.barycentric,
        })
    }
}

/// One triangle for each segment of a 2D outline, with equal vertices merged.
fn upright_triangles(segments: impl IntoIterator<Item = [DVec2; 2]>) -> Mesh {
    let mut mesh = Mesh::default();
    let mut vertex_numbers = HashMap::new();
    for [from, to] in segments {
        let corners = [from.extend(0.0), to.extend(0.0), from.extend(1.0)];
        let triangle = corners.map(|corner| {
            let key = corner.to_array().map(f64::to_bits);
            *vertex_numbers.entry(key).or_insert_with(|| {
                mesh.vertices.push(corner);
                mesh.vertices.len() as u32 - 1
            })
        });
        mesh.triangles.push(triangle);
    }
    mesh
}

/// In 3D a vertex weights each triangle by its angle there.
fn pseudonormals(mesh: &Mesh, dimension: usize) -> Pseudonormals {
    let opposite_edge = |triangle: [u32; 3], corner: usize| {
        let [a, b] = [triangle[(corner + 1) % 3], triangle[(corner + 2) % 3]];
        [a.min(b), a.max(b)]
    };
    let mut at_vertices = vec![DVec3::ZERO; mesh.vertices.len()];
    let mut by_edge = HashMap::<_, DVec3>::new();
    for &triangle in &mesh.triangles {
        let corners = triangle.map(|vertex| mesh.vertices[vertex as usize]);
        let normal = area_normal(corners).normalize_or_zero();
        for n in 0..3 {
            let to_next = corners[(n + 1) % 3] - corners[n];
            let to_previous = corners[(n + 2) % 3] - corners[n];
            let weight = if dimension == 3 {
                to_next.cross(to_previous).length().atan2(to_next.dot(to_previous))
            } else {
                1.0
            };
            at_vertices[triangle[n] as usize] += weight * normal;
            *by_edge.entry(opposite_edge(triangle, n)).or_default() += normal;
        }
    }
    let of_triangle = |&triangle| [0, 1, 2].map(|n| by_edge[&opposite_edge(triangle, n)]);
    Pseudonormals { at_vertices, at_edges: mesh.triangles.iter().map(of_triangle).collect() }
}

/// The normal whose length is twice the triangle's area.
pub(super) fn area_normal([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a)
}

/// The matrix that projects on a direction.
fn projection(direction: DVec3) -> DMat3 {
    let unit = direction.normalize_or_zero();
    DMat3::from_cols(unit * unit.x, unit * unit.y, unit * unit.z)
}
