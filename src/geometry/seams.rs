//! Seams: coincident faces of a union or difference, which cancel and are no part of its surface.
//!
//! Where two boxes of a union meet, or a cutter is flush with what it cuts, minima and maxima give
//! zero although the same thing lies on both sides. Left alone, such a seam would be a crack in a
//! solid or a skin over an opening.

use glam::DVec3;

use super::Shape;
use super::bounds::OCTANTS;
use super::primitives::{Axial, Face, box_faces, polygon_faces};

/// How far to either side of a face to look, in tolerances.
const DEPTH: f64 = 4.0;

/// How far from a face's rim to look, in tolerances. The edge of a wedge much sharper than
/// `DEPTH / INSET` radians may pass for a seam.
const INSET: f64 = 64.0;

/// A direction along no likely face, so that a probe through one seam does not land on another.
const OBLIQUE: DVec3 = DVec3::new(0.53, 0.97, 1.61);

/// A distance up to this many tolerances counts as on a face.
const ON_FACE: f64 = 2.0;

/// `(point, limit)` to the distance by minima and maxima, clamped to `±limit`.
type Estimator<'a> = &'a mut dyn FnMut(DVec3, f64) -> f64;

/// Corrects an estimate of the signed distance by measuring to the nearest face that is no seam.
/// Lengths up to `tolerance` count as zero.
pub(super) fn look_past(
    shape: &Shape,
    tolerance: f64,
    point: DVec3,
    estimate: f64,
    limit: f64,
    estimator: Estimator,
) -> f64 {
    let mut faces = Vec::new();
    collect_faces(shape, point, limit, INSET * tolerance, &mut faces);
    let mut side = (estimate.abs() > tolerance).then_some(estimate);
    let mut reach = limit;
    while let Some((face, distance)) = take_nearest(&mut faces, point) {
        if distance >= reach {
            break;
        }
        let Some(surroundings) = seam_surroundings(&face, tolerance, estimator) else {
            if distance <= tolerance && estimate.abs() <= tolerance {
                return 0.0;
            }
            reach = distance;
            break;
        };
        side.get_or_insert(surroundings);
        // A curved face may be surface again right beside the point where it touches another.
        if !face.flat {
            reach = distance.max(ON_FACE * tolerance);
        }
    }
    side.map_or(0.0, |side| reach.max(estimate.abs()).copysign(side))
}

fn take_nearest(faces: &mut Vec<Face>, point: DVec3) -> Option<(Face, f64)> {
    let distances = faces.iter().map(|face| face.foot.distance(point));
    let (index, distance) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some((faces.swap_remove(index), distance))
}

/// If the face is a seam at its foot, a number with the sign of what lies on both sides.
fn seam_surroundings(face: &Face, tolerance: f64, estimator: Estimator) -> Option<f64> {
    let depth = DEPTH * tolerance;
    if estimator(face.foot, depth).abs() > ON_FACE * tolerance {
        return None;
    }
    let base = face.interior + depth * OBLIQUE.reject_from_normalized(face.normal);
    let front = estimator(base + depth * face.normal, depth);
    // At a seam's rim the foot is on the true surface, so probes around it differ in sign.
    let around = OCTANTS.map(|signs| face.foot + depth * OBLIQUE * signs);
    let mut others = [base - depth * face.normal].into_iter().chain(around);
    others.all(|probe| (estimator(probe, depth) > 0.0) == (front > 0.0)).then_some(front)
}

/// Adds the faces of every primitive in the shape, and each mesh's nearest within `limit`.
fn collect_faces(shape: &Shape, point: DVec3, limit: f64, inset: f64, faces: &mut Vec<Face>) {
    match *shape {
        Shape::Sphere { center, radius } => faces.push(Face::around(center, radius, point)),
        Shape::Box { min, max } => faces.extend(box_faces(min, max, point, inset)),
        Shape::Cylinder { from, to, radius } => {
            let axial = Axial::new(from, to - from, point);
            faces.extend(axial.cylinder_faces(from.distance(to), radius, inset));
        }
        Shape::Torus { center, axis, major_radius, minor_radius } => {
            let core = Axial::new(center, axis, point).at(0.0, major_radius);
            faces.push(Face::around(core, minor_radius, point));
        }
        Shape::HalfSpace { point: origin, normal } => {
            let normal = normal.normalize_or(DVec3::Y);
            let foot = point - (point - origin).project_onto_normalized(normal);
            faces.push(Face::flat(foot, foot, normal));
        }
        Shape::Polygon { ref points } => faces.extend(polygon_faces(points, point, inset)),
        Shape::Mesh(ref solid) => faces.extend(solid.face(point, limit, inset)),
        Shape::Union(_) | Shape::Intersection(_) | Shape::Difference(_) | Shape::Invert(_) => {
            for child in shape.children() {
                collect_faces(child, point, limit, inset, faces);
            }
        }
        Shape::Transform { ref shape, scale, rotation, translation } => {
            let first = faces.len();
            let local = rotation.inverse() * (point - translation) / scale;
            collect_faces(shape, local, limit / scale, inset / scale, faces);
            for face in &mut faces[first..] {
                face.foot = rotation * face.foot * scale + translation;
                face.interior = rotation * face.interior * scale + translation;
                face.normal = rotation * face.normal;
            }
        }
    }
}
