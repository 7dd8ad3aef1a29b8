//! The marching-cubes surface of the solids, and the closest point on it.

use std::collections::HashMap;

use glam::{DMat3, DVec3};

use crate::geometry::{Bvh, Mesh, contour, outline};
use crate::grid::Site;
use crate::solids::Solids;

/// Triangles in cell units. A 2D outline's segment is the base, in z = 0, of an upright triangle.
pub(crate) struct Surface {
    #[deprecated(note = "use mesh()")]
    pub mesh: Mesh,
    bvh: Bvh,
    /// The angle-weighted normal of each vertex `[v, v]` and edge `[low, high]`. It tells inside
    /// from outside wherever that feature is the closest (Bærentzen and Aanæs 2005).
    normals: HashMap<[u32; 2], DVec3>,
}

/// The point of the surface that is closest to some point `x`.
pub(crate) struct Foot {
    pub point: DVec3,
    /// Negative inside.
    pub distance: f64,
    /// The gradient of `distance` by `x`.
    pub normal: DVec3,
    /// The Jacobian of `point` by `x`: the projection on the closest face, edge or vertex.
    pub jacobian: DMat3,
    pub triangle: [u32; 3],
    pub barycentric: [f64; 3],
}

impl Surface {
    pub fn new<const D: usize>(solids: &Solids<D>) -> Self {
        let distance = solids.grid.view(Site::Node, &solids.distance);
        let mut mesh = Mesh::default();
        if D == 3 {
            mesh = contour(distance);
        } else {
            let mut known = HashMap::new();
            for [from, to] in outline(distance) {
                mesh.triangles.push([from.extend(0.0), to.extend(0.0), from.extend(1.0)].map(
                    |vertex| {
                        *known.entry(vertex.to_array().map(f64::to_bits)).or_insert_with(|| {
                            mesh.vertices.push(vertex);
                            mesh.vertices.len() as u32 - 1
                        })
                    },
                ));
            }
        }
        let mut normals = HashMap::<_, DVec3>::new();
        for &triangle in &mesh.triangles {
            let corners = triangle.map(|vertex| mesh.vertices[vertex as usize]);
            let normal = area_normal(corners).normalize_or_zero();
            for n in 0..3 {
                let [here, next] = [triangle[n], triangle[(n + 1) % 3]];
                let [a, b] = [1, 2].map(|step| corners[(n + step) % 3] - corners[n]);
                let angle = if D == 3 { a.cross(b).length().atan2(a.dot(b)) } else { 1.0 };
                *normals.entry([here, here]).or_default() += angle * normal;
                *normals.entry([here.min(next), here.max(next)]).or_default() += normal;
            }
        }
        Self { bvh: Bvh::new(&mesh), mesh, normals }
    }

    #[inline(always)]
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    pub fn corners(&self, triangle: [u32; 3]) -> [DVec3; 3] {
        triangle.map(|vertex| self.mesh.vertices[vertex as usize])
    }

    /// The closest point, if there is one `within` that many cells.
    pub fn foot(&self, x: DVec3, within: f64) -> Option<Foot> {
        let closest = self.bvh.closest(x, within)?;
        let triangle = self.mesh.triangles[closest.triangle];
        let mut feature = (0..3).filter(|&n| closest.barycentric[n] != 0.0).map(|n| triangle[n]);
        let (outward, jacobian) = match (feature.next()?, feature.next(), feature.next()) {
            (vertex, None, _) => (self.normals[&[vertex, vertex]], DMat3::ZERO),
            (a, Some(b), None) => {
                let along = self.mesh.vertices[a as usize] - self.mesh.vertices[b as usize];
                (self.normals[&[a.min(b), a.max(b)]], projection(along))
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
        Some(Foot {
            point: closest.point,
            distance,
            normal,
            jacobian,
            triangle,
            barycentric: closest.barycentric,
        })
    }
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
