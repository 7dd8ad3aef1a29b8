//! Lit smoke in 3D, by the shear-warp method.
//!
//! The grid's slices across the line of sight are composited front to back into an intermediate
//! image parallel to them, the *film*. Perspective only scales and shifts such a slice, so whole
//! rows are resampled at once and empty ones cost nothing. The film has about one ray a cell, or
//! more if cells span many pixels. The picture's pixels interpolate it.

use std::ops::Range;

use glam::{Vec2, Vec3A, Vec4};

use super::camera::{Bounds, Camera, bounding_box};
use super::field::Field;
use super::glow;
use super::layer::Layer;
use super::picture::Colour;
use super::sun::transmittance;
use crate::grid::Lattice;
use crate::grid::parallel::{each_chunk, over_range};

/// The optical depth of unit density along the domain's longest side.
const THICKNESS: f32 = 60.0;
/// Cells of less optical depth than this are empty.
const INVISIBLE: f32 = 1e-3;
/// Pixels between the film's rays.
const RAY_SPACING: f32 = 2.5;

const SHADOW: Colour = Colour::new(0.17, 0.20, 0.27);
const SCATTERED: Colour = Colour::new(0.36, 0.37, 0.38);
const DIRECT: Colour = Colour::new(0.47, 0.43, 0.36);
const WARMTH: Colour = Colour::new(0.20, 0.02, -0.16);

/// The smoke of a fire is darker by this factor, and its flame brighter than white.
const SOOT: f32 = 0.6;
const BRIGHTNESS: f32 = 1.35;
/// A flame hides what is behind it as smoke of this density does, and outshines the soot from this strength on.
const FLAME_DENSITY: f32 = 0.6;
const FAINT_FLAME: f32 = 0.2;

/// The optical depth of a cell of unit density.
pub(super) fn extinction(lattice: &Lattice) -> f32 {
    THICKNESS / lattice.cells.into_iter().fold(1, usize::max) as f32
}

/// Smoke and the light in it, on cells.
pub(super) struct Smoke<'a> {
    pub density: &'a Field<'a>,
    pub temperature: Option<Field<'a>>,
    pub flame: Option<Field<'a>>,
    pub light: &'a Field<'a>,
    pub extinction: f32,
}

/// The part of a row of cells that has smoke, as colours times opacity, and opacity.
#[derive(Default)]
struct Run {
    start: usize,
    cells: Vec<Vec4>,
}

impl Smoke<'_> {
    /// Shades the cells at `first + stride * n`, which rays cross for `length` cells each.
    fn run(&self, first: usize, stride: usize, count: usize, length: f32) -> Run {
        let (density, light) = (&*self.density.values, &*self.light.values);
        let flame =
            |n: usize| self.flame.as_ref().map_or(0.0, |flame| flame.values[first + stride * n]);
        let depth = |n: usize| {
            self.extinction * length * (density[first + stride * n] + FLAME_DENSITY * flame(n))
        };
        let mut smoky = (0..count).filter(|&n| depth(n) > INVISIBLE);
        let Some(start) = smoky.next() else {
            return Run::default();
        };
        let shade = |n: usize| {
            let cell = first + stride * n;
            let heat = self.temperature.as_ref().map_or(0.0, |heat| heat.values[cell]);
            // Light that has been scattered many times reaches far deeper than the sun's own.
            let colour = SHADOW + light[cell].sqrt().sqrt() * SCATTERED + light[cell] * DIRECT;
            let opacity = 1.0 - transmittance(depth(n).max(1e-6));
            let colour = match self.flame {
                None => colour * (1.0 + heat.clamp(0.0, 1.0) * WARMTH),
                Some(_) if flame(n) <= 0.0 => colour * SOOT,
                Some(_) => (colour * SOOT)
                    .lerp(BRIGHTNESS * glow::colour(flame(n)), (flame(n) / FAINT_FLAME).min(1.0)),
            };
            colour.extend(1.0) * opacity
        };
        Run { start, cells: (start..=smoky.next_back().unwrap_or(start)).map(shade).collect() }
    }
}

/// What one ray has gathered.
#[derive(Clone, Copy, Default)]
struct RaySums {
    /// All the smoke along the ray.
    whole: Vec4,
    /// The smoke in front of `solid`.
    front: Vec4,
    /// The sums of depth and of its square, weighted by each slice's share in `whole`.
    moments: Vec2,
    /// The depth of the nearest obstacle in the pixels that use this ray.
    solid: f32,
}

/// The smoke as the eye sees it, on a plane through the domain's centre.
///
/// Depths here are measured along the axis across the slices, from that plane, away from the eye.
pub(super) struct Film {
    eye: Vec3A,
    /// The axes along a slice's rows, along its columns, and across it.
    axes: [usize; 3],
    /// The film's position along the last of these.
    plane: f32,
    /// Where the first ray meets the film.
    corner: Vec2,
    rays_per_cell: f32,
    size: [usize; 2],
    rays: Vec<RaySums>,
    /// The columns and rows of the picture outside which there is no smoke.
    pub window: [Range<usize>; 2],
}

impl Film {
    /// Gathers the smoke along rays from the eye, both up to the obstacles and regardless of them.
    pub(super) fn render(camera: &Camera, smoke: &Smoke, solids: &Layer) -> Self {
        let mut film = Self::blank(camera);
        film.stop_at(solids);
        let [u, v, w] = film.axes;
        let shape = smoke.density.shape;
        let strides = [1, shape[0], shape[0] * shape[1]];
        let length = camera.forward[w].abs().recip();
        let shade = |slice: usize| {
            let first = |row: usize| slice * strides[w] + row * strides[v];
            let run = |row| smoke.run(first(row), strides[u], shape[u], length);
            (slice as f32 + 0.5, (0..shape[v]).map(run).collect())
        };
        let mut slices: Vec<(f32, Vec<Run>)> =
            over_range(0..shape[w], 1, &|range| range.map(shade).collect());
        if camera.forward[w] < 0.0 {
            slices.reverse();
        }
        let mut rays = std::mem::take(&mut film.rays);
        each_chunk(&mut rays, film.size[0], &|y, rays| {
            let mut line = Vec::new();
            for (position, runs) in &slices {
                film.gather(y, rays, *position, runs, &mut line);
            }
        });
        film.rays = rays;
        if let Some(bounds) = film.smoky_bounds() {
            film.window = camera.window(bounds);
        }
        film
    }

    /// The rectangle of the film outside which it is clear.
    fn smoky_bounds(&self) -> Option<Bounds> {
        let ends = self.rays.chunks(self.size[0]).enumerate().flat_map(|(y, row)| {
            let mut smoky = (0..row.len()).filter(|&x| row[x].whole.w > 0.0);
            let ends = [smoky.next(), smoky.next_back()].into_iter().flatten();
            ends.map(move |x| Vec2::new(x as f32, y as f32))
        });
        let [low, high] = bounding_box(ends.flat_map(|ray| [ray - 1.0, ray + 1.0]));
        let [u, v, w] = self.axes.map(|axis| Vec3A::AXES[axis]);
        let [min, max] = [low, high].map(|ray| {
            let place = self.corner + ray / self.rays_per_cell;
            place.x * u + place.y * v + self.plane * w
        });
        (low.x < high.x).then_some(Bounds { min, max })
    }

    fn blank(camera: &Camera) -> Self {
        let axes = [[2, 1, 0], [0, 2, 1], [0, 1, 2]][camera.forward.abs().max_position()];
        let mut film = Self {
            eye: camera.eye,
            axes,
            plane: 0.5 * camera.domain.max[axes[2]],
            corner: Vec2::ZERO,
            rays_per_cell: 1.0,
            size: [0, 0],
            rays: Vec::new(),
            window: [0..0, 0..0],
        };
        let [low, high] = camera.domain.image(|corner| film.locate(corner - camera.eye));
        film.rays_per_cell = (camera.pixels_per_cell() / RAY_SPACING).max(1.0);
        film.corner = low - 1.0;
        let rays = (high - low + 2.0) * film.rays_per_cell;
        film.size = [rays.x as usize + 2, rays.y as usize + 2];
        let clear = RaySums { solid: f32::MAX, ..RaySums::default() };
        film.rays = vec![clear; film.size[0] * film.size[1]];
        film
    }

    /// Tells each ray the depth of the nearest obstacle.
    fn stop_at(&mut self, solids: &Layer) {
        for patch in solids.rows.iter().flatten() {
            let depth = self.depth(patch.hit.point[self.axes[2]]);
            for (index, _) in self.rays_round(patch.hit.point - self.eye).into_iter().flatten() {
                self.rays[index].solid = self.rays[index].solid.min(depth);
            }
        }
    }

    /// Composites one slice behind row `y` of the film. `line` is scratch space.
    fn gather(
        &self,
        y: usize,
        rays: &mut [RaySums],
        position: f32,
        runs: &[Run],
        line: &mut Vec<Vec4>,
    ) {
        let [u, v, w] = self.axes;
        let eye = Vec2::new(self.eye[u], self.eye[v]);
        let scale = (position - self.eye[w]) / (self.plane - self.eye[w]);
        let step = scale / self.rays_per_cell;
        // The row's first ray, in samples of the slice from one before its first.
        let first = eye + (self.corner - eye) * scale + 0.5 + Vec2::Y * (y as f32 * step);
        let Some(start) = blend_runs(runs, first.y, line) else {
            return;
        };
        let offset = first.x - start as f32;
        let depth = self.depth(position);
        let powers = Vec2::new(depth, depth * depth);
        let skipped = (1.0 - offset / step) as usize;
        let mut place = offset + skipped as f32 * step;
        for ray in rays.iter_mut().skip(skipped) {
            let index = place as i32;
            let Some(&[left, right]) = line.get(index as usize..index as usize + 2) else {
                break;
            };
            let seen = (left + (right - left) * (place - index as f32)) * (1.0 - ray.whole.w);
            ray.whole += seen;
            ray.front += seen * (ray.solid - depth + 0.5).clamp(0.0, 1.0);
            ray.moments += seen.w * powers;
            place += step;
        }
    }

    fn depth(&self, position: f32) -> f32 {
        (position - self.plane) * (self.plane - self.eye[self.axes[2]]).signum()
    }

    /// Where a direction from the eye meets the film, in rays.
    #[inline]
    fn locate(&self, direction: Vec3A) -> Vec2 {
        let [u, v, w] = self.axes;
        let point = self.eye + direction * ((self.plane - self.eye[w]) / direction[w]);
        (Vec2::new(point[u], point[v]) - self.corner) * self.rays_per_cell
    }

    /// The four rays round a direction from the eye, with their bilinear weights.
    #[inline]
    fn rays_round(&self, direction: Vec3A) -> Option<[(usize, f32); 4]> {
        let place = self.locate(direction);
        let low = place.as_ivec2();
        let (i, j) = (low.x as usize, low.y as usize);
        let [width, height] = self.size;
        if place.min_element() < 0.0 || i >= width - 1 || j >= height - 1 {
            return None;
        }
        let Vec2 { x, y } = place - low.as_vec2();
        let index = j * width + i;
        Some([
            (index, (1.0 - x) * (1.0 - y)),
            (index + 1, x * (1.0 - y)),
            (index + width, (1.0 - x) * y),
            (index + width + 1, x * y),
        ])
    }

    #[inline]
    fn sample(&self, direction: Vec3A, value: impl Fn(&RaySums) -> Vec4) -> Vec4 {
        let Some(rays) = self.rays_round(direction) else { return Vec4::ZERO };
        rays.iter().fold(Vec4::ZERO, |sum, &(ray, weight)| sum + weight * value(&self.rays[ray]))
    }

    /// The colour of what is beyond the domain in a direction, through the smoke.
    #[inline]
    pub(super) fn over_backdrop(&self, direction: Vec3A, colour: Colour) -> Colour {
        over(self.sample(direction, |ray| ray.whole), colour)
    }

    /// The colour of the obstacle in a direction, through the smoke.
    pub(super) fn over_solid(&self, direction: Vec3A, colour: Colour) -> Colour {
        over(self.sample(direction, |ray| ray.front), colour)
    }

    /// Roughly how much of a point shows, taking the smoke on its ray for one even slab.
    pub(super) fn visibility(&self, point: Vec3A) -> f32 {
        let moments = |ray: &RaySums| ray.moments.extend(0.0).extend(ray.whole.w);
        let sums = self.sample(point - self.eye, moments);
        if sums.w < INVISIBLE {
            return 1.0;
        }
        let mean = sums.x / sums.w;
        // A uniform slab of thickness h has the variance h² / 12.
        let thickness = (12.0 * (sums.y / sums.w - mean * mean)).max(1.0).sqrt();
        1.0 - sums.w * (0.5 + (self.depth(point[self.axes[2]]) - mean) / thickness).clamp(0.0, 1.0)
    }
}

/// Interpolates a slice's rows at a height counted from one before the first, into `line` with an
/// empty sample at each end. Returns the first cell with smoke, if there is one.
fn blend_runs(runs: &[Run], height: f32, line: &mut Vec<Vec4>) -> Option<usize> {
    if height < 0.0 {
        return None;
    }
    let upper = height as usize;
    let share = height - upper as f32;
    let pair = [(upper.wrapping_sub(1), 1.0 - share), (upper, share)].map(|(row, weight)| {
        runs.get(row).filter(|run| !run.cells.is_empty()).map(|run| (run, weight))
    });
    let start = pair.iter().flatten().map(|(run, _)| run.start).min()?;
    let end = pair.iter().flatten().map(|(run, _)| run.start + run.cells.len()).max()?;
    line.clear();
    line.resize(end - start + 2, Vec4::ZERO);
    for (run, weight) in pair.into_iter().flatten() {
        for (sum, &cell) in line[run.start - start + 1..].iter_mut().zip(&run.cells) {
            *sum += weight * cell;
        }
    }
    Some(start)
}

/// The "over" operator, for smoke whose colour is premultiplied by its opacity.
fn over(smoke: Vec4, colour: Colour) -> Colour {
    Colour::from_vec4(smoke) + (1.0 - smoke.w) * colour
}
