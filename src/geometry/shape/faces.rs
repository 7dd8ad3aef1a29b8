//! The smooth faces of a shape's primitives and meshes, near a query point.

use glam::{DVec2, DVec3};

use super::Shape;
use super::primitives::{Cylindrical, nearest_on_circle, nearest_on_segment, polygon_edges};
use crate::geometry::mesh::{Enclosure, triangle};
use crate::grid::Direction;

/// One smooth piece of a surface, described where it comes nearest to a query point.
#[derive(Clone, Copy)]
pub(super) struct Face {
    /// The point of the face that is nearest to the query point.
    pub closest: DVec3,
    /// A point of the face beside `closest`, at least [`FaceQuery::inset`] from the face's rim.
    pub interior: DVec3,
    /// A unit normal, which may point to either side.
    pub normal: DVec3,
    pub is_flat: bool,
}

impl Face {
    fn flat(closest: DVec3, interior: DVec3, normal: DVec3) -> Self {
        Self { closest, interior, normal, is_flat: true }
    }

    fn curved(closest: DVec3, interior: DVec3, normal: DVec3) -> Self {
        Self { closest, interior, normal, is_flat: false }
    }
}

/// Where to look for faces.
#[derive(Clone, Copy)]
pub(super) struct FaceQuery {
    pub point: DVec3,
    /// Meshes that are farther from `point` than this give no face.
    pub limit: f64,
    /// How far from its face's rim each [`Face::interior`] lies.
    pub inset: f64,
}

impl FaceQuery {
    /// Adds all faces of every primitive in the shape, and the nearest face of each mesh.
    pub fn collect(self, shape: &Shape, faces: &mut Vec<Face>) {
        match *shape {
            Shape::Sphere { center, radius } => faces.push(self.sphere_face(center, radius)),
            Shape::Box { min, max } => self.add_box_faces(min, max, faces),
            Shape::Cylinder { from, to, radius } => {
                faces.extend(self.cylinder_faces(from, to, radius));
            }
            Shape::Torus { center, axis, major_radius, minor_radius } => {
                let tube_center = nearest_on_circle(center, axis, major_radius, self.point);
                faces.push(self.sphere_face(tube_center, minor_radius));
            }
            Shape::HalfSpace { point: origin, normal } => {
                let normal = normal.normalize_or(DVec3::Y);
                let closest = self.point - (self.point - origin).project_onto_normalized(normal);
                faces.push(Face::flat(closest, closest, normal));
            }
            Shape::Polygon { ref points } => self.add_polygon_faces(points, faces),
            Shape::Mesh(ref solid) => {
                if let Some(face) = self.mesh_face(solid.enclosure()) {
                    faces.push(face);
                }
            }
            Shape::Union(_) | Shape::Intersection(_) | Shape::Difference(_) | Shape::Invert(_) => {
                for child in shape.children() {
                    self.collect(child, faces);
                }
            }
            Shape::Transform { ref shape, scale, rotation, translation } => {
                let local = Self {
                    point: rotation.inverse() * (self.point - translation) / scale,
                    limit: self.limit / scale,
                    inset: self.inset / scale,
                };
                let first_added = faces.len();
                local.collect(shape, faces);
                for face in &mut faces[first_added..] {
                    face.closest = rotation * face.closest * scale + translation;
                    face.interior = rotation * face.interior * scale + translation;
                    face.normal = rotation * face.normal;
                }
            }
        }
    }

    fn sphere_face(self, center: DVec3, radius: f64) -> Face {
        let normal = (self.point - center).normalize_or(DVec3::X);
        let closest = center + radius * normal;
        Face::curved(closest, closest, normal)
    }

    fn add_box_faces(self, min: DVec3, max: DVec3, faces: &mut Vec<Face>) {
        let clamp_to_box = |inset: f64| self.point.max(min + inset).min(max - inset);
        for side in Direction::all::<3>() {
            let axis = side.axis();
            let level = if side.is_upper() { max[axis] } else { min[axis] };
            if !level.is_finite() {
                continue;
            }
            let mut closest = clamp_to_box(0.0);
            closest[axis] = level;
            let mut interior = clamp_to_box(self.inset);
            interior[axis] = level;
            faces.push(Face::flat(closest, interior, DVec3::AXES[axis]));
        }
    }

    /// The two caps and the side.
    fn cylinder_faces(self, from: DVec3, to: DVec3, radius: f64) -> [Face; 3] {
        let point = Cylindrical::new(from, to - from, self.point);
        let length = from.distance(to);
        let on_cap = |height: f64, inset: f64| point.at(height, point.radius.min(radius - inset));
        let on_side = |inset: f64| point.at(point.height.max(inset).min(length - inset), radius);
        [
            Face::flat(on_cap(0.0, 0.0), on_cap(0.0, self.inset), point.axis),
            Face::flat(on_cap(length, 0.0), on_cap(length, self.inset), point.axis),
            Face::curved(on_side(0.0), on_side(self.inset), point.outward),
        ]
    }

    fn add_polygon_faces(self, points: &[DVec2], faces: &mut Vec<Face>) {
        for (from, to) in polygon_edges(points, self.point.z) {
            if from == to {
                continue;
            }
            let closest = nearest_on_segment(from, to, self.point);
            let interior = closest.move_towards(from.midpoint(to), self.inset);
            let normal = (to - from).cross(DVec3::Z).normalize_or(DVec3::X);
            faces.push(Face::flat(closest, interior, normal));
        }
    }

    /// The surface at the mesh's nearest triangle, if that is within the limit.
    fn mesh_face(self, enclosure: &Enclosure) -> Option<Face> {
        let half_thickness = enclosure.half_thickness();
        let closest = enclosure.closest(self.point, self.limit + half_thickness)?;
        let corners = enclosure.mesh().corners_of(closest.triangle);
        let normal = triangle::vector_area(corners).normalize_or(DVec3::Z);
        if half_thickness > 0.0 {
            let outward = (self.point - closest.point).normalize_or(normal);
            let on_shell = closest.point + half_thickness * outward;
            return Some(Face::curved(on_shell, on_shell, outward));
        }
        let interior = closest.point.move_towards(triangle::centroid(corners), self.inset);
        Some(Face::curved(closest.point, interior, normal))
    }
}
