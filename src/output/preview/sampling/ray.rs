//! Rays, and the boxes that they are clipped to.

use glam::{BVec3A, Vec2, Vec3A};

/// A half line with a unit direction.
#[derive(Clone, Copy)]
pub(crate) struct Ray {
    pub origin: Vec3A,
    pub direction: Vec3A,
}

impl Ray {
    /// The point at a distance from the origin.
    pub fn at(self, t: f32) -> Vec3A {
        self.origin + t * self.direction
    }
}

/// An interval of distances along a ray.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub start: f32,
    pub end: f32,
}

/// An axis-aligned box.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Bounds {
    pub min: Vec3A,
    pub max: Vec3A,
}

impl Bounds {
    /// The corners. Bit `axis` of an index is set on the high side of that axis.
    pub fn corners(self) -> [Vec3A; 8] {
        let is_high = |bits: usize| BVec3A::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0);
        std::array::from_fn(|bits| Vec3A::select(is_high(bits), self.max, self.min))
    }

    /// The bounding rectangle of the box's projection onto a plane.
    pub fn projected(self, project: impl Fn(Vec3A) -> Vec2) -> Rectangle {
        let mut rectangle = Rectangle::EMPTY;
        for corner in self.corners() {
            rectangle.include(project(corner));
        }
        rectangle
    }

    /// The part of a ray that is inside the box, by the slab method.
    pub fn span(self, ray: Ray) -> Option<Span> {
        let to_min = (self.min - ray.origin) / ray.direction;
        let to_max = (self.max - ray.origin) / ray.direction;
        let start = to_min.min(to_max).max_element().max(0.0);
        let end = to_min.max(to_max).min_element();
        (start <= end && end.is_finite()).then_some(Span { start, end })
    }

    /// The outward normal of the face nearest to a point.
    pub fn normal(self, point: Vec3A) -> Vec3A {
        let to_lower = (point - self.min).abs();
        let to_upper = (point - self.max).abs();
        let axis = to_lower.min(to_upper).min_position();
        Vec3A::AXES[axis] * (to_lower[axis] - to_upper[axis]).signum()
    }
}

/// An axis-aligned rectangle.
#[derive(Clone, Copy)]
pub(crate) struct Rectangle {
    pub min: Vec2,
    pub max: Vec2,
}

impl Rectangle {
    pub const EMPTY: Self = Self { min: Vec2::MAX, max: Vec2::MIN };

    /// Grows the rectangle to contain a point.
    pub fn include(&mut self, point: Vec2) {
        self.min = self.min.min(point);
        self.max = self.max.max(point);
    }
}
