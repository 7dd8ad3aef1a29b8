//! The velocity through a flow map.
//!
//! Let `B` be the pullback by the backward map, and `F` that by the forward map. Without
//! interpolation errors `F B` would be the identity. With them it is `1 + E`, where `E` is twice the
//! error of `B` alone (Kim et al. 2005). So `B` is applied not to `u₀` but to
//!
//! ```text
//! (1 + E)^-½ u₀ ≈ u₀ - e,    e = ½ E u₀ - ¾ E (½ E u₀).
//! ```
//!
//! In 3D the result is clamped to the range of its neighbours. Turbulence passes energy on to scales
//! that the grid cannot hold, and the clamp removes it there. In 2D there is no such cascade, and the
//! clamp would only flatten the vortices. Without it they would gain energy from the second term of
//! `e`, so in 2D that is left out too.

use super::point_map::PointMap;
use crate::fluid::Projection;
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Lanes, Real, Simd};
use crate::grid::{Faces, Field, Grid, Scratch, Site, assign};
use crate::world::FlowField;

pub(super) struct MapPair<'a> {
    pub forward: &'a PointMap,
    pub backward: &'a PointMap,
    /// From the backward map's [`PointMap::mark_trusted_nodes`].
    pub trusted_nodes: &'a Field,
}

/// The inputs and the working space of [`MapPair::correction_to_guide`]. All are overwritten.
pub(super) struct PullbackFields<'a, 'scratch, const D: usize> {
    /// `u₀`, with its ghosts.
    pub initial: &'a mut Faces<D>,
    /// The sum of the pullbacks of the force increments.
    pub force_integral: &'scratch mut Faces<D>,
    pub estimate: &'a mut Faces<D>,
    pub error: &'a mut Faces<D>,
}

/// One of the two terms of `e`.
#[derive(Clone, Copy)]
enum ErrorTerm<'a, const D: usize> {
    /// The round trip started from `u₀`, and the error becomes `½ E u₀`.
    First { initial: &'a Faces<D> },
    /// The round trip started from the error itself, and `¾ E` of that is subtracted from it.
    Second,
}

/// The mapped velocity less the guide.
pub(super) struct Correction<'a, const D: usize> {
    /// It is 0 where the map is not valid.
    difference: &'a mut Faces<D>,
    /// Each face's open area where the map is valid, and 0 elsewhere.
    weights: &'a mut Faces<D>,
}

impl MapPair<'_> {
    /// Works out the mapped velocity, and how it differs from the guide that the flow holds.
    ///
    /// To save memory, each field is used again once its contents have served:
    ///
    /// | Field | First | Then | In the end |
    /// | --- | --- | --- | --- |
    /// | `initial` | `u₀` | `B (½ E u₀)` | The difference from the guide |
    /// | `estimate` | `B u₀` | | The weights |
    /// | `error` | `½ E u₀` | `e` | |
    /// | `force_integral` | The forces | The weights | |
    pub fn correction_to_guide<'a, const D: usize>(
        &self,
        flow: &mut FlowField<D>,
        fields: PullbackFields<'a, '_, D>,
    ) -> Correction<'a, D> {
        let PullbackFields { initial, force_integral, estimate, error } = fields;
        let grid = &flow.grid().clone();

        // estimate = B u₀, with the guide where that is not valid.
        self.pull_back(grid, initial, Some(flow.velocity()), estimate);
        flow.impose_boundaries_on(estimate);

        // error = ½ E u₀.
        self.update_error(grid, estimate, ErrorTerm::First { initial }, error);

        // error = e. `u₀` is not needed any more, so its memory takes `B error`.
        let pulled_error = initial;
        if D == 3 {
            self.pull_back(grid, error, None, pulled_error);
            grid.mirror_faces(pulled_error);
            self.update_error(grid, pulled_error, ErrorTerm::Second, error);
        }

        let difference = pulled_error;
        for axis in 0..D {
            let estimate = &estimate[axis][..];
            let open = &flow.solids().open()[axis];
            let guide = &flow.velocity()[axis];
            // The forces are read once, and the weights are written in their place.
            for_chunks!(
                grid,
                grid.extent(Site::Face(axis)),
                [out = &mut difference[axis], forces = &mut force_integral[axis]],
                |at| {
                    let error_at_image = self.backward.pull_back(at, grid, axis, error);
                    let mut compensated = at.load(estimate) - error_at_image.value;
                    if D == 3 {
                        compensated = within_neighbours(at, grid, estimate, compensated);
                    }
                    let mapped = compensated + at.read(forces);
                    let is_valid = error_at_image.is_valid & at.load(open).gt(0.0);
                    at.write(out, (mapped - at.load(guide)).keep(is_valid));
                    at.write(forces, at.load(open).keep(is_valid));
                }
            );
        }
        let weights = estimate;
        assign(weights, force_integral);
        Correction { difference, weights }
    }

    /// `result = B field`. Where that is not valid the result is `fallback`, or else 0.
    fn pull_back<const D: usize>(
        &self,
        grid: &Grid<D>,
        field: &Faces<D>,
        fallback: Option<&Faces<D>>,
        result: &mut Faces<D>,
    ) {
        for (axis, result) in result.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = result], |at| {
                let pullback = self.backward.pull_back(at, grid, axis, field);
                let otherwise = match fallback {
                    Some(fallback) => at.load(&fallback[axis]),
                    None => at.splat(0.0),
                };
                at.write(out, Lanes::select(pullback.is_valid, pullback.value, otherwise));
            });
        }
    }

    /// Completes a round trip by applying `F` to `pulled`, and puts one term of `e` into `error`.
    ///
    /// The error is 0 where `F` reads faces whose cells have no image. Those faces hold the guide,
    /// which differs from the mapped velocity by a gradient.
    fn update_error<const D: usize>(
        &self,
        grid: &Grid<D>,
        pulled: &Faces<D>,
        term: ErrorTerm<D>,
        error: &mut Faces<D>,
    ) {
        for (axis, error) in error.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = error], |at| {
                let returned = self.forward.pull_back(at, grid, axis, pulled);
                let new_error = match term {
                    ErrorTerm::First { initial } => {
                        (returned.value - at.load(&initial[axis])) * 0.5
                    }
                    ErrorTerm::Second => at.read(out) - (returned.value - at.read(out)) * 0.75,
                };
                let is_trusted = self.forward.image_is_trusted(at, grid, axis, self.trusted_nodes);
                at.write(out, new_error.keep(returned.is_valid & is_trusted));
            });
        }
        grid.mirror_faces(error);
    }
}

/// Clamps values to the range of a field over each face and its neighbours.
#[inline(always)]
fn within_neighbours<S: Simd, const D: usize>(
    at: Chunk<S, D>,
    grid: &Grid<D>,
    field: &[f32],
    values: Lanes<S>,
) -> Lanes<S> {
    let mut min = at.load(field);
    let mut max = min;
    for stride in grid.strides() {
        let below = at.below(field, stride);
        let above = at.above(field, stride);
        min = min.min(below.min(above));
        max = max.max(below.max(above));
    }
    values.max(min).min(max)
}

impl<const D: usize> Correction<'_, D> {
    /// Makes the correction roughly divergence-free, and adds it to the flow's velocity.
    ///
    /// The difference holds `∇χ`, which is as large as the velocity itself. That gradient is removed
    /// first, within the region where the map is valid. Otherwise it would become vorticity along the
    /// region's edge, and an open side would take `χ` for a pressure.
    pub fn apply(
        self,
        flow: &mut FlowField<D>,
        projection: &mut Projection<D>,
        scratch: &mut Scratch,
    ) {
        let (solids, velocity) = flow.solids_and_velocity();
        let grid = solids.grid();
        projection.remove_gradient(self.weights, self.difference, scratch);
        // That solve has overwritten the pressure's matrix.
        projection.assemble(solids, None, scratch);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                at.write(out, at.read(out) + at.load(&self.difference[axis]));
            });
        }
    }
}
