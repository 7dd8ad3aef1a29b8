//! A frame's arrays as functions of position, in cells.

use std::borrow::Cow;

use glam::Vec3A;
use ndarray::Array3;

use super::ray::{Bounds, Ray, Span};

/// Distances are cut off at this many cells, which also keeps them finite.
const MAX_DISTANCE: f32 = 8.0;
/// A step along a ray, in cells, that is short enough to find clean outlines.
pub(crate) const FINE_STEP: f32 = 0.5;

/// A point on a surface.
#[derive(Clone, Copy)]
pub(crate) struct SurfacePoint {
    pub point: Vec3A,
    /// The outward unit normal.
    pub normal: Vec3A,
}

/// Samples on cells or nodes, with x fastest.
pub(crate) struct Field<'a> {
    shape: [usize; 3],
    values: Cow<'a, [f32]>,
    /// The position of the first sample along each axis: 0.5 on cells, and 0 on nodes.
    offset: f32,
    /// Samples per cell along each axis.
    refinement: f32,
}

impl<'a> Field<'a> {
    /// Values on cell centres.
    pub fn new(shape: [usize; 3], values: Cow<'a, [f32]>) -> Self {
        Self { shape, values, offset: 0.5, refinement: 1.0 }
    }

    /// A view of an array on cell centres.
    pub fn on_cells(array: &'a Array3<f32>) -> Self {
        let values = match array.t().to_slice() {
            Some(values) => Cow::Borrowed(values),
            None => Cow::Owned(array.t().iter().copied().collect()),
        };
        Self::new(array.dim().into(), values)
    }

    /// A view of an array on nodes.
    pub fn on_nodes(array: &'a Array3<f32>) -> Self {
        Self { offset: 0.0, ..Self::on_cells(array) }
    }

    /// A view of an array on the nodes of a refined grid. `cells` counts the coarse cells along x.
    pub fn on_fine_nodes(array: &'a Array3<f32>, cells: usize) -> Self {
        Self { refinement: ((array.dim().0 - 1) / cells) as f32, ..Self::on_nodes(array) }
    }

    /// The number of samples along each axis.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// Converts a signed distance from metres to cells.
    pub fn in_cells(&self, cell_size: f64) -> Field<'static> {
        let convert = |metres: &f32| (metres / cell_size as f32).clamp(-MAX_DISTANCE, MAX_DISTANCE);
        let values = self.values.iter().map(convert).collect();
        Field { shape: self.shape, values, offset: self.offset, refinement: self.refinement }
    }

    /// Trilinear interpolation, constant beyond the outermost samples.
    #[inline]
    pub fn at(&self, point: Vec3A) -> f32 {
        let [nx, ny, _] = self.shape;
        let last = Vec3A::from_array(self.shape.map(|count| (count as i32 - 1) as f32));
        let point = (point * self.refinement - self.offset).max(Vec3A::ZERO).min(last);
        let low = point.as_ivec3();
        let t = point - low.as_vec3a();
        let low = low.to_array().map(|index| index as usize);
        // The offset to the next sample along an axis is 0 at the last sample.
        let step = |axis: usize, stride| if low[axis] + 1 < self.shape[axis] { stride } else { 0 };
        let step_x = step(0, 1);
        let step_y = step(1, nx);
        let step_z = step(2, nx * ny);
        let values = &self.values[low[0] + nx * (low[1] + ny * low[2])..];
        let line = |start: usize| lerp(values[start], values[start + step_x], t.x);
        let plane = |start: usize| lerp(line(start), line(start + step_y), t.y);
        lerp(plane(0), plane(step_z), t.z)
    }

    /// The unit gradient, by central differences that are wide enough to hide the cells.
    pub fn normal(&self, point: Vec3A) -> Vec3A {
        let gradient = Vec3A::AXES.map(|axis| {
            self.at(point + axis / self.refinement) - self.at(point - axis / self.refinement)
        });
        Vec3A::from_array(gradient).normalize_or(Vec3A::Y)
    }

    /// A box within the domain that encloses all negative values, if there are any.
    pub fn negative_bounds(&self, domain: Bounds) -> Option<Bounds> {
        const MARGIN: f32 = 1.5;
        let mut min = Vec3A::MAX;
        let mut max = Vec3A::MIN;
        for (index, row) in self.values.chunks(self.shape[0]).enumerate() {
            let j = index % self.shape[1];
            let k = index / self.shape[1];
            let point = |i: usize| {
                (Vec3A::new(i as f32, j as f32, k as f32) + self.offset) / self.refinement
            };
            if let Some(first) = row.iter().position(|&value| value < 0.0) {
                let last = row.iter().rposition(|&value| value < 0.0).unwrap_or(first);
                min = min.min(point(first));
                max = max.max(point(last));
            }
        }
        if min.x > max.x {
            return None;
        }
        Some(Bounds { min: (min - MARGIN).max(domain.min), max: (max + MARGIN).min(domain.max) })
    }

    /// The distance along a ray, within a span, at which this signed distance first changes sign,
    /// found by sphere tracing. Features thinner than `min_step` samples may be missed.
    pub fn crossing(&self, ray: Ray, span: Span, min_step: f32) -> Option<f32> {
        let mut t = span.start;
        let mut value = self.at(ray.at(t));
        while t < span.end {
            let next_t = (t + value.abs().max(min_step / self.refinement)).min(span.end);
            let next = self.at(ray.at(next_t));
            if (next < 0.0) != (value < 0.0) {
                return Some(t + (next_t - t) * value / (value - next));
            }
            t = next_t;
            value = next;
        }
        None
    }

    /// Where a ray first meets the part of the negative region that is inside a box.
    pub fn surface(&self, ray: Ray, bounds: Bounds) -> Option<SurfacePoint> {
        let span = bounds.span(ray)?;
        let entry = ray.at(span.start);
        if self.at(entry) < 0.0 {
            return Some(SurfacePoint { point: entry, normal: bounds.normal(entry) });
        }
        let point = ray.at(self.crossing(ray, span, FINE_STEP)?);
        Some(SurfacePoint { point, normal: self.normal(point) })
    }
}

#[inline]
fn lerp(a: f32, b: f32, t: f32) -> f32 {
    a + (b - a) * t
}
