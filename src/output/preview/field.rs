//! A frame's arrays as functions of position, in cells.

use std::borrow::Cow;

use glam::Vec3A;
use ndarray::Array3;

use super::camera::{Bounds, Ray};

/// Distances are cut off at this many cells, which also keeps them finite.
const FARTHEST: f32 = 8.0;
/// A step along a ray, in cells, that is short enough to find clean outlines.
pub(super) const FINE_STEP: f32 = 0.5;

/// Samples on cells or nodes, with x fastest.
pub(super) struct Field<'a> {
    /// Samples along each axis.
    pub shape: [usize; 3],
    /// The samples.
    pub values: Cow<'a, [f32]>,
    /// Where the first sample stands along each axis.
    offset: f32,
    /// Samples to a cell along each axis.
    detail: f32,
}

impl<'a> Field<'a> {
    /// Values on cell centres.
    pub(super) fn new(shape: [usize; 3], values: Cow<'a, [f32]>) -> Self {
        Self { shape, values, offset: 0.5, detail: 1.0 }
    }

    /// A view of an array on cell centres.
    pub(super) fn on_cells(array: &'a Array3<f32>) -> Self {
        let copy = || Cow::Owned(array.t().iter().copied().collect());
        Self::new(array.dim().into(), array.t().to_slice().map_or_else(copy, Cow::Borrowed))
    }

    /// A view of an array on nodes.
    pub(super) fn on_nodes(array: &'a Array3<f32>) -> Self {
        Self { offset: 0.0, ..Self::on_cells(array) }
    }

    /// A view of an array on the nodes of a grid that is finer than one with so many `cells` along x.
    pub(super) fn on_fine_nodes(array: &'a Array3<f32>, cells: usize) -> Self {
        Self { detail: ((array.dim().0 - 1) / cells) as f32, ..Self::on_nodes(array) }
    }

    /// Converts a signed distance from metres to cells.
    pub(super) fn in_cells(&self, cell_size: f64) -> Field<'static> {
        let convert = |metres: &f32| (metres / cell_size as f32).clamp(-FARTHEST, FARTHEST);
        let values = self.values.iter().map(convert).collect();
        Field { shape: self.shape, values, offset: self.offset, detail: self.detail }
    }

    /// Trilinear interpolation, constant beyond the outermost samples.
    #[inline]
    pub(super) fn at(&self, point: Vec3A) -> f32 {
        let [nx, ny, _] = self.shape;
        let last = Vec3A::from_array(self.shape.map(|count| (count as i32 - 1) as f32));
        let point = (point * self.detail - self.offset).max(Vec3A::ZERO).min(last);
        let low = point.as_ivec3();
        let share = point - low.as_vec3a();
        let low = low.to_array().map(|index| index as usize);
        let step = |axis: usize, stride| if low[axis] + 1 < self.shape[axis] { stride } else { 0 };
        let (x, y, z) = (step(0, 1), step(1, nx), step(2, nx * ny));
        let values = &self.values[low[0] + nx * (low[1] + ny * low[2])..];
        let mix = |a: f32, b: f32, share: f32| a + (b - a) * share;
        let line = |start: usize| mix(values[start], values[start + x], share.x);
        let plane = |start: usize| mix(line(start), line(start + y), share.y);
        mix(plane(0), plane(z), share.z)
    }

    /// The direction of steepest ascent, over a stencil wide enough to hide the cells.
    pub(super) fn normal(&self, point: Vec3A) -> Vec3A {
        let slope = Vec3A::AXES
            .map(|axis| self.at(point + axis / self.detail) - self.at(point - axis / self.detail));
        Vec3A::from_array(slope).normalize_or(Vec3A::Y)
    }

    /// A box within the domain round all that is negative, if anything is.
    pub(super) fn negative_bounds(&self, domain: Bounds) -> Option<Bounds> {
        let (mut min, mut max) = (Vec3A::MAX, Vec3A::MIN);
        for (index, row) in self.values.chunks(self.shape[0]).enumerate() {
            let (j, k) = (index % self.shape[1], index / self.shape[1]);
            let point =
                |i: usize| (Vec3A::new(i as f32, j as f32, k as f32) + self.offset) / self.detail;
            if let Some(first) = row.iter().position(|&value| value < 0.0) {
                let last = row.iter().rposition(|&value| value < 0.0).unwrap_or(first);
                min = min.min(point(first));
                max = max.max(point(last));
            }
        }
        (min.x <= max.x)
            .then(|| Bounds { min: (min - 1.5).max(domain.min), max: (max + 1.5).min(domain.max) })
    }

    /// Sphere tracing: how far along a ray, within a span, this signed distance first changes
    /// sign. What is thinner than `min_step` may be missed.
    pub(super) fn crossing(&self, ray: Ray, [mut t, end]: [f32; 2], min_step: f32) -> Option<f32> {
        let mut value = self.at(ray.at(t));
        while t < end {
            let next_t = (t + value.abs().max(min_step / self.detail)).min(end);
            let next = self.at(ray.at(next_t));
            if (next < 0.0) != (value < 0.0) {
                return Some(t + (next_t - t) * value / (value - next));
            }
            t = next_t;
            value = next;
        }
        None
    }

    /// Where a ray first meets the negative region cut off by a box, and the normal there.
    pub(super) fn surface(&self, ray: Ray, bounds: Bounds) -> Option<(Vec3A, Vec3A)> {
        let span = bounds.span(ray)?;
        let entry = ray.at(span[0]);
        if self.at(entry) < 0.0 {
            return Some((entry, bounds.normal(entry)));
        }
        let point = ray.at(self.crossing(ray, span, FINE_STEP)?);
        Some((point, self.normal(point)))
    }
}
