//! Particles as antialiased dots.
//!
//! Each dot adds optical depth ("ink") to its pixels, whose opacity is then `1 - exp(-ink)`. The
//! sum takes dots in any order, so millions need no sorting, and clumps stand out.

use glam::{Vec2, Vec4};

use super::picture::{Colour, Picture, pixel_centre};
use crate::simulation::ParticleFrame;

/// The colour of halted particles, which no set shares.
const FROZEN: Colour = Colour::new(1.0, 0.22, 0.20);

/// A pixel with less optical depth than this would change by far less than one level in 255.
const MIN_INK: f32 = 1e-4;

/// How one particle appears.
pub(super) struct Dot {
    /// In pixels.
    pub centre: Vec2,
    /// The share that nothing hides.
    pub visibility: f32,
    /// A factor on the colour, by which nearer particles are lighter.
    pub brightness: f32,
}

/// Tells how the particle at a position in metres appears, if it does.
pub(super) trait Place: Fn([f32; 3]) -> Option<Dot> + Sync {}

impl<F: Fn([f32; 3]) -> Option<Dot> + Sync> Place for F {}

/// Draws sets, each in its colour, and their frozen particles over them.
pub(super) fn draw(picture: &mut Picture, sets: &[(&ParticleFrame, Colour)], place: &impl Place) {
    if sets.is_empty() {
        return;
    }
    let mut dots = Vec::new();
    let mut frozen = Vec::new();
    for (set, colour) in sets {
        let mut free = Vec::new();
        for (&position, &is_frozen) in set.position.iter().zip(&set.frozen) {
            let list = if is_frozen { &mut frozen } else { &mut free };
            list.extend(place(position).filter(|dot| dot.centre.is_finite()));
        }
        dots.push((free, *colour));
    }
    let count = frozen.len() + dots.iter().map(|(dots, _)| dots.len()).sum::<usize>();
    let pen = Pen::suiting(count, picture.width * picture.height);
    pen.draw(picture, &dots);
    Pen { radius: pen.radius.max(1.0), ink: Pen::FULL }.draw(picture, &[(frozen, FROZEN)]);
}

struct Pen {
    /// In pixels.
    radius: f32,
    /// The optical depth of one dot.
    ink: f32,
}

impl Pen {
    const FULL: f32 = 3.0;

    /// Dots shrink and then fade as they multiply, so that an even spread stays a middle tone.
    fn suiting(count: usize, pixels: usize) -> Self {
        const MEAN_INK: f32 = 0.6;
        let share = pixels as f32 / count.max(1) as f32;
        let radius = (0.22 * share.sqrt()).clamp(0.6, 2.2);
        let area = std::f32::consts::PI * radius * radius;
        Self { radius, ink: (MEAN_INK * share / area).min(Self::FULL) }
    }

    fn draw(&self, picture: &mut Picture, groups: &[(Vec<Dot>, Colour)]) {
        if groups.iter().all(|(dots, _)| dots.is_empty()) {
            return;
        }
        let size = [picture.width, picture.height];
        // The sums of colour times ink, and of ink.
        let mut sums = vec![Vec4::ZERO; size[0] * size[1]];
        for (dots, colour) in groups {
            for dot in dots {
                let ink = (colour * dot.brightness).extend(1.0) * (self.ink * dot.visibility);
                self.stamp(&mut sums, size, dot.centre, ink);
            }
        }
        for (index, sum) in sums.into_iter().enumerate().filter(|(_, sum)| sum.w > MIN_INK) {
            let pixel = [index % size[0], index / size[0]];
            picture.blend(pixel, Colour::from_vec4(sum) / sum.w, 1.0 - (-sum.w).exp());
        }
    }

    fn stamp(&self, sums: &mut [Vec4], size: [usize; 2], centre: Vec2, ink: Vec4) {
        let reach = self.radius + 0.5;
        let (low, high) = (centre - reach + 0.5, centre + reach + 0.5);
        for y in low.y as usize..size[1].min(high.y as usize) {
            for x in low.x as usize..size[0].min(high.x as usize) {
                let coverage = (reach - centre.distance(pixel_centre(x, y))).clamp(0.0, 1.0);
                sums[y * size[0] + x] += ink * coverage;
            }
        }
    }
}
