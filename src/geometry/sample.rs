//! Signed distances on a grid.

use glam::{DVec3, USizeVec3};
use ndarray::{Array3, ArrayViewMut3, Axis, ShapeBuilder};

use super::Shape;
use super::bounds::OCTANTS;
use super::distance::DistanceQuery;
use crate::grid::parallel::join;

/// How far from a surface, in cells, the distance is kept.
pub(crate) const BAND_WIDTH: f32 = 6.0;

/// A node this near the surface, in spacings, is on it. A face meant to lie on a grid plane then
/// does, even if it was stored in single precision.
pub(super) const ON_SURFACE: f64 = 1e-4;

/// Blocks with more nodes than this are split between threads.
const TASK_NODES: usize = 4096;

/// Blocks with no more nodes than this are measured node by node.
const LEAF_NODES: usize = 64;

/// With holes, a block is judged by the signs at its corners only up to this many nodes.
const CORNER_TEST_NODES: usize = 8 * LEAF_NODES;

impl Shape {
    /// The signed distance at `origin + spacing * [i, j, k]`, stored with `i` fastest.
    ///
    /// Distances and `reach` are in units of `spacing`. Values are clamped to `±reach`, and those
    /// within 10⁻⁴ of the surface are exactly 0.
    pub fn sample(
        &self,
        origin: DVec3,
        spacing: f64,
        counts: [usize; 3],
        reach: f64,
    ) -> Array3<f32> {
        let has_holes = self.any(|part| matches!(part, Self::Mesh(solid) if !solid.is_closed()));
        let sampler = Sampler { shape: self, origin, spacing, reach, has_holes };
        let mut values = Array3::zeros(counts.f());
        if !values.is_empty() {
            sampler.fill(values.view_mut(), USizeVec3::ZERO, &mut sampler.query());
        }
        values
    }
}

struct Sampler<'a> {
    shape: &'a Shape,
    origin: DVec3,
    spacing: f64,
    reach: f64,
    /// Whether the sign can change far from any surface, as it does across a hole in a mesh.
    has_holes: bool,
}

impl Sampler<'_> {
    fn query(&self) -> DistanceQuery<'_> {
        DistanceQuery::new(self.shape, ON_SURFACE * self.spacing)
    }

    fn measure(&self, query: &mut DistanceQuery, node: DVec3, reach: f64) -> f64 {
        query.distance(self.origin + self.spacing * node, reach * self.spacing) / self.spacing
    }

    /// Fills the block whose lowest node is `first`.
    fn fill(&self, mut block: ArrayViewMut3<f32>, first: USizeVec3, query: &mut DistanceQuery) {
        let counts = USizeVec3::from(block.dim());
        if let Some(value) = self.far_value(first, counts, query) {
            block.fill(value as f32);
        } else if block.len() <= LEAF_NODES {
            for (index, value) in block.indexed_iter_mut() {
                let node = (first + USizeVec3::from(index)).as_dvec3();
                *value = self.measure(query, node, self.reach) as f32;
            }
        } else {
            let axis = counts.max_position();
            let parallel = block.len() > TASK_NODES;
            let half = counts[axis] / 2;
            let second = first + USizeVec3::AXES[axis] * half;
            let (low, high) = block.split_at(Axis(axis), half);
            if parallel {
                join(
                    || self.fill(low, first, &mut self.query()),
                    || self.fill(high, second, &mut self.query()),
                );
            } else {
                self.fill(low, first, query);
                self.fill(high, second, query);
            }
        }
    }

    /// The value of every node of a block that is wholly out of reach.
    fn far_value(
        &self,
        first: USizeVec3,
        counts: USizeVec3,
        query: &mut DistanceQuery,
    ) -> Option<f64> {
        if self.has_holes && counts.element_product() > CORNER_TEST_NODES {
            return None;
        }
        let half = (counts - 1).as_dvec3() / 2.0;
        let center = first.as_dvec3() + half;
        let clear = half.length() + self.reach;
        // The limit lies a little past `clear`, so that a clamped distance still passes the test.
        let distance = self.measure(query, center, 1.001 * clear);
        let agrees = |&signs: &DVec3| {
            self.measure(query, center + half * signs, self.reach) * distance > 0.0
        };
        let uniform = distance.abs() >= clear && (!self.has_holes || OCTANTS.iter().all(agrees));
        uniform.then_some(self.reach.copysign(distance))
    }
}
