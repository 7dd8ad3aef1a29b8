//! Particles as antialiased dots.
//!
//! Each dot adds optical depth τ to its pixels, whose opacity is then `1 - exp(-τ)`. The sum does
//! not depend on the order of the dots, so millions need no sorting, and clumps stand out.

use glam::{Vec2, Vec4};

use crate::output::preview::raster::picture::{Colour, Picture, pixel_centre};
use crate::simulation::ParticleFrame;

/// The colour of frozen particles. No set has this colour.
const FROZEN: Colour = Colour::new(1.0, 0.22, 0.20);

/// A pixel with less optical depth than this would change by far less than one level in 255.
const MIN_OPTICAL_DEPTH: f32 = 1e-4;
/// The optical depth of a dot that appears opaque.
const OPAQUE: f32 = 3.0;

/// A particle set and the colour to draw it in.
pub(crate) struct ColouredSet<'a> {
    pub set: &'a ParticleFrame,
    pub colour: Colour,
}

/// How one particle appears.
pub(crate) struct Dot {
    /// In pixels.
    pub centre: Vec2,
    /// The fraction of the particle that is not hidden.
    pub visibility: f32,
    /// A factor on the colour, by which nearer particles are lighter.
    pub brightness: f32,
}

/// Maps a particle's position in metres to its dot, or to `None` if the particle is not shown.
pub(crate) trait ProjectParticle: Fn([f32; 3]) -> Option<Dot> + Sync {}

impl<F: Fn([f32; 3]) -> Option<Dot> + Sync> ProjectParticle for F {}

/// Dots of one colour.
struct DotGroup {
    dots: Vec<Dot>,
    colour: Colour,
}

/// Draws sets, each in its colour, and their frozen particles over them.
pub(crate) fn draw(picture: &mut Picture, sets: &[ColouredSet], project: &impl ProjectParticle) {
    if sets.is_empty() {
        return;
    }
    let mut groups = Vec::new();
    let mut frozen = Vec::new();
    for &ColouredSet { set, colour } in sets {
        let mut moving = Vec::new();
        for (&position, &is_frozen) in set.position.iter().zip(&set.frozen) {
            if let Some(dot) = project(position)
                && dot.centre.is_finite()
            {
                let dots = if is_frozen { &mut frozen } else { &mut moving };
                dots.push(dot);
            }
        }
        groups.push(DotGroup { dots: moving, colour });
    }
    let count = frozen.len() + groups.iter().map(|group| group.dots.len()).sum::<usize>();
    let style = DotStyle::for_count(count, picture.width * picture.height);
    style.draw(picture, &groups);
    let frozen_style = DotStyle { radius: style.radius.max(1.0), optical_depth: OPAQUE };
    frozen_style.draw(picture, &[DotGroup { dots: frozen, colour: FROZEN }]);
}

struct DotStyle {
    /// In pixels.
    radius: f32,
    /// The optical depth of one dot.
    optical_depth: f32,
}

impl DotStyle {
    /// Dots shrink and then fade as their count grows, so that an even spread stays a middle tone.
    fn for_count(count: usize, pixels: usize) -> Self {
        const MEAN_OPTICAL_DEPTH: f32 = 0.6;
        let pixels_per_dot = pixels as f32 / count.max(1) as f32;
        let radius = (0.22 * pixels_per_dot.sqrt()).clamp(0.6, 2.2);
        let area = std::f32::consts::PI * radius * radius;
        Self { radius, optical_depth: (MEAN_OPTICAL_DEPTH * pixels_per_dot / area).min(OPAQUE) }
    }

    fn draw(&self, picture: &mut Picture, groups: &[DotGroup]) {
        if groups.iter().all(|group| group.dots.is_empty()) {
            return;
        }
        let size = [picture.width, picture.height];
        // Each pixel has Σ τ · colour in xyz, and Σ τ in w.
        let mut sums = vec![Vec4::ZERO; size[0] * size[1]];
        for DotGroup { dots, colour } in groups {
            for dot in dots {
                let optical_depth = self.optical_depth * dot.visibility;
                let value = (colour * dot.brightness).extend(1.0) * optical_depth;
                self.splat(&mut sums, size, dot.centre, value);
            }
        }
        for (index, sum) in sums.into_iter().enumerate() {
            if sum.w > MIN_OPTICAL_DEPTH {
                let pixel = [index % size[0], index / size[0]];
                let mean_colour = Colour::from_vec4(sum) / sum.w;
                let opacity = 1.0 - (-sum.w).exp();
                picture.blend(pixel, mean_colour, opacity);
            }
        }
    }

    /// Adds `value` to the pixels under a dot, weighted by how much of each the dot covers.
    fn splat(&self, sums: &mut [Vec4], size: [usize; 2], centre: Vec2, value: Vec4) {
        let outer_radius = self.radius + 0.5;
        let low = centre - outer_radius + 0.5;
        let high = centre + outer_radius + 0.5;
        for y in low.y as usize..size[1].min(high.y as usize) {
            for x in low.x as usize..size[0].min(high.x as usize) {
                let coverage = (outer_radius - centre.distance(pixel_centre(x, y))).clamp(0.0, 1.0);
                sums[y * size[0] + x] += value * coverage;
            }
        }
    }
}
