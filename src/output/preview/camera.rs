//! The perspective view of a 3D domain.

use std::ops::Range;

use glam::{BVec3A, Vec2, Vec3A};

use crate::grid::Lattice;
use crate::scene::Preview;

/// The eye's distance from the domain's centre, in diagonals of the domain.
const DISTANCE: f32 = 2.2;
/// The space left on each side of the domain, as a share of its longer extent in the picture.
const MARGIN: f32 = 0.035;

/// A half line with a unit direction.
#[derive(Clone, Copy)]
pub(super) struct Ray {
    pub origin: Vec3A,
    pub direction: Vec3A,
}

impl Ray {
    /// The point at a distance from the origin.
    pub(super) fn at(self, t: f32) -> Vec3A {
        self.origin + t * self.direction
    }
}

/// A box along the axes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Bounds {
    pub min: Vec3A,
    pub max: Vec3A,
}

impl Bounds {
    /// The corners. Bit `axis` of an index is set on the high side of that axis.
    pub(super) fn corners(self) -> [Vec3A; 8] {
        let is_high = |bits: usize| BVec3A::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0);
        std::array::from_fn(|bits| Vec3A::select(is_high(bits), self.max, self.min))
    }

    /// The lowest and highest coordinates of the corners' images in a plane.
    pub(super) fn image(self, project: impl Fn(Vec3A) -> Vec2) -> [Vec2; 2] {
        bounding_box(self.corners().into_iter().map(project))
    }

    /// The distances at which a ray enters and leaves.
    pub(super) fn span(self, ray: Ray) -> Option<[f32; 2]> {
        let [a, b] = [self.min, self.max].map(|corner| (corner - ray.origin) / ray.direction);
        let (enter, leave) = (a.min(b).max_element().max(0.0), a.max(b).min_element());
        (enter <= leave && leave.is_finite()).then_some([enter, leave])
    }

    /// The outward normal of the face nearest to a point.
    pub(super) fn normal(self, point: Vec3A) -> Vec3A {
        let (below, above) = ((point - self.min).abs(), (point - self.max).abs());
        let axis = below.min(above).min_position();
        Vec3A::AXES[axis] * (below[axis] - above[axis]).signum()
    }
}

/// The lowest and highest coordinates of some points in a plane.
pub(super) fn bounding_box(points: impl Iterator<Item = Vec2>) -> [Vec2; 2] {
    points.fold([Vec2::MAX, Vec2::MIN], |[low, high], point| [low.min(point), high.max(point)])
}

/// A pinhole camera that looks at the domain's centre.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Camera {
    pub domain: Bounds,
    pub eye: Vec3A,
    pub forward: Vec3A,
    pub right: Vec3A,
    down: Vec3A,
    /// The picture's width and height.
    pub size: [usize; 2],
    /// The focal length, in pixels.
    focal: f32,
    /// The pixel that `forward` passes through.
    centre: Vec2,
}

impl Camera {
    /// A camera that is aimed but has no picture yet; see [`Self::framing`].
    pub(super) fn new(lattice: &Lattice, settings: &Preview) -> Self {
        let max = Vec3A::from_array(lattice.cells.map(|cells| cells as f32));
        let (sin, cos) = (settings.azimuth.to_radians() as f32).sin_cos();
        let (rise, run) = (settings.elevation.to_radians() as f32).sin_cos();
        let forward = -Vec3A::new(sin * run, rise, cos * run);
        let right = Vec3A::new(cos, 0.0, -sin);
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

    /// The width over the height of the picture that suits the domain.
    pub(super) fn aspect(&self) -> f32 {
        let (_, extent) = self.outline();
        extent.x / extent.y
    }

    /// The same view, zoomed and centred so that the domain fills a picture.
    pub(super) fn framing(self, size: [usize; 2]) -> Self {
        let (middle, extent) = self.outline();
        let pixels = Vec2::from_array(size.map(|side| side as f32));
        let zoom = (pixels / extent).min_element();
        let centre = 0.5 * pixels - (middle - self.centre) * zoom;
        Self { size, focal: self.focal * zoom, centre, ..self }
    }

    /// The middle and extent of the domain's image with its margin.
    fn outline(&self) -> (Vec2, Vec2) {
        let [low, high] = self.domain.image(|corner| self.project(corner));
        (low.midpoint(high), high - low + 2.0 * MARGIN * (high - low).max_element())
    }

    /// How far a point is in front of the eye.
    pub(super) fn depth(&self, point: Vec3A) -> f32 {
        (point - self.eye).dot(self.forward)
    }

    /// A point's place in the picture.
    pub(super) fn project(&self, point: Vec3A) -> Vec2 {
        let offset = point - self.eye;
        let across = Vec2::new(offset.dot(self.right), offset.dot(self.down));
        self.centre + across * (self.focal / self.depth(point))
    }

    /// The columns and rows of the picture that a box covers, with a pixel to spare all round.
    pub(super) fn window(&self, bounds: Bounds) -> [Range<usize>; 2] {
        let [low, high] = bounds.image(|corner| self.project(corner));
        [0, 1].map(|axis| {
            let end = self.size[axis].min((high[axis] + 2.0) as usize);
            end.min((low[axis] - 1.0) as usize)..end
        })
    }

    /// A vector from the eye through a place in the picture, of any length.
    pub(super) fn towards(&self, pixel: Vec2) -> Vec3A {
        let offset = pixel - self.centre;
        self.focal * self.forward + offset.x * self.right + offset.y * self.down
    }

    /// The ray through a place in the picture.
    pub(super) fn ray(&self, pixel: Vec2) -> Ray {
        Ray { origin: self.eye, direction: self.towards(pixel).normalize() }
    }

    /// A cell's side in pixels, at the domain's centre.
    pub(super) fn pixels_per_cell(&self) -> f32 {
        self.focal / self.depth(0.5 * self.domain.max)
    }
}
