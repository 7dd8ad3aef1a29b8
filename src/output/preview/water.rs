//! Liquid in 3D: a reflection of the sky over a refracted, tinted view of what lies behind.

use glam::Vec3A;

use super::camera::{Bounds, Camera, Ray};
use super::field::Field;
use super::layer::{Hit, Layer};
use super::picture::Colour;

const REFRACTIVE_INDEX: f32 = 1.33;
/// The optical depth of the domain's middle side for red, green and blue.
const ABSORPTION: Colour = Colour::new(4.2, 1.7, 1.2);
/// The colour of water too deep to see through.
const DEEP: Colour = Colour::new(0.03, 0.33, 0.52);
/// What a thin sheet or a drop scatters.
const SHALLOW: Colour = Colour::new(0.07, 0.16, 0.20);

/// Traces the liquid with a signed distance in cells. `behind` tells what else a ray meets.
pub(super) fn trace(
    camera: &Camera,
    distance: &Field,
    sun: Vec3A,
    behind: impl Fn(Ray) -> Hit + Sync,
) -> Layer {
    let Some(bounds) = distance.negative_bounds(camera.domain) else {
        return Layer::empty(camera);
    };
    let sides = camera.domain.max;
    let absorption = ABSORPTION / (sides.element_sum() - sides.min_element() - sides.max_element());
    Layer::trace(camera, bounds, |ray| {
        let (point, normal) = distance.surface(ray, bounds)?;
        // A smoothed normal can face away at the outline.
        let facing = normal.dot(-ray.direction).clamp(0.0, 1.0);
        let direction = ray.direction.refract(normal, REFRACTIVE_INDEX.recip());
        let inward = Ray { origin: point, direction };
        let beyond = behind(inward);
        let (mut path, mut seen) = (beyond.point.distance(point), beyond.colour(1.0));
        let (length, far_normal) = passage(distance, bounds, inward);
        if length < path {
            path = length;
            // The far side mirrors the sky inwards, which is what makes a drop look clear.
            if let Some(normal) = far_normal {
                let slant = 1.0 - normal.dot(direction).powi(2);
                seen = seen.lerp(sky(direction.reflect(normal), camera), (2.0 * slant).min(0.8));
            }
        }
        let clear = (-absorption * path).exp();
        let lit = 0.75 + 0.35 * normal.dot(sun) + 0.35 * (point.y / bounds.max.y - 0.7);
        let body = clear * seen + lit * ((1.0 - clear) * DEEP + SHALLOW);
        // Schlick's Fresnel term, with a lower power because colours are mixed as displayed.
        let reflectance = 0.05 + 0.95 * (1.0 - facing).powi(4);
        let mirrored = ray.direction.reflect(normal);
        let glint = 0.8 * mirrored.dot(sun).max(0.0).powi(120);
        Some(Hit::emissive(point, body.lerp(sky(mirrored, camera), reflectance) + glint))
    })
}

/// How far a ray that starts on the surface runs in the liquid, and the normal where it leaves,
/// unless that is at the domain's side.
fn passage(distance: &Field, bounds: Bounds, ray: Ray) -> (f32, Option<Vec3A>) {
    // Both are in cells. The march starts a little way in, so as not to find the entry again.
    const CLEAR_OF_SURFACE: f32 = 0.5;
    const COARSE_STEP: f32 = 2.0;
    match bounds.span(ray) {
        Some([_, leave]) if distance.at(ray.at(CLEAR_OF_SURFACE)) < 0.0 => {
            let exit = distance.crossing(ray, [CLEAR_OF_SURFACE, leave], COARSE_STEP);
            (exit.unwrap_or(leave), exit.map(|t| distance.normal(ray.at(t))))
        }
        _ => (CLEAR_OF_SURFACE, None),
    }
}

/// A sky with a dark horizon and a bright patch beyond the domain, so that ripples stand out.
fn sky(direction: Vec3A, camera: &Camera) -> Colour {
    let height = (2.5 * direction.y).clamp(0.0, 1.0);
    let bright = (Vec3A::Y.cross(camera.right) + 0.75 * Vec3A::Y - 0.25 * camera.right).normalize();
    let glow = direction.dot(bright).max(0.0).powi(24);
    Colour::new(0.16, 0.28, 0.40).lerp(Colour::new(0.66, 0.82, 0.96), height) + 1.6 * glow
}
