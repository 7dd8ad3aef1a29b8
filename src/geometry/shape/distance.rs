//! Signed distance to a shape.

use glam::DVec3;

use super::Shape;
use super::min_max::MinMaxDistance;
use super::seams::distance_ignoring_seams;

/// The rounding error of a distance, relative to the point's coordinates.
const RELATIVE_ROUNDING: f64 = 1e-12;

impl Shape {
    /// The signed distance to the surface: negative inside, and 0 within rounding of the surface.
    ///
    /// The distance is exact for primitives and for meshes that do not cross themselves, and may be
    /// an underestimate for combinations. Faces that cancel, as where a cutter is flush, are no part
    /// of the surface.
    pub fn distance(&self, point: DVec3) -> f64 {
        self.query_near(point).distance(point, f64::INFINITY)
    }

    /// A query for the distances of many points in the neighbourhood of `point`.
    pub fn query_near(&self, point: DVec3) -> DistanceQuery<'_> {
        DistanceQuery::new(self, RELATIVE_ROUNDING * (1.0 + point.abs().max_element()))
    }
}

/// Measures distances to one shape; fastest when each point is near the one before.
pub(crate) struct DistanceQuery<'a> {
    min_max: MinMaxDistance<'a>,
    /// Lengths up to this count as zero.
    tolerance: f64,
    may_have_seams: bool,
}

impl<'a> DistanceQuery<'a> {
    pub fn new(shape: &'a Shape, tolerance: f64) -> Self {
        let may_have_seams = shape.any(|part| part.children().len() > 1);
        Self { min_max: MinMaxDistance::new(shape), tolerance, may_have_seams }
    }

    /// The signed distance, clamped to `±limit`.
    pub fn distance(&mut self, point: DVec3, limit: f64) -> f64 {
        let estimate = self.min_max.distance(point, limit);
        if self.may_have_seams && estimate.abs() < limit {
            distance_ignoring_seams(&mut self.min_max, point, estimate, limit, self.tolerance)
        } else if estimate.abs() <= self.tolerance {
            0.0
        } else {
            estimate
        }
    }
}
