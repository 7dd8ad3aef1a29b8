//! Obstacles in 3D. A *vessel*, which surrounds the fluid, is cut open on the viewer's side.

use glam::Vec3A;

use super::camera::{Bounds, Ray};
use super::field::{FINE_STEP, Field};
use super::layer::Hit;
use super::picture::Colour;
use crate::simulation::ObstacleFrame;

const CLAY: Colour = Colour::new(0.86, 0.50, 0.33);
/// Vessels fill much of the picture, so they are quieter.
const SLATE: Colour = Colour::new(0.40, 0.44, 0.51);
/// Obstacles are a vessel when they surround this share of the fluid. A ring's hole is less.
const VESSEL_SHARE: f32 = 0.04;
/// A cell counts as a vessel's wall above this solid fraction. It is low, for thin walls' sake.
const WALL_FRACTION: f32 = 0.3;
/// A point is in a vessel where the interpolated mask exceeds this, so also just beside a wall.
const INSIDE_MASK: f32 = 0.1;

/// The obstacles of a frame that has some.
pub(super) struct Solids {
    distance: Field<'static>,
    pub bounds: Bounds,
    /// Of a vessel: 1 on the cells inside it, and 0 elsewhere.
    interior: Option<Field<'static>>,
}

impl Solids {
    /// The frame's obstacles, unless it has none.
    pub(super) fn new(obstacles: &ObstacleFrame, cell_size: f64, domain: Bounds) -> Option<Self> {
        let distance = Field::on_nodes(&obstacles.distance).in_cells(cell_size);
        let bounds = distance.negative_bounds(domain)?;
        let interior = interior_cells(&Field::on_cells(&obstacles.fraction));
        Some(Self { distance, bounds, interior })
    }

    /// Whether the obstacles hold the fluid, and so must let light and sight in.
    pub(super) fn is_vessel(&self) -> bool {
        self.interior.is_some()
    }

    /// The first visible surface along a ray.
    pub(super) fn see(&self, ray: Ray, sun: Vec3A) -> Option<Hit> {
        let Some(interior) = &self.interior else {
            return Some(shade(self.distance.surface(ray, self.bounds)?, ray, sun, CLAY));
        };
        // Show the wall behind the vessel's contents, or else the first that is met from the fluid.
        let is_inside = |&(start, end): &(f32, Option<f32>)| {
            end.is_some_and(|end| interior.at(ray.at(start.midpoint(end))) > INSIDE_MASK)
        };
        let (_, end) =
            self.fluid_spans(ray).find(is_inside).or_else(|| self.fluid_spans(ray).next())?;
        let point = ray.at(end?);
        Some(shade((point, self.distance.normal(point)), ray, sun, SLATE))
    }

    /// The stretches of a ray that are in fluid: where each starts, and where it meets a solid.
    fn fluid_spans(&self, ray: Ray) -> impl Iterator<Item = (f32, Option<f32>)> {
        const PAST_SURFACE: f32 = 0.1;
        let mut rest = self.bounds.span(ray);
        std::iter::from_fn(move || {
            let [mut start, leave] = rest?;
            let crossing = |from: f32| self.distance.crossing(ray, [from, leave], FINE_STEP);
            while self.distance.at(ray.at(start)) < 0.0 {
                start = crossing(start)? + PAST_SURFACE;
            }
            let end = crossing(start);
            rest = end.map(|end| [end + FINE_STEP, leave]);
            Some((start, end))
        })
    }
}

/// A matte surface under the sky and the sun, with a slight gloss.
fn shade((point, normal): (Vec3A, Vec3A), ray: Ray, sun: Vec3A, colour: Colour) -> Hit {
    let facing = normal.dot(-ray.direction).clamp(0.0, 1.0);
    let sky = Colour::new(0.92, 0.96, 1.1) * (0.40 + 0.10 * normal.y + 0.14 * facing);
    let rim = Colour::new(0.10, 0.13, 0.17) * (1.0 - facing).powi(3);
    let gloss = normal.dot((sun - ray.direction).normalize_or_zero()).max(0.0).powi(40);
    let diffuse = (0.85 * normal.dot(sun) + 0.15).max(0.0);
    Hit { point, normal, shaded: colour * sky + rim, sunlit: 0.5 * diffuse * colour + 0.18 * gloss }
}

/// The fluid cells that lie between solids along two axes or more, if there are many.
fn interior_cells(fraction: &Field) -> Option<Field<'static>> {
    let [nx, ny, _] = fraction.shape;
    let solid: Vec<bool> = fraction.values.iter().map(|&share| share > WALL_FRACTION).collect();
    let mut walled_axes = vec![0_u8; solid.len()];
    for (count, stride) in fraction.shape.into_iter().zip([1, nx, nx * ny]) {
        let blocks = (0..solid.len()).step_by(count * stride);
        for start in blocks.flat_map(|block| block..block + stride) {
            let line = (0..count).map(|step| start + step * stride);
            let mut walls = line.filter(|&cell| solid[cell]);
            if let (Some(first), Some(last)) = (walls.next(), walls.next_back()) {
                for cell in (first..last).step_by(stride) {
                    walled_axes[cell] += u8::from(!solid[cell]);
                }
            }
        }
    }
    let interior = walled_axes.iter().filter(|&&axes| axes >= 2).count();
    let fluid = solid.iter().filter(|&&solid| !solid).count();
    let mask = walled_axes.iter().map(|&axes| f32::from(axes >= 2));
    (interior as f32 > VESSEL_SHARE * fluid as f32)
        .then(|| Field::new(fraction.shape, mask.collect()))
}
