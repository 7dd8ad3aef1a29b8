//! Signed distance to a shape.

use glam::DVec3;

use super::mesh_solid::EmptyBall;
use super::primitives::{Axial, box_distance, polygon_distance};
use super::{Shape, seams};

/// Measures distances to one shape; fastest when each point is near the one before.
pub(crate) struct DistanceQuery<'a> {
    pub shape: &'a Shape,
    /// Lengths up to this count as zero.
    pub tolerance: f64,
    may_have_seams: bool,
    /// One for each mesh, in the order in which they are met.
    balls: Vec<EmptyBall>,
    meshes_met: usize,
}

impl<'a> DistanceQuery<'a> {
    pub fn new(shape: &'a Shape, tolerance: f64) -> Self {
        let may_have_seams = shape.any(|part| part.children().len() > 1);
        Self { shape, tolerance, may_have_seams, balls: Vec::new(), meshes_met: 0 }
    }

    /// The signed distance, clamped to `±limit`.
    pub fn distance(&mut self, point: DVec3, limit: f64) -> f64 {
        let estimate = self.estimate(point, limit);
        if self.may_have_seams && estimate.abs() < limit {
            let (shape, tolerance) = (self.shape, self.tolerance);
            let estimator = &mut |point, limit| self.estimate(point, limit);
            seams::look_past(shape, tolerance, point, estimate, limit, estimator)
        } else if estimate.abs() <= self.tolerance {
            0.0
        } else {
            estimate
        }
    }

    /// The distance by minima and maxima, clamped to `±limit`. It is also zero on seams.
    pub fn estimate(&mut self, point: DVec3, limit: f64) -> f64 {
        self.meshes_met = 0;
        self.measure(self.shape, point, limit).min(limit).max(-limit)
    }

    fn measure(&mut self, shape: &Shape, point: DVec3, limit: f64) -> f64 {
        let mut to_child = |child| self.measure(child, point, limit);
        match *shape {
            Shape::Sphere { center, radius } => point.distance(center) - radius,
            Shape::Box { min, max } => box_distance(min, max, point),
            Shape::Cylinder { from, to, radius } => {
                Axial::new(from, to - from, point).cylinder_distance(from.distance(to), radius)
            }
            Shape::Torus { center, axis, major_radius, minor_radius } => {
                Axial::new(center, axis, point).at(0.0, major_radius).distance(point) - minor_radius
            }
            Shape::HalfSpace { point: origin, normal } => {
                normal.normalize_or(DVec3::Y).dot(point - origin)
            }
            Shape::Polygon { ref points } => polygon_distance(points, point),
            Shape::Mesh(ref solid) => solid.distance(point, limit, self.next_ball()),
            Shape::Union(ref shapes) => shapes.iter().map(to_child).fold(f64::INFINITY, f64::min),
            Shape::Intersection(ref shapes) => {
                shapes.iter().map(to_child).fold(f64::NEG_INFINITY, f64::max)
            }
            Shape::Difference(ref shapes) => {
                let distances = shapes.iter().map(to_child);
                distances.reduce(|kept, cutter| kept.max(-cutter)).unwrap_or(f64::INFINITY)
            }
            Shape::Invert(ref shape) => -to_child(shape),
            Shape::Transform { ref shape, scale, rotation, translation } => {
                let local = rotation.inverse() * (point - translation) / scale;
                scale * self.measure(shape, local, limit / scale)
            }
        }
    }

    fn next_ball(&mut self) -> &mut EmptyBall {
        if self.meshes_met == self.balls.len() {
            self.balls.push(EmptyBall::default());
        }
        self.meshes_met += 1;
        &mut self.balls[self.meshes_met - 1]
    }
}
