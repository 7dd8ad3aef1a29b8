//! A frame's arrays as functions of position, in cells.

use std::borrow::Cow;
use std::ops::Deref;

use glam::Vec3A;
use ndarray::Array3;

use super::ray::{Bounds, Ray, Span};
use crate::grid::{SparseArray, Support};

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
    values: Values<'a>,
    /// The position of the first sample along each axis: 0.5 on cells, and 0 on nodes.
    offset: f32,
    /// Samples per cell along each axis.
    refinement: f32,
}

enum Values<'a> {
    Dense(Cow<'a, [f32]>),
    Sparse(SparseArray),
}

impl Deref for Values<'_> {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        match self {
            Self::Dense(values) => values,
            Self::Sparse(array) => array.values(),
        }
    }
}

impl Field<'static> {
    /// A sparse array on cell centres.
    pub fn sparse(array: SparseArray) -> Self {
        Self { shape: array.shape(), values: Values::Sparse(array), offset: 0.5, refinement: 1.0 }
    }

    /// A signed distance on cell centres, converted from metres to cells.
    pub fn distance_on_cells(metres: &SparseArray, cell_size: f64) -> Self {
        let convert = |metres: f32| (metres / cell_size as f32).clamp(-MAX_DISTANCE, MAX_DISTANCE);
        Self::sparse(metres.map(convert))
    }

    /// The same on nodes.
    pub fn distance_on_nodes(metres: &SparseArray, cell_size: f64) -> Self {
        Self { offset: 0.0, ..Self::distance_on_cells(metres, cell_size) }
    }

    /// The same on the nodes of a refined grid. `cells` counts the coarse cells along x.
    pub fn distance_on_fine_nodes(metres: &SparseArray, cell_size: f64, cells: usize) -> Self {
        let refinement = ((metres.shape()[0] - 1) / cells) as f32;
        Self { refinement, ..Self::distance_on_nodes(metres, cell_size) }
    }

    /// The means of an array on cells, whose background is 0, over blocks of `size`³ cells.
    pub fn block_means(array: &SparseArray, size: usize) -> Self {
        let shape = array.shape().map(|count| count.div_ceil(size));
        let mut means = vec![0.0; shape.iter().product()];
        for ([first, j, k], values) in array.stretches() {
            let row = &mut means[shape[0] * (j / size + shape[1] * (k / size))..];
            for (i, value) in (first..).zip(values) {
                row[i / size] += value / size.pow(3) as f32;
            }
        }
        Self::new(shape, means.into()).on_blocks(size)
    }
}

impl<'a> Field<'a> {
    /// Values on cell centres.
    pub fn new(shape: [usize; 3], values: Cow<'a, [f32]>) -> Self {
        Self { shape, values: Values::Dense(values), offset: 0.5, refinement: 1.0 }
    }

    /// A view of an array on cell centres.
    pub fn on_cells(array: &'a Array3<f32>) -> Self {
        let values = match array.t().to_slice() {
            Some(values) => Cow::Borrowed(values),
            None => Cow::Owned(array.t().iter().copied().collect()),
        };
        Self::new(array.dim().into(), values)
    }

    /// The same values, each of which stands for a block of `size`³ cells.
    pub fn on_blocks(self, size: usize) -> Self {
        Self { refinement: (size as f32).recip(), ..self }
    }

    /// The number of samples along each axis.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    pub fn values(&self) -> &[f32] {
        &self.values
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
        let support = match &self.values {
            Values::Dense(_) => Support::WHOLE,
            Values::Sparse(array) => array.support().clone(),
        };
        for ([_, j, k], columns) in support.stretches(self.shape) {
            let row = &self.values[self.shape[0] * (j + self.shape[1] * k)..][columns.clone()];
            let point = |i: usize| {
                (Vec3A::new((columns.start + i) as f32, j as f32, k as f32) + self.offset)
                    / self.refinement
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
