//! The perspective view of a 3D domain.

use std::ops::Range;

use glam::{Vec2, Vec3A};

use crate::grid::Lattice;
use crate::output::preview::sampling::ray::{Bounds, Ray, Rectangle};
use crate::scene::Preview;

/// The eye's distance from the domain's centre, in diagonals of the domain.
const DISTANCE: f32 = 2.2;
/// The space left on each side of the domain, as a fraction of its longer extent in the picture.
const MARGIN: f32 = 0.035;

/// A rectangle of pixels.
#[derive(Default)]
pub(crate) struct Window {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

/// The domain's image with its margin, in pixels.
struct Outline {
    centre: Vec2,
    extent: Vec2,
}

/// A pinhole camera that looks at the domain's centre.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Camera {
    domain: Bounds,
    eye: Vec3A,
    forward: Vec3A,
    right: Vec3A,
    down: Vec3A,
    size: [usize; 2],
    /// The focal length, in pixels.
    focal: f32,
    /// The pixel that `forward` passes through.
    centre: Vec2,
}

impl Camera {
    /// A camera that is aimed but has no picture yet; see [`Self::framing`].
    pub fn new(lattice: &Lattice, settings: &Preview) -> Self {
        let max = Vec3A::from_array(lattice.cells.map(|cells| cells as f32));
        let (sin_azimuth, cos_azimuth) = (settings.azimuth.to_radians() as f32).sin_cos();
        let (sin_elevation, cos_elevation) = (settings.elevation.to_radians() as f32).sin_cos();
        let forward =
            -Vec3A::new(sin_azimuth * cos_elevation, sin_elevation, cos_azimuth * cos_elevation);
        let right = Vec3A::new(cos_azimuth, 0.0, -sin_azimuth);
        Self {
            domain: Bounds { min: Vec3A::ZERO, max },
            eye: 0.5 * max - DISTANCE * max.length() * forward,
            forward,
            right,
            down: forward.cross(right),
            size: [1, 1],
            focal: 1.0,
            centre: Vec2::ZERO,
        }
    }

    pub fn domain(&self) -> Bounds {
        self.domain
    }

    pub fn eye(&self) -> Vec3A {
        self.eye
    }

    /// The unit vector along the line of sight.
    pub fn forward(&self) -> Vec3A {
        self.forward
    }

    /// The unit vector along the picture's rows. It is always horizontal.
    pub fn right(&self) -> Vec3A {
        self.right
    }

    /// The picture's width and height.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// The width over the height of the picture that suits the domain.
    pub fn aspect(&self) -> f32 {
        let extent = self.outline().extent;
        extent.x / extent.y
    }

    /// Zooms and centres the view so that the domain fills a picture of the given size.
    pub fn framing(self, size: [usize; 2]) -> Self {
        let outline = self.outline();
        let pixels = Vec2::from_array(size.map(|side| side as f32));
        let zoom = (pixels / outline.extent).min_element();
        let centre = 0.5 * pixels - (outline.centre - self.centre) * zoom;
        Self { size, focal: self.focal * zoom, centre, ..self }
    }

    fn outline(&self) -> Outline {
        let Rectangle { min, max } = self.domain.projected(|corner| self.project(corner));
        let extent = max - min;
        Outline { centre: min.midpoint(max), extent: extent + 2.0 * MARGIN * extent.max_element() }
    }

    /// How far a point is in front of the eye.
    pub fn depth(&self, point: Vec3A) -> f32 {
        (point - self.eye).dot(self.forward)
    }

    /// A point's position in the picture.
    pub fn project(&self, point: Vec3A) -> Vec2 {
        let offset = point - self.eye;
        let across = Vec2::new(offset.dot(self.right), offset.dot(self.down));
        self.centre + across * (self.focal / self.depth(point))
    }

    /// The columns and rows of the picture that a box covers, with a pixel to spare all round.
    pub fn window(&self, bounds: Bounds) -> Window {
        let Rectangle { min, max } = bounds.projected(|corner| self.project(corner));
        let range = |axis: usize| {
            let end = self.size[axis].min((max[axis] + 2.0) as usize);
            let start = end.min((min[axis] - 1.0) as usize);
            start..end
        };
        Window { columns: range(0), rows: range(1) }
    }

    /// A vector from the eye through a position in the picture, of any length.
    pub fn towards(&self, pixel: Vec2) -> Vec3A {
        let offset = pixel - self.centre;
        self.focal * self.forward + offset.x * self.right + offset.y * self.down
    }

    /// The ray through a position in the picture.
    pub fn ray(&self, pixel: Vec2) -> Ray {
        Ray { origin: self.eye, direction: self.towards(pixel).normalize() }
    }

    /// A cell's side in pixels, at the domain's centre.
    pub fn pixels_per_cell(&self) -> f32 {
        self.focal / self.depth(0.5 * self.domain.max)
    }
}
