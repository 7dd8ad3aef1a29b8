//! Seams: coincident faces of a union or difference, which cancel and are no part of its surface.
//!
//! Where two boxes of a union meet, or a cutter is flush with what it cuts, minima and maxima of
//! signed distances give zero although both sides are solid, or both are empty. Left alone, such a
//! seam would be a crack in a solid or a skin over an opening.

use glam::DVec3;

use super::faces::{Face, FaceQuery};
use super::min_max::MinMaxDistance;
use crate::geometry::bounds::OCTANTS;

/// How far to either side of a face the sign is probed, in tolerances.
const PROBE_DEPTH: f64 = 4.0;

/// How far from a face's rim the sign is probed, in tolerances. The edge of a wedge much sharper
/// than `PROBE_DEPTH / PROBE_INSET` radians may be mistaken for a seam.
const PROBE_INSET: f64 = 64.0;

/// A direction along no likely face, so that a probe through one seam does not land on another.
const OBLIQUE: DVec3 = DVec3::new(0.53, 0.97, 1.61);

/// A point is on a face if its distance is at most this many tolerances.
const ON_FACE: f64 = 2.0;

/// The signed distance to the nearest face that is not a seam, clamped to `±limit`.
///
/// `estimate` is what `min_max` gives at `point`. Lengths up to `tolerance` count as zero.
pub(super) fn distance_ignoring_seams(
    min_max: &mut MinMaxDistance,
    point: DVec3,
    estimate: f64,
    limit: f64,
    tolerance: f64,
) -> f64 {
    let mut faces = Vec::new();
    let query = FaceQuery { point, limit, inset: PROBE_INSET * tolerance };
    query.collect(min_max.shape(), &mut faces);

    // The estimate tells inside from outside, unless the point is on a face or on a seam.
    let mut sign = if estimate.abs() > tolerance { Some(estimate) } else { None };
    let mut to_surface = limit;
    while let Some((face, distance)) = take_nearest(&mut faces, point) {
        if distance >= to_surface {
            break;
        }
        let Some(seam_sign) = sign_around_seam(min_max, &face, tolerance) else {
            if distance <= tolerance && estimate.abs() <= tolerance {
                return 0.0;
            }
            to_surface = distance;
            break;
        };
        if sign.is_none() {
            sign = Some(seam_sign);
        }
        // A curved face may be surface again right beside the point where it touches another face.
        if !face.is_flat {
            to_surface = distance.max(ON_FACE * tolerance);
        }
    }
    match sign {
        Some(sign) => to_surface.max(estimate.abs()).copysign(sign),
        None => 0.0,
    }
}

/// Removes the face nearest to `point`, and returns it with its distance.
fn take_nearest(faces: &mut Vec<Face>, point: DVec3) -> Option<(Face, f64)> {
    let distances = faces.iter().map(|face| face.closest.distance(point));
    let (index, distance) = distances.enumerate().min_by(|(_, a), (_, b)| a.total_cmp(b))?;
    Some((faces.swap_remove(index), distance))
}

/// If the face is a seam at its closest point, returns a number that is negative if both sides are
/// solid and positive if both are empty.
fn sign_around_seam(min_max: &mut MinMaxDistance, face: &Face, tolerance: f64) -> Option<f64> {
    let depth = PROBE_DEPTH * tolerance;
    if min_max.distance(face.closest, depth).abs() > ON_FACE * tolerance {
        return None;
    }
    let base = face.interior + depth * OBLIQUE.reject_from_normalized(face.normal);
    let in_front = min_max.distance(base + depth * face.normal, depth);
    let behind = min_max.distance(base - depth * face.normal, depth);
    let is_outside = in_front > 0.0;
    if (behind > 0.0) != is_outside {
        return None;
    }
    // At a seam's rim the closest point is on the true surface, so probes around it differ in sign.
    for signs in OCTANTS {
        let beside = min_max.distance(face.closest + depth * OBLIQUE * signs, depth);
        if (beside > 0.0) != is_outside {
            return None;
        }
    }
    Some(in_front)
}
