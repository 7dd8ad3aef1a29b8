//! The signed distance of a shape on a grid, by recursive bisection that skips distant blocks.

use glam::{DVec3, USizeVec3};
use ndarray::{Array3, ArrayViewMut3, Axis, ShapeBuilder};

use crate::geometry::bounds::OCTANTS;
use crate::geometry::shape::{DistanceQuery, Shape};
use crate::grid::parallel::join;

/// The width in cells of the narrow band, on each side of a surface, in which distances are kept.
pub(crate) const BAND_WIDTH: f32 = 6.0;

/// A node this near the surface, in spacings, counts as on it. A face that is meant to lie on a
/// grid plane then does so, even if it was stored in single precision.
pub(super) const ON_SURFACE: f64 = 1e-4;

/// Blocks with more nodes than this are split between threads.
const MAX_TASK_NODES: usize = 4096;

/// Blocks with no more nodes than this are measured node by node.
const MAX_LEAF_NODES: usize = 64;

/// If a mesh has holes, the signs at a block's corners are trusted only for blocks up to this size.
const MAX_CORNER_TEST_NODES: usize = 8 * MAX_LEAF_NODES;

/// A shape's signed distance at `origin + spacing * [i, j, k]`, as [`Shape::sample`] gives it.
pub(crate) struct Samples {
    pub origin: DVec3,
    pub spacing: f64,
    /// The distance in spacings. The array is one entry deep in 2D.
    pub distance: Array3<f32>,
}

impl Shape {
    /// The signed distance at `origin + spacing * [i, j, k]`, stored with `i` fastest.
    ///
    /// Distances and `band_width` are in units of `spacing`. Values are clamped to `±band_width`,
    /// and values within 10⁻⁴ of the surface are exactly 0.
    pub fn sample(
        &self,
        origin: DVec3,
        spacing: f64,
        counts: [usize; 3],
        band_width: f64,
    ) -> Array3<f32> {
        let has_holes = self.any(|part| matches!(part, Self::Mesh(solid) if !solid.is_closed()));
        let sampler = Sampler { shape: self, origin, spacing, band_width, has_holes };
        let mut values = Array3::zeros(counts.f());
        if !values.is_empty() {
            sampler.fill(values.view_mut(), USizeVec3::ZERO, &mut sampler.new_query());
        }
        values
    }
}

struct Sampler<'a> {
    shape: &'a Shape,
    origin: DVec3,
    spacing: f64,
    band_width: f64,
    /// Whether the sign can change far from any surface, as it does across a hole in a mesh.
    has_holes: bool,
}

impl Sampler<'_> {
    fn new_query(&self) -> DistanceQuery<'_> {
        DistanceQuery::new(self.shape, ON_SURFACE * self.spacing)
    }

    /// The signed distance, clamped to `±limit`. The point and all lengths are in spacings.
    fn distance(&self, query: &mut DistanceQuery, point: DVec3, limit: f64) -> f64 {
        query.distance(self.origin + self.spacing * point, limit * self.spacing) / self.spacing
    }

    /// Fills the block whose lowest node is `first`.
    fn fill(&self, mut block: ArrayViewMut3<f32>, first: USizeVec3, query: &mut DistanceQuery) {
        let counts = USizeVec3::from(block.dim());
        if let Some(value) = self.value_outside_band(first, counts, query) {
            block.fill(value as f32);
            return;
        }
        if block.len() <= MAX_LEAF_NODES {
            for (index, value) in block.indexed_iter_mut() {
                let node = (first + USizeVec3::from(index)).as_dvec3();
                *value = self.distance(query, node, self.band_width) as f32;
            }
            return;
        }
        let is_parallel = block.len() > MAX_TASK_NODES;
        let axis = counts.max_position();
        let lower_count = counts[axis] / 2;
        let upper_first = first + USizeVec3::AXES[axis] * lower_count;
        let (lower, upper) = block.split_at(Axis(axis), lower_count);
        if is_parallel {
            join(
                || self.fill(lower, first, &mut self.new_query()),
                || self.fill(upper, upper_first, &mut self.new_query()),
            );
        } else {
            self.fill(lower, first, query);
            self.fill(upper, upper_first, query);
        }
    }

    /// The value that all nodes of a block have, if the whole block is outside the narrow band.
    fn value_outside_band(
        &self,
        first: USizeVec3,
        counts: USizeVec3,
        query: &mut DistanceQuery,
    ) -> Option<f64> {
        if self.has_holes && counts.element_product() > MAX_CORNER_TEST_NODES {
            return None;
        }
        let half_diagonal = (counts - 1).as_dvec3() / 2.0;
        let center = first.as_dvec3() + half_diagonal;
        let clearance = half_diagonal.length() + self.band_width;
        // The limit is a little over the clearance, so that a clamped distance still passes the test.
        let distance = self.distance(query, center, 1.001 * clearance);
        let is_outside_band = distance.abs() >= clearance;
        if !is_outside_band {
            return None;
        }
        if self.has_holes {
            let has_one_sign = OCTANTS.iter().all(|&signs| {
                let corner = center + half_diagonal * signs;
                self.distance(query, corner, self.band_width) * distance > 0.0
            });
            if !has_one_sign {
                return None;
            }
        }
        Some(self.band_width.copysign(distance))
    }
}
