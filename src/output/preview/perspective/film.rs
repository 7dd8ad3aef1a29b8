//! Volume rendering of smoke by the shear-warp method.
//!
//! The grid's slices across the line of sight are composited front to back into an intermediate
//! image parallel to them, the *film*. Perspective only scales and shifts such a slice, so whole
//! rows are resampled at once and empty ones cost nothing. The film has about one ray per cell, or
//! more if cells span many pixels. The picture's pixels interpolate the film.

use glam::{Vec2, Vec3A, Vec4};

use super::camera::{Camera, Window};
use super::layer::Layer;
use super::smoke::{CellRow, MIN_OPTICAL_DEPTH, ShadedRow, Smoke};
use crate::grid::parallel::{each_chunk, over_range};
use crate::output::preview::raster::picture::Colour;
use crate::output::preview::sampling::ray::{Bounds, Rectangle};

/// Pixels between the film's rays.
const RAY_SPACING: f32 = 2.5;

/// The sums along one ray. Colours are premultiplied, with the opacity in `w`.
#[derive(Clone, Copy, Default)]
struct RaySums {
    /// All the smoke along the ray.
    total: Vec4,
    /// The smoke in front of `solid_depth`.
    front: Vec4,
    /// `Σ α d` and `Σ α d²`, where the slice at depth `d` adds the opacity `α` to `total`.
    moments: Vec2,
    /// The depth of the nearest obstacle in the pixels that use this ray.
    solid_depth: f32,
}

/// One shaded plane of cells, parallel to the film.
struct Slice {
    /// The coordinate of the cells' centres along the film's normal.
    position: f32,
    rows: Vec<ShadedRow>,
}

/// The smoke as the eye sees it, on a plane through the domain's centre.
///
/// Depths are measured from that plane along its normal, and grow away from the eye.
pub(super) struct Film {
    eye: Vec3A,
    /// The axes `[u, v, w]`: along a slice's rows, along its columns, and normal to it.
    axes: [usize; 3],
    /// The film's coordinate along `w`.
    plane: f32,
    /// Where the first ray meets the film.
    corner: Vec2,
    rays_per_cell: f32,
    /// The number of rays along `u` and `v`.
    size: [usize; 2],
    rays: Vec<RaySums>,
    window: Window,
}

impl Film {
    /// Integrates the smoke along rays from the eye, both up to the obstacles and past them.
    pub fn render(camera: &Camera, smoke: &Smoke, solids: &Layer) -> Self {
        let mut film = Self::blank(camera);
        film.record_solid_depths(solids);
        let slices = film.shade_slices(camera, smoke);
        let mut rays = std::mem::take(&mut film.rays);
        each_chunk(&mut rays, film.size[0], &|y, rays| {
            let mut line = Vec::new();
            for slice in &slices {
                film.composite_slice(y, rays, slice, &mut line);
            }
        });
        film.rays = rays;
        if let Some(bounds) = film.smoke_bounds() {
            film.window = camera.window(bounds);
        }
        film
    }

    /// The part of the picture outside which there is no smoke.
    pub fn window(&self) -> &Window {
        &self.window
    }

    /// A clear film that covers the domain, normal to the axis nearest to the line of sight.
    fn blank(camera: &Camera) -> Self {
        let axes = match camera.forward().abs().max_position() {
            0 => [2, 1, 0],
            1 => [0, 2, 1],
            _ => [0, 1, 2],
        };
        let mut film = Self {
            eye: camera.eye(),
            axes,
            plane: 0.5 * camera.domain().max[axes[2]],
            corner: Vec2::ZERO,
            rays_per_cell: 1.0,
            size: [0, 0],
            rays: Vec::new(),
            window: Window::default(),
        };
        // While the corner is zero and there is one ray per cell, `locate` measures in cells.
        let Rectangle { min, max } =
            camera.domain().projected(|corner| film.locate(corner - camera.eye()));
        film.rays_per_cell = (camera.pixels_per_cell() / RAY_SPACING).max(1.0);
        film.corner = min - 1.0;
        let rays = (max - min + 2.0) * film.rays_per_cell;
        film.size = [rays.x as usize + 2, rays.y as usize + 2];
        let clear = RaySums { solid_depth: f32::MAX, ..RaySums::default() };
        film.rays = vec![clear; film.size[0] * film.size[1]];
        film
    }

    fn record_solid_depths(&mut self, solids: &Layer) {
        for fragment in solids.fragments() {
            let point = fragment.hit.point;
            let Some(stencil) = self.bilinear_stencil(point - self.eye) else {
                continue;
            };
            let depth = self.depth(point[self.axes[2]]);
            for (index, _) in stencil {
                let ray = &mut self.rays[index];
                ray.solid_depth = ray.solid_depth.min(depth);
            }
        }
    }

    /// Shades the grid's slices, and orders them from front to back.
    fn shade_slices(&self, camera: &Camera, smoke: &Smoke) -> Vec<Slice> {
        let [u, v, w] = self.axes;
        let shape = smoke.density.shape();
        let strides = [1, shape[0], shape[0] * shape[1]];
        let path_length = camera.forward()[w].abs().recip();
        let shade_slice = |slice: usize| {
            let shade_row = |row: usize| {
                let first = slice * strides[w] + row * strides[v];
                smoke.shade_row(CellRow { first, stride: strides[u], count: shape[u] }, path_length)
            };
            Slice { position: slice as f32 + 0.5, rows: (0..shape[v]).map(shade_row).collect() }
        };
        let mut slices: Vec<Slice> =
            over_range(0..shape[w], 1, &|range| range.map(shade_slice).collect());
        if camera.forward()[w] < 0.0 {
            slices.reverse();
        }
        slices
    }

    /// Composites one slice behind `rays`, which are row `y` of the film. `line` is scratch space.
    fn composite_slice(&self, y: usize, rays: &mut [RaySums], slice: &Slice, line: &mut Vec<Vec4>) {
        let [u, v, w] = self.axes;
        let eye = Vec2::new(self.eye[u], self.eye[v]);
        // Projecting the film onto the slice scales it about the eye.
        let scale = (slice.position - self.eye[w]) / (self.plane - self.eye[w]);
        let cells_per_ray = scale / self.rays_per_cell;
        // Where the row's first ray meets the slice. The centre of cell n has the coordinate n + 1.
        let first = eye + (self.corner - eye) * scale + 0.5 + Vec2::Y * (y as f32 * cells_per_ray);
        let Some(start) = interpolate_rows(&slice.rows, first.y, line) else {
            return;
        };
        let depth = self.depth(slice.position);
        let depth_powers = Vec2::new(depth, depth * depth);
        // `x` is a ray's coordinate along `line`. Rays that pass before its start are skipped.
        let first_x = first.x - start as f32;
        let skipped = (1.0 - first_x / cells_per_ray) as usize;
        let mut x = first_x + skipped as f32 * cells_per_ray;
        for ray in rays.iter_mut().skip(skipped) {
            let index = x as i32;
            let Some(&[left, right]) = line.get(index as usize..index as usize + 2) else {
                break;
            };
            let sample = left + (right - left) * (x - index as f32);
            let contribution = sample * (1.0 - ray.total.w);
            let fraction_in_front = (ray.solid_depth - depth + 0.5).clamp(0.0, 1.0);
            ray.total += contribution;
            ray.front += contribution * fraction_in_front;
            ray.moments += contribution.w * depth_powers;
            x += cells_per_ray;
        }
    }

    /// The flat box on the film that holds all its smoke, with a margin of one ray.
    fn smoke_bounds(&self) -> Option<Bounds> {
        let mut covered = Rectangle::EMPTY;
        let has_smoke = |ray: &RaySums| ray.total.w > 0.0;
        for (y, row) in self.rays.chunks(self.size[0]).enumerate() {
            if let Some(first) = row.iter().position(has_smoke) {
                let last = row.iter().rposition(has_smoke).unwrap_or(first);
                covered.include(Vec2::new(first as f32, y as f32) - 1.0);
                covered.include(Vec2::new(last as f32, y as f32) + 1.0);
            }
        }
        if covered.min.x >= covered.max.x {
            return None;
        }
        Some(Bounds { min: self.point_of_ray(covered.min), max: self.point_of_ray(covered.max) })
    }

    /// The point in space at which the ray with these indices meets the film.
    fn point_of_ray(&self, ray: Vec2) -> Vec3A {
        let [u, v, w] = self.axes.map(|axis| Vec3A::AXES[axis]);
        let on_film = self.corner + ray / self.rays_per_cell;
        on_film.x * u + on_film.y * v + self.plane * w
    }

    /// The depth of a coordinate along `w`.
    fn depth(&self, position: f32) -> f32 {
        (position - self.plane) * (self.plane - self.eye[self.axes[2]]).signum()
    }

    /// Where a direction from the eye meets the film, as fractional indices of rays.
    #[inline]
    fn locate(&self, direction: Vec3A) -> Vec2 {
        let [u, v, w] = self.axes;
        let point = self.eye + direction * ((self.plane - self.eye[w]) / direction[w]);
        (Vec2::new(point[u], point[v]) - self.corner) * self.rays_per_cell
    }

    /// The index and the weight of each of the four rays around a direction from the eye.
    #[inline]
    fn bilinear_stencil(&self, direction: Vec3A) -> Option<[(usize, f32); 4]> {
        let position = self.locate(direction);
        let low = position.as_ivec2();
        let i = low.x as usize;
        let j = low.y as usize;
        let [width, height] = self.size;
        if position.min_element() < 0.0 || i >= width - 1 || j >= height - 1 {
            return None;
        }
        let Vec2 { x, y } = position - low.as_vec2();
        let index = j * width + i;
        Some([
            (index, (1.0 - x) * (1.0 - y)),
            (index + 1, x * (1.0 - y)),
            (index + width, (1.0 - x) * y),
            (index + width + 1, x * y),
        ])
    }

    /// Interpolates a value of the rays in a direction from the eye. Outside the film it is zero.
    #[inline]
    fn sample(&self, direction: Vec3A, value: impl Fn(&RaySums) -> Vec4) -> Vec4 {
        let Some(stencil) = self.bilinear_stencil(direction) else {
            return Vec4::ZERO;
        };
        let mut sum = Vec4::ZERO;
        for &(index, weight) in &stencil {
            sum += weight * value(&self.rays[index]);
        }
        sum
    }

    /// Lays all the smoke in a direction over the colour of what lies beyond the domain.
    #[inline]
    pub fn over_backdrop(&self, direction: Vec3A, colour: Colour) -> Colour {
        over(self.sample(direction, |ray| ray.total), colour)
    }

    /// Lays the smoke in front of the obstacle in a direction over that obstacle's colour.
    pub fn over_solid(&self, direction: Vec3A, colour: Colour) -> Colour {
        over(self.sample(direction, |ray| ray.front), colour)
    }

    /// The approximate fraction of a point's light that reaches the eye. The smoke on the point's
    /// ray is modelled as one uniform slab with the same mean depth and variance.
    pub fn visibility(&self, point: Vec3A) -> f32 {
        let sums = self.sample(point - self.eye, |ray| ray.moments.extend(0.0).extend(ray.total.w));
        let opacity = sums.w;
        if opacity < MIN_OPTICAL_DEPTH {
            return 1.0;
        }
        let mean = sums.x / opacity;
        let variance = sums.y / opacity - mean * mean;
        // A uniform slab of thickness h has the variance h² / 12.
        let thickness = (12.0 * variance).max(1.0).sqrt();
        let depth = self.depth(point[self.axes[2]]);
        let fraction_in_front = (0.5 + (depth - mean) / thickness).clamp(0.0, 1.0);
        1.0 - opacity * fraction_in_front
    }
}

/// Interpolates between two rows of a slice, where row n has the height n + 1. The result goes
/// into `line`, with an empty sample at each end. Returns the position of the first cell with
/// smoke, or `None` if both rows are empty.
fn interpolate_rows(rows: &[ShadedRow], height: f32, line: &mut Vec<Vec4>) -> Option<usize> {
    if height < 0.0 {
        return None;
    }
    let upper = height as usize;
    let upper_weight = height - upper as f32;
    let nonempty_row = |index: usize| rows.get(index).filter(|row| !row.cells.is_empty());
    // Below the first row the index wraps around, and so finds no row.
    let neighbours = [nonempty_row(upper.wrapping_sub(1)), nonempty_row(upper)];
    let weights = [1.0 - upper_weight, upper_weight];
    let start = neighbours.iter().flatten().map(|row| row.start).min()?;
    let end = neighbours.iter().flatten().map(|row| row.start + row.cells.len()).max()?;
    line.clear();
    line.resize(end - start + 2, Vec4::ZERO);
    for (row, weight) in neighbours.into_iter().zip(weights) {
        let Some(row) = row else { continue };
        for (sum, &cell) in line[row.start - start + 1..].iter_mut().zip(&row.cells) {
            *sum += weight * cell;
        }
    }
    Some(start)
}

/// The "over" operator, for smoke whose colour is premultiplied by its opacity.
fn over(smoke: Vec4, colour: Colour) -> Colour {
    Colour::from_vec4(smoke) + (1.0 - smoke.w) * colour
}
