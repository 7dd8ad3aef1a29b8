//! The solid that a mesh encloses.

use std::fmt;
use std::sync::Arc;

use glam::DVec3;

use super::animation::{Animation, Pose};
use super::primitives::Face;
use super::{Bounds, Bvh, Mesh, orient::orient, triangle};

/// Two empty balls that merely touch may do so on the surface. To count as overlapping, they must
/// do so by this share of the distance between their centres.
const OVERLAP_MARGIN: f64 = 0.01;

/// A point is inside where the winding number is nearer to ±1 than to 0.
pub(super) const INSIDE_WINDING: f64 = 0.5;

/// The points that a mesh winds around. It may have holes, cross itself and be wound either way.
#[derive(Clone)]
pub(crate) struct MeshSolid {
    mesh: Mesh,
    bvh: Bvh,
    pub(super) half_thickness: f64,
    closed: bool,
    /// What it is a pose of, and its vertices' velocities.
    pub(super) animation: Option<(Arc<Animation>, Vec<DVec3>)>,
}

/// A ball that no triangle enters, so that all of it is on one side of a closed mesh.
#[derive(Clone, Copy, Default)]
pub(super) struct EmptyBall {
    center: DVec3,
    radius: f64,
    inside: bool,
}

impl MeshSolid {
    /// Welds the mesh and repairs its winding. A closed shell that is nested in another and wound
    /// inwards stays a cavity. Everything within `thickness / 2` of a triangle is solid too,
    /// and of an open mesh only that, so that a cup stays hollow.
    pub fn new(mut mesh: Mesh, thickness: f64) -> Self {
        mesh.weld();
        let closed = orient(&mut mesh);
        Self {
            bvh: Bvh::new(&mesh),
            mesh,
            half_thickness: thickness / 2.0,
            closed,
            animation: None,
        }
    }

    /// An animation's solid at a time.
    pub fn posed(animation: &Arc<Animation>, time: f64) -> Self {
        let Pose { topology, vertices, velocities } = animation.pose(time);
        let mesh = Mesh { vertices, triangles: topology.mesh.triangles.clone() };
        let Self { half_thickness, closed, .. } = topology.solid;
        Self {
            bvh: Bvh::new(&mesh),
            mesh,
            half_thickness,
            closed,
            animation: Some((animation.clone(), velocities)),
        }
    }

    pub fn animation(&self) -> Option<&Arc<Animation>> {
        self.animation.as_ref().map(|(animation, _)| animation)
    }

    /// The velocity of the nearest point of the mesh.
    pub(super) fn velocity(&self, point: DVec3) -> DVec3 {
        let Some((_, velocities)) = &self.animation else { return DVec3::ZERO };
        let Some(closest) = self.bvh.closest(point, f64::INFINITY) else { return DVec3::ZERO };
        let corners = self.mesh.triangles[closest.triangle].into_iter().zip(closest.barycentric);
        corners.map(|(vertex, weight)| velocities[vertex as usize] * weight).sum()
    }

    /// Whether one of the triangles that this was made from has been turned over.
    pub(super) fn is_wound_against(&self, corners: [DVec3; 3]) -> bool {
        let own = self
            .bvh
            .closest(triangle::centroid(corners), f64::INFINITY)
            .map(|closest| self.mesh.corners(self.mesh.triangles[closest.triangle]));
        // Where two parts touch, the nearest triangle may be the other part's.
        let is_coincident = |own: [DVec3; 3]| own.iter().all(|corner| corners.contains(corner));
        own.is_some_and(|own| {
            is_coincident(own)
                && triangle::vector_area(own).dot(triangle::vector_area(corners)) < 0.0
                && !self.has_twin(corners)
        })
    }

    /// Whether solid lies on both sides of a triangle, as where two parts share a face.
    fn has_twin(&self, corners: [DVec3; 3]) -> bool {
        let (normal, area) = triangle::vector_area(corners).normalize_and_length();
        let beside = |side: f64| triangle::centroid(corners) + side * 1e-4 * area.sqrt() * normal;
        let [front, back] = [1.0, -1.0].map(|side| self.bvh.winding_number(beside(side)));
        (front - back).abs() < INSIDE_WINDING
    }

    /// Whether the mesh has no holes.
    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// The triangles, welded and wound outwards.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// Whether the mesh has holes, and is taken to be solid behind them.
    pub fn has_filled_holes(&self) -> bool {
        !self.closed && self.half_thickness == 0.0
    }

    pub(super) fn bounds(&self) -> Bounds {
        self.mesh.bounds().grown(DVec3::splat(self.half_thickness))
    }

    /// The signed distance, exact up to `limit` and at least that large beyond it.
    ///
    /// `last` is the empty ball around the previous query. It spares most winding numbers.
    pub(super) fn distance(&self, point: DVec3, limit: f64, last: &mut EmptyBall) -> f64 {
        let within = limit + self.half_thickness;
        let radius = self.bvh.closest(point, within).map_or(within, |closest| closest.distance);
        let step = (1.0 + OVERLAP_MARGIN) * point.distance(last.center);
        let overlaps =
            radius.min(last.radius) > OVERLAP_MARGIN * step && radius + last.radius > step;
        let inside = if self.closed && overlaps {
            last.inside
        } else if !self.closed && self.half_thickness > 0.0 {
            false
        } else {
            self.bvh.winding_number(point).abs() > INSIDE_WINDING
        };
        *last = EmptyBall { center: point, radius, inside };
        (if inside { -radius } else { radius }) - self.half_thickness
    }

    /// The surface at the nearest triangle, if that is within `limit`.
    pub(super) fn face(&self, point: DVec3, limit: f64, inset: f64) -> Option<Face> {
        let closest = self.bvh.closest(point, limit + self.half_thickness)?;
        let corners = self.mesh.corners(self.mesh.triangles[closest.triangle]);
        let normal = triangle::vector_area(corners).normalize_or(DVec3::Z);
        if self.half_thickness > 0.0 {
            let away = (point - closest.point).normalize_or(normal);
            return Some(Face::curved(closest.point + self.half_thickness * away, away));
        }
        let interior = closest.point.move_towards(triangle::centroid(corners), inset);
        Some(Face { interior, ..Face::curved(closest.point, normal) })
    }
}

impl fmt::Debug for MeshSolid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("MeshSolid")
            .field("triangles", &self.mesh.triangles.len())
            .field("half_thickness", &self.half_thickness)
            .field("closed", &self.closed)
            .finish()
    }
}
