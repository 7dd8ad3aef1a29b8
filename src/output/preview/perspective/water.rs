//! Liquid in 3D: a reflection of the sky over a refracted, tinted view of what lies behind.

use glam::Vec3A;

use super::camera::Camera;
use super::layer::{Hit, Layer};
use crate::output::preview::raster::picture::Colour;
use crate::output::preview::sampling::field::Field;
use crate::output::preview::sampling::ray::{Bounds, Ray, Span};

const REFRACTIVE_INDEX: f32 = 1.33;
/// The optical depth for red, green and blue over the median of the domain's three side lengths.
const ABSORPTION: Colour = Colour::new(4.2, 1.7, 1.2);
/// The colour of water too deep to see through.
const DEEP: Colour = Colour::new(0.03, 0.33, 0.52);
/// The light that even a thin sheet or a drop scatters.
const SHALLOW: Colour = Colour::new(0.07, 0.16, 0.20);

/// Traces the liquid, given its signed distance in cells. `behind` intersects a ray with the rest
/// of the scene.
pub(super) fn trace(
    camera: &Camera,
    distance: &Field,
    sun: Vec3A,
    behind: impl Fn(Ray) -> Hit + Sync,
) -> Layer {
    let Some(bounds) = distance.negative_bounds(camera.domain()) else {
        return Layer::empty(camera);
    };
    let sides = camera.domain().max;
    let median_side = sides.element_sum() - sides.min_element() - sides.max_element();
    let water = Water { camera, distance, bounds, sun, absorption: ABSORPTION / median_side };
    Layer::trace(camera, bounds, |ray| {
        let surface = distance.surface(ray, bounds)?;
        let direction = ray.direction.refract(surface.normal, REFRACTIVE_INDEX.recip());
        let refracted = Ray { origin: surface.point, direction };
        let transmitted = water.transmitted(refracted, surface.normal, behind(refracted));
        Some(Hit::emissive(surface.point, water.add_reflection(transmitted, ray, surface.normal)))
    })
}

struct Water<'a> {
    camera: &'a Camera,
    distance: &'a Field<'a>,
    bounds: Bounds,
    sun: Vec3A,
    /// The optical depth of one cell.
    absorption: Colour,
}

/// Where a ray leaves the liquid.
struct Exit {
    /// The length of the ray's path in the liquid, in cells.
    length: f32,
    /// The surface's normal, unless the ray leaves through a side of the domain.
    normal: Option<Vec3A>,
}

impl Water<'_> {
    /// The light that leaves the liquid where a refracted ray enters it. `normal` is the surface's
    /// normal there, and `background` is what the ray would meet if there were no liquid.
    fn transmitted(&self, refracted: Ray, normal: Vec3A, background: Hit) -> Colour {
        let Ray { origin, direction } = refracted;
        let mut path_length = background.point.distance(origin);
        let mut colour = background.colour(1.0);
        let exit = self.exit(refracted);
        if exit.length < path_length {
            path_length = exit.length;
            // The far side mirrors the sky inwards, which is what makes a drop look clear.
            if let Some(far_normal) = exit.normal {
                let sin_squared = 1.0 - far_normal.dot(direction).powi(2);
                let reflection = sky(direction.reflect(far_normal), self.camera);
                colour = colour.lerp(reflection, (2.0 * sin_squared).min(0.8));
            }
        }
        // The Beer-Lambert law.
        let transmittance = (-self.absorption * path_length).exp();
        let lighting =
            0.75 + 0.35 * normal.dot(self.sun) + 0.35 * (origin.y / self.bounds.max.y - 0.7);
        transmittance * colour + lighting * ((1.0 - transmittance) * DEEP + SHALLOW)
    }

    /// Adds the reflections of the sky and the sun to the transmitted light.
    fn add_reflection(&self, transmitted: Colour, ray: Ray, normal: Vec3A) -> Colour {
        // A smoothed normal can face away at the outline.
        let facing = normal.dot(-ray.direction).clamp(0.0, 1.0);
        // Schlick's Fresnel term, with a lower power because colours are mixed as displayed.
        let reflectance = 0.05 + 0.95 * (1.0 - facing).powi(4);
        let reflected = ray.direction.reflect(normal);
        let highlight = 0.8 * reflected.dot(self.sun).max(0.0).powi(120);
        transmitted.lerp(sky(reflected, self.camera), reflectance) + highlight
    }

    /// Follows a ray that starts on the surface until it leaves the liquid.
    fn exit(&self, ray: Ray) -> Exit {
        /// The march starts this many cells in, so that it does not find the entry again.
        const START: f32 = 0.5;
        /// The shortest step of the march, in samples.
        const COARSE_STEP: f32 = 2.0;
        if let Some(Span { end, .. }) = self.bounds.span(ray)
            && self.distance.at(ray.at(START)) < 0.0
        {
            match self.distance.crossing(ray, Span { start: START, end }, COARSE_STEP) {
                Some(t) => Exit { length: t, normal: Some(self.distance.normal(ray.at(t))) },
                None => Exit { length: end, normal: None },
            }
        } else {
            Exit { length: START, normal: None }
        }
    }
}

/// A sky with a dark horizon and a bright patch beyond the domain, so that ripples stand out.
fn sky(direction: Vec3A, camera: &Camera) -> Colour {
    let height = (2.5 * direction.y).clamp(0.0, 1.0);
    let bright =
        (Vec3A::Y.cross(camera.right()) + 0.75 * Vec3A::Y - 0.25 * camera.right()).normalize();
    let glow = direction.dot(bright).max(0.0).powi(24);
    Colour::new(0.16, 0.28, 0.40).lerp(Colour::new(0.66, 0.82, 0.96), height) + 1.6 * glow
}
