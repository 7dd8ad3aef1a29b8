//! The surroundings of the fluid: a gradient, the domain's floor and the domain's edges.

use glam::Vec3A;

use super::camera::Camera;
use super::layer::{Hit, Layer};
use crate::output::preview::raster::picture::{Colour, Picture};
use crate::output::preview::sampling::ray::{Bounds, Ray};

const ZENITH: Colour = Colour::new(0.055, 0.067, 0.094);
const NADIR: Colour = Colour::new(0.125, 0.145, 0.185);
const FLOOR: Colour = Colour::new(0.27, 0.295, 0.34);
const EDGE: Colour = Colour::new(0.62, 0.70, 0.82);
const EDGE_OPACITY: f32 = 0.16;
/// The number of tiles along the floor's longer side.
const TILES: f32 = 8.0;

/// A vertical gradient with the domain's far edges.
pub(super) fn paint(camera: &Camera) -> Picture {
    let [_, height] = camera.size();
    let mut picture = Picture::from_rows(camera.size(), &|y, row| {
        row.fill(ZENITH.lerp(NADIR, y as f32 / height as f32));
    });
    draw_edges(&mut picture, camera, Edges::Far);
    picture
}

pub(super) fn trace_floor(camera: &Camera) -> Layer {
    let domain = camera.domain();
    let floor = Bounds { max: domain.max.with_y(0.0), ..domain };
    Layer::trace(camera, floor, |ray| intersect_floor(ray, domain))
}

/// Where a ray meets the floor, or else a distant point of a plain colour.
pub(super) fn intersect(ray: Ray, domain: Bounds) -> Hit {
    intersect_floor(ray, domain)
        .unwrap_or_else(|| Hit::emissive(ray.at(domain.max.length()), NADIR))
}

/// The floor is visible only from above. It is faintly tiled to show perspective and refraction.
fn intersect_floor(ray: Ray, domain: Bounds) -> Option<Hit> {
    let point = ray.at(-ray.origin.y / ray.direction.y).with_y(0.0);
    let is_hit = ray.direction.y < 0.0 && point.clamp(domain.min, domain.max) == point;
    if !is_hit {
        return None;
    }
    let tile = (point * (TILES / domain.max.x.max(domain.max.z))).as_ivec3();
    let brightness = if (tile.x + tile.z) % 2 == 0 { 1.0 } else { 0.93 };
    let colour = FLOOR * brightness;
    Some(Hit { point, normal: Vec3A::ZERO, shaded: 0.55 * colour, sunlit: 0.45 * colour })
}

#[derive(PartialEq)]
pub(super) enum Edges {
    /// The edges of the domain's faces that are turned towards the eye.
    Near,
    /// The remaining edges, which the fluid can hide.
    Far,
}

pub(super) fn draw_edges(picture: &mut Picture, camera: &Camera, wanted: Edges) {
    let corners = camera.domain().corners();
    for (bits, &from) in corners.iter().enumerate() {
        let is_upper = |axis: usize| bits & (1 << axis) != 0;
        // Whether the face through this corner that is normal to `axis` is turned to the eye.
        let faces_eye = |axis: usize| (camera.eye()[axis] > from[axis]) == is_upper(axis);
        for axis in 0..3 {
            // Each edge is drawn from its lower end.
            if is_upper(axis) {
                continue;
            }
            let is_near = faces_eye((axis + 1) % 3) || faces_eye((axis + 2) % 3);
            let kind = if is_near { Edges::Near } else { Edges::Far };
            if kind == wanted {
                let to = corners[bits | (1 << axis)];
                picture.line(camera.project(from), camera.project(to), EDGE, EDGE_OPACITY);
            }
        }
    }
}
