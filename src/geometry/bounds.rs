//! Axis-aligned bounding boxes.

use glam::{DVec3, dvec3};

use crate::grid::Lattice;
use crate::text::place;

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
    /// Holds no point.
    pub const EMPTY: Self = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };

    /// Holds every point.
    pub const EVERYWHERE: Self = Self { min: DVec3::NEG_INFINITY, max: DVec3::INFINITY };

    /// The smallest box that holds the points.
    pub fn around(points: impl IntoIterator<Item = DVec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| Self {
            min: bounds.min.min(point),
            max: bounds.max.max(point),
        })
    }

    /// The box that a lattice fills.
    pub fn of(lattice: &Lattice) -> Self {
        Self { min: lattice.origin, max: lattice.origin + lattice.size() }
    }

    /// Whether it holds no point.
    pub fn is_empty(&self) -> bool {
        self.min.cmpgt(self.max).any()
    }

    /// Whether a point is inside, and not on the border.
    pub fn contains(&self, point: DVec3) -> bool {
        point.cmpgt(self.min).all() && point.cmplt(self.max).all()
    }

    /// The smallest box that holds both.
    pub fn union(self, other: Self) -> Self {
        let boxes = [self, other].into_iter().filter(|part| !part.is_empty());
        Self::around(boxes.flat_map(|part| [part.min, part.max]))
    }

    /// What the two have in common.
    pub fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    /// Its corners, for a message.
    pub fn describe(&self, dimension: usize) -> String {
        format!("{} to {}", place(self.min, dimension), place(self.max, dimension))
    }

    /// The middle of a finite box.
    pub fn center(&self) -> DVec3 {
        (self.min + self.max) / 2.0
    }

    /// The lengths of the sides of a box that is not empty.
    pub fn size(&self) -> DVec3 {
        self.max - self.min
    }

    /// A box that holds this one's image.
    pub fn mapped(self, map: glam::DAffine3) -> Self {
        super::shape::mapped_bounds(self, map.matrix3, map.translation)
    }

    /// The box with each side moved outwards by `margin`.
    pub(crate) fn grown(self, margin: DVec3) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }
}
