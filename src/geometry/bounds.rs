//! Axis-aligned bounding boxes.

use glam::{DAffine3, DVec3, dvec3};

use crate::grid::Lattice;
use crate::text::format_position;

/// The corners of the cube from -1 to 1.
pub(super) const OCTANTS: [DVec3; 8] = [
    dvec3(-1.0, -1.0, -1.0),
    dvec3(1.0, -1.0, -1.0),
    dvec3(-1.0, 1.0, -1.0),
    dvec3(1.0, 1.0, -1.0),
    dvec3(-1.0, -1.0, 1.0),
    dvec3(1.0, -1.0, 1.0),
    dvec3(-1.0, 1.0, 1.0),
    dvec3(1.0, 1.0, 1.0),
];

/// An axis-aligned box. It may be infinite, and is empty if `min` exceeds `max` along any axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub min: DVec3,
    pub max: DVec3,
}

impl Bounds {
    /// The box that contains no point.
    pub const EMPTY: Self = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };

    /// The box that contains every point.
    pub const EVERYWHERE: Self = Self { min: DVec3::NEG_INFINITY, max: DVec3::INFINITY };

    /// The smallest box that contains the points.
    pub fn around(points: impl IntoIterator<Item = DVec3>) -> Self {
        let mut bounds = Self::EMPTY;
        for point in points {
            bounds.min = bounds.min.min(point);
            bounds.max = bounds.max.max(point);
        }
        bounds
    }

    /// The box that a lattice fills.
    pub fn of(lattice: &Lattice) -> Self {
        Self { min: lattice.origin, max: lattice.origin + lattice.size() }
    }

    /// Whether the box contains no point.
    pub fn is_empty(&self) -> bool {
        self.min.cmpgt(self.max).any()
    }

    /// Whether a point is inside, and not on the border.
    pub fn contains(&self, point: DVec3) -> bool {
        point.cmpgt(self.min).all() && point.cmplt(self.max).all()
    }

    /// The smallest box that contains both boxes.
    pub fn union(self, other: Self) -> Self {
        let boxes = [self, other].into_iter().filter(|part| !part.is_empty());
        Self::around(boxes.flat_map(|part| [part.min, part.max]))
    }

    /// The box in which both boxes overlap.
    pub fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    /// The lowest and highest corners, as text for a message.
    pub fn describe(&self, dimension: usize) -> String {
        format!(
            "{} to {}",
            format_position(self.min, dimension),
            format_position(self.max, dimension)
        )
    }

    /// The middle of a finite box.
    pub fn center(&self) -> DVec3 {
        (self.min + self.max) / 2.0
    }

    /// The lengths of the sides of a box that is not empty.
    pub fn size(&self) -> DVec3 {
        self.max - self.min
    }

    /// The smallest axis-aligned box that contains this box after an affine map.
    pub fn mapped(self, map: DAffine3) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let mut mapped = Self::around([map.translation]);
        for axis in 0..3 {
            let column = map.matrix3.col(axis);
            let image_of_min = scale_keeping_zeros(column, self.min[axis]);
            let image_of_max = scale_keeping_zeros(column, self.max[axis]);
            mapped.min += image_of_min.min(image_of_max);
            mapped.max += image_of_min.max(image_of_max);
        }
        mapped
    }

    /// The box with each side moved outwards by `margin`.
    pub fn grown(self, margin: DVec3) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }
}

/// `vector * factor` with `0 · ∞ = 0`, so that an infinite side of a box adds nothing along the axes
/// that are perpendicular to its image.
fn scale_keeping_zeros(vector: DVec3, factor: f64) -> DVec3 {
    vector.map(|component| if component == 0.0 { 0.0 } else { component * factor })
}
