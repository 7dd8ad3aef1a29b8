//! Obstacles in 3D. A *vessel*, which surrounds the fluid, is cut open on the viewer's side.

use glam::Vec3A;

use super::layer::Hit;
use crate::output::preview::raster::picture::Colour;
use crate::output::preview::sampling::field::{FINE_STEP, Field, SurfacePoint};
use crate::output::preview::sampling::ray::{Bounds, Ray, Span};
use crate::solids::ObstacleFrame;

const CLAY: Colour = Colour::new(0.86, 0.50, 0.33);
/// The colour of vessels. They fill much of the picture, so it is muted.
const SLATE: Colour = Colour::new(0.40, 0.44, 0.51);
/// Obstacles count as a vessel if they surround more than this fraction of the fluid. The hole of
/// a ring is smaller than that.
const VESSEL_FRACTION: f32 = 0.04;
/// A cell counts as a vessel's wall above this solid fraction, which is low enough for thin walls.
const WALL_FRACTION: f32 = 0.3;
/// A point is in a vessel where the interpolated mask exceeds this, so also just beside a wall.
const INSIDE_MASK: f32 = 0.1;

/// The obstacles of a frame that has some.
pub(super) struct Solids {
    distance: Field<'static>,
    bounds: Bounds,
    /// For a vessel, a mask that is 1 on the cells inside it and 0 elsewhere.
    interior: Option<Field<'static>>,
}

impl Solids {
    /// The frame's obstacles, unless it has none.
    pub fn new(obstacles: &ObstacleFrame, cell_size: f64, domain: Bounds) -> Option<Self> {
        let distance = Field::distance_on_nodes(&obstacles.distance, cell_size);
        let bounds = distance.negative_bounds(domain)?;
        let fraction = &obstacles.fraction;
        let fluid_cells = domain.max.element_product()
            - fraction.stretches().flat_map(|(_, values)| values).sum::<f32>();
        let may_be_vessel =
            (bounds.max - bounds.min).element_product() > VESSEL_FRACTION * fluid_cells;
        let interior =
            if may_be_vessel { interior_cells(&Field::sparse(fraction.clone())) } else { None };
        Some(Self { distance, bounds, interior })
    }

    /// A box that contains the obstacles.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// Whether the obstacles hold the fluid, and so must let light and sight in.
    pub fn is_vessel(&self) -> bool {
        self.interior.is_some()
    }

    /// The first visible surface along a ray.
    pub fn intersect(&self, ray: Ray, sun: Vec3A) -> Option<Hit> {
        let Some(interior) = &self.interior else {
            let surface = self.distance.surface(ray, self.bounds)?;
            return Some(shade(surface, ray, sun, CLAY));
        };
        let point = ray.at(self.far_wall(ray, interior)?);
        let surface = SurfacePoint { point, normal: self.distance.normal(point) };
        Some(shade(surface, ray, sun, SLATE))
    }

    /// The distance along a ray to the wall behind a vessel's contents. If the ray misses the
    /// contents, the result is the first wall that the ray meets from within the fluid.
    fn far_wall(&self, ray: Ray, interior: &Field) -> Option<f32> {
        let mut remaining = self.bounds.span(ray)?;
        let mut first_wall = None;
        while let Some(fluid) = self.next_fluid_span(ray, remaining) {
            let middle = ray.at(fluid.start.midpoint(fluid.end));
            if interior.at(middle) > INSIDE_MASK {
                return Some(fluid.end);
            }
            if first_wall.is_none() {
                first_wall = Some(fluid.end);
            }
            remaining.start = fluid.end + FINE_STEP;
        }
        first_wall
    }

    /// The first stretch of a ray, within a span, that runs through fluid and ends on a solid.
    fn next_fluid_span(&self, ray: Ray, within: Span) -> Option<Span> {
        const PAST_SURFACE: f32 = 0.1;
        let crossing =
            |start: f32| self.distance.crossing(ray, Span { start, ..within }, FINE_STEP);
        let mut start = within.start;
        while self.distance.at(ray.at(start)) < 0.0 {
            start = crossing(start)? + PAST_SURFACE;
        }
        Some(Span { start, end: crossing(start)? })
    }
}

/// A matte surface under the sky and the sun, with a slight gloss.
fn shade(surface: SurfacePoint, ray: Ray, sun: Vec3A, colour: Colour) -> Hit {
    let SurfacePoint { point, normal } = surface;
    let facing = normal.dot(-ray.direction).clamp(0.0, 1.0);
    let sky = Colour::new(0.92, 0.96, 1.1) * (0.40 + 0.10 * normal.y + 0.14 * facing);
    let rim = Colour::new(0.10, 0.13, 0.17) * (1.0 - facing).powi(3);
    let gloss = normal.dot((sun - ray.direction).normalize_or_zero()).max(0.0).powi(40);
    let diffuse = (0.85 * normal.dot(sun) + 0.15).max(0.0);
    Hit { point, normal, shaded: colour * sky + rim, sunlit: 0.5 * diffuse * colour + 0.18 * gloss }
}

/// A mask of the fluid cells that lie between solids along two axes or more. Returns `None` if
/// there are too few such cells for a vessel.
fn interior_cells(fraction: &Field) -> Option<Field<'static>> {
    let solid: Vec<bool> = fraction.values().iter().map(|&value| value > WALL_FRACTION).collect();
    let walled_axes = count_walled_axes(&solid, fraction.shape());
    let interior_count = walled_axes.iter().filter(|&&axes| axes >= 2).count();
    let fluid_count = solid.iter().filter(|&&is_solid| !is_solid).count();
    if interior_count as f32 <= VESSEL_FRACTION * fluid_count as f32 {
        return None;
    }
    let mask = walled_axes.iter().map(|&axes| f32::from(axes >= 2)).collect();
    Some(Field::new(fraction.shape(), mask))
}

/// For each fluid cell, the number of axes along which there is a solid on both sides of it.
fn count_walled_axes(solid: &[bool], shape: [usize; 3]) -> Vec<u8> {
    let strides = [1, shape[0], shape[0] * shape[1]];
    let mut walled_axes = vec![0; solid.len()];
    for (count, stride) in shape.into_iter().zip(strides) {
        // Each block holds `stride` interleaved lines along the axis.
        for block in (0..solid.len()).step_by(count * stride) {
            for start in block..block + stride {
                let line = (0..count).map(|step| start + step * stride);
                let mut walls = line.filter(|&cell| solid[cell]);
                let Some(first) = walls.next() else { continue };
                let Some(last) = walls.next_back() else { continue };
                for cell in (first..last).step_by(stride) {
                    if !solid[cell] {
                        walled_axes[cell] += 1;
                    }
                }
            }
        }
    }
    walled_axes
}
