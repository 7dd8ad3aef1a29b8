//! The volume that a mesh encloses, and the signed distance to it.

use glam::DVec3;

use super::bvh::Closest;
use super::orient::orient;
use super::{Bvh, Mesh, triangle};
use crate::geometry::Bounds;

/// Two empty balls that merely touch may do so on the surface. To count as overlapping, they must
/// overlap by this fraction of the distance between their centres.
const OVERLAP_MARGIN: f64 = 0.01;

/// A point is inside where the winding number is nearer to ±1 than to 0.
pub(crate) const INSIDE_WINDING: f64 = 0.5;

/// How far to either side of a triangle the winding number is probed, as a fraction of √area.
const PROBE_OFFSET: f64 = 1e-4;

/// The points that a mesh winds around. The mesh may have holes, cross itself, and be wound in
/// either direction.
#[derive(Clone)]
pub(crate) struct Enclosure {
    mesh: Mesh,
    bvh: Bvh,
    half_thickness: f64,
    is_closed: bool,
}

/// Which points count as inside a mesh.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Interior {
    /// The mesh has no holes, and is solid inside.
    Closed,
    /// The mesh has holes and no thickness, and is solid as if the holes were filled.
    FilledHoles,
    /// The mesh has holes and a thickness, and only that shell is solid.
    Hollow,
}

/// A ball that no triangle enters, so that the whole ball is on one side of a closed mesh.
#[derive(Clone, Copy, Default)]
pub(crate) struct EmptyBall {
    center: DVec3,
    radius: f64,
    is_inside: bool,
}

impl EmptyBall {
    /// Whether this ball overlaps another by more than rounding could explain.
    fn overlaps(&self, center: DVec3, radius: f64) -> bool {
        let separation = (1.0 + OVERLAP_MARGIN) * center.distance(self.center);
        radius.min(self.radius) > OVERLAP_MARGIN * separation && radius + self.radius > separation
    }
}

impl Enclosure {
    /// Welds the mesh and repairs its winding. A closed shell that is nested in another and wound
    /// inwards stays a cavity.
    ///
    /// Every point within `thickness / 2` of a triangle is solid too. For an open mesh with a
    /// thickness only those points are solid, so that a cup stays hollow.
    pub fn new(mut mesh: Mesh, thickness: f64) -> Self {
        mesh.weld();
        let is_closed = orient(&mut mesh);
        Self { bvh: Bvh::new(&mesh), mesh, half_thickness: thickness / 2.0, is_closed }
    }

    /// The enclosure of another pose of this surface. `mesh` must be wound outwards already.
    pub fn with_mesh(&self, mesh: Mesh) -> Self {
        Self {
            bvh: Bvh::new(&mesh),
            mesh,
            half_thickness: self.half_thickness,
            is_closed: self.is_closed,
        }
    }

    /// The triangles, wound outwards.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// How far the solid extends beyond the triangles.
    pub fn half_thickness(&self) -> f64 {
        self.half_thickness
    }

    pub fn interior(&self) -> Interior {
        if self.is_closed {
            Interior::Closed
        } else if self.half_thickness == 0.0 {
            Interior::FilledHoles
        } else {
            Interior::Hollow
        }
    }

    pub fn bounds(&self) -> Bounds {
        self.mesh.bounds().grown(DVec3::splat(self.half_thickness))
    }

    /// The nearest point of the triangles, unless it is farther away than `within`.
    pub fn closest(&self, point: DVec3, within: f64) -> Option<Closest> {
        self.bvh.closest(point, within)
    }

    /// The signed distance. It is exact up to `limit`, and at least that large beyond.
    ///
    /// `previous` is the empty ball around the previous query, and becomes the ball around this one.
    /// Overlapping balls are on the same side of a closed mesh, which saves most winding numbers.
    pub fn distance(&self, point: DVec3, limit: f64, previous: &mut EmptyBall) -> f64 {
        let within = limit + self.half_thickness;
        let radius = self.bvh.closest(point, within).map_or(within, |closest| closest.distance);
        let is_inside = if self.is_closed && previous.overlaps(point, radius) {
            previous.is_inside
        } else if !self.is_closed && self.half_thickness > 0.0 {
            false
        } else {
            self.bvh.winding_number(point).abs() > INSIDE_WINDING
        };
        *previous = EmptyBall { center: point, radius, is_inside };
        let to_triangles = if is_inside { -radius } else { radius };
        to_triangles - self.half_thickness
    }

    /// Whether repairing the winding flipped this triangle of the original mesh.
    pub fn has_flipped(&self, original: [DVec3; 3]) -> bool {
        let Some(closest) = self.bvh.closest(triangle::centroid(original), f64::INFINITY) else {
            return false;
        };
        let repaired = self.mesh.corners_of(closest.triangle);
        let is_coincident = repaired.iter().all(|corner| original.contains(corner));
        let is_opposed = triangle::vector_area(repaired).dot(triangle::vector_area(original)) < 0.0;
        // Where two components touch, the nearest triangle may belong to the other component.
        is_coincident && is_opposed && !self.is_internal_face(original)
    }

    /// Whether solid lies on both sides of a triangle, as where two components share a face.
    fn is_internal_face(&self, corners: [DVec3; 3]) -> bool {
        let (normal, area) = triangle::vector_area(corners).normalize_and_length();
        let centroid = triangle::centroid(corners);
        let offset = PROBE_OFFSET * area.sqrt() * normal;
        let in_front = self.bvh.winding_number(centroid + offset);
        let behind = self.bvh.winding_number(centroid - offset);
        (in_front - behind).abs() < INSIDE_WINDING
    }
}
