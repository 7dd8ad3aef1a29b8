//! The usual signed distance of constructive solid geometry: `min` for a union, and `max` for an
//! intersection.

use glam::DVec3;

use super::Shape;
use super::primitives::{box_distance, cylinder_distance, nearest_on_circle, polygon_distance};
use crate::geometry::mesh::EmptyBall;

/// Evaluates a shape's tree at points. The result is zero on seams as well as on the surface.
pub(super) struct MinMaxDistance<'a> {
    shape: &'a Shape,
    /// For each mesh, in the order of traversal, the empty ball around the previous point.
    balls: Vec<EmptyBall>,
    /// How many meshes the current traversal has passed.
    meshes_visited: usize,
}

impl<'a> MinMaxDistance<'a> {
    pub fn new(shape: &'a Shape) -> Self {
        Self { shape, balls: Vec::new(), meshes_visited: 0 }
    }

    pub fn shape(&self) -> &'a Shape {
        self.shape
    }

    /// The signed distance, clamped to `±limit`.
    pub fn distance(&mut self, point: DVec3, limit: f64) -> f64 {
        self.meshes_visited = 0;
        self.evaluate(self.shape, point, limit).min(limit).max(-limit)
    }

    fn evaluate(&mut self, shape: &Shape, point: DVec3, limit: f64) -> f64 {
        match *shape {
            Shape::Sphere { center, radius } => point.distance(center) - radius,
            Shape::Box { min, max } => box_distance(min, max, point),
            Shape::Cylinder { from, to, radius } => cylinder_distance(from, to, radius, point),
            Shape::Torus { center, axis, major_radius, minor_radius } => {
                nearest_on_circle(center, axis, major_radius, point).distance(point) - minor_radius
            }
            Shape::HalfSpace { point: origin, normal } => {
                normal.normalize_or(DVec3::Y).dot(point - origin)
            }
            Shape::Polygon { ref points } => polygon_distance(points, point),
            Shape::Mesh(ref solid) => solid.enclosure().distance(point, limit, self.next_ball()),
            Shape::Union(ref shapes) => {
                let distances = shapes.iter().map(|child| self.evaluate(child, point, limit));
                distances.fold(f64::INFINITY, f64::min)
            }
            Shape::Intersection(ref shapes) => {
                let distances = shapes.iter().map(|child| self.evaluate(child, point, limit));
                distances.fold(f64::NEG_INFINITY, f64::max)
            }
            Shape::Difference(ref shapes) => {
                let distances = shapes.iter().map(|child| self.evaluate(child, point, limit));
                distances.reduce(|kept, cutter| kept.max(-cutter)).unwrap_or(f64::INFINITY)
            }
            Shape::Invert(ref shape) => -self.evaluate(shape, point, limit),
            Shape::Transform { ref shape, scale, rotation, translation } => {
                let local = rotation.inverse() * (point - translation) / scale;
                scale * self.evaluate(shape, local, limit / scale)
            }
        }
    }

    /// The empty ball of the mesh that the traversal has reached.
    fn next_ball(&mut self) -> &mut EmptyBall {
        let mesh = self.meshes_visited;
        self.meshes_visited += 1;
        if mesh == self.balls.len() {
            self.balls.push(EmptyBall::default());
        }
        &mut self.balls[mesh]
    }
}
