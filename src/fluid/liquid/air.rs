//! Continues the liquid's velocity into the air around it.
//!
//! A particle at the surface reads faces in the air, and within a step it moves on into the air.
//! For Curl-Flow to keep the volume there, those faces must be divergence-free too. So the velocity
//! is extrapolated, and then projected on a band of air with the liquid's faces held fixed.

use std::mem::swap;

use fearless_simd::Simd;

use crate::fluid::{Projection, Solve};
use crate::geometry::Solids;
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{LANES, Lanes, Mask, Real};
use crate::grid::{Faces, Field, Ghost, Grid, Site};
use crate::linalg::{Goal, Scratch};

/// The layer of a cell that is beyond the band.
const FAR: f32 = 100.0;

/// A pocket of air that is closing has a net inflow, which must go somewhere. Each cell of the band
/// is a slight sink, and a stronger one the further it is from the liquid.
const SINK: f32 = 1e-3;
const SINK_GROWTH: f32 = 0.02;

const TOLERANCE: f64 = 0.03;

pub(super) struct Air {
    /// How many faces lie between a cell and the liquid: 0 in the liquid, [`FAR`] beyond the band.
    layers: Field,
    width: usize,
}

impl Air {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self { layers: grid.field(), width: 0 }
    }

    /// Fills the faces of `width` layers of air, each with the mean of its neighbours nearer to the
    /// liquid, and stills the air beyond. The first two layers keep the share `slope` of the gradient.
    pub fn extrapolate<const D: usize>(
        &mut self,
        solids: &Solids<D>,
        level: &Field,
        width: usize,
        slope: f32,
        velocity: &mut Faces<D>,
        scratch: &mut Scratch,
    ) {
        let grid = &solids.grid;
        let [spare, ranks, ..] = scratch;
        self.count_layers(solids, level, width, spare);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let (site, open) = (Site::Face(axis), &solids.open[axis]);
            // A face is in the layer of its nearer cell. Closed faces are in none.
            for_chunks!(grid, grid.extent(site), [rank = ranks, faces = faces], |at| {
                let layer = at.load(&self.layers).min(at.below(&self.layers, grid.strides[axis]));
                let open = at.load(open).above(0.0);
                at.write(rank, Lanes::select(open, layer, at.splat(FAR)));
                at.write(faces, at.read(faces).keep(!open | layer.below(0.5)));
            });
            grid.fill_ghosts(site, ranks, |_, _| Ghost::Constant(FAR));
            for layer in 1..=width {
                grid.wrap(site, faces);
                let (old, ranks): (&[f32], &[f32]) = (faces, ranks);
                for_chunks!(grid, grid.extent(site), [out = spare], |at| {
                    let (own, due) =
                        (at.load(old), (at.load(ranks) - layer as f32).abs().below(0.5));
                    at.write(
                        out,
                        if due.any() {
                            Lanes::select(
                                due,
                                mean_below(
                                    at,
                                    grid,
                                    old,
                                    ranks,
                                    layer as f32,
                                    if layer <= 2 { slope } else { 0.0 },
                                ),
                                own,
                            )
                        } else {
                            own
                        },
                    );
                });
                swap(faces, spare);
            }
        }
    }

    fn count_layers<const D: usize>(
        &mut self,
        solids: &Solids<D>,
        level: &Field,
        width: usize,
        spare: &mut Field,
    ) {
        let grid = &solids.grid;
        self.width = width;
        for_chunks!(grid, grid.cells, [out = &mut self.layers], |at| {
            at.write(out, at.splat(FAR).keep(!at.load(level).below(0.0)));
        });
        for _ in 0..width {
            grid.fill_ghosts(Site::Cell, &mut self.layers, |_, _| Ghost::Constant(FAR));
            let layers: &[f32] = &self.layers;
            for_chunks!(grid, grid.cells, [out = spare], |at| {
                let mut least = at.load(layers);
                for (open, stride) in solids.open.iter().zip(grid.strides) {
                    for (open, layer) in [
                        (at.load(open), at.below(layers, stride)),
                        (at.above(open, stride), at.above(layers, stride)),
                    ] {
                        least = Lanes::select(open.above(0.0), least.min(layer + 1.0), least);
                    }
                }
                at.write(out, least);
            });
            swap(&mut self.layers, spare);
        }
        grid.mirror(Site::Cell, &mut self.layers);
    }

    /// Makes the extrapolated velocity nearly divergence-free. Its sides must be imposed.
    pub fn project<const D: usize>(
        &self,
        solids: &Solids<D>,
        projection: &mut Projection<D>,
        velocity: &mut Faces<D>,
        scratch: &mut Scratch,
    ) -> Solve {
        let (grid, layers) = (&solids.grid, &self.layers[..]);
        // The last layer's pressure is zero.
        let edge = self.width as f32 - 0.5;
        let [couplings @ .., anchor] = &mut *scratch;
        for axis in 0..D {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = &mut couplings[axis]], |at| {
                let both = in_band(at.load(layers), edge)
                    & in_band(at.below(layers, grid.strides[axis]), edge);
                at.write(out, at.load(&solids.open[axis]).keep(both));
            });
        }
        for_chunks!(grid, grid.cells, [out = anchor], |at| {
            let layer = at.load(layers);
            let mut sum = (layer - 1.0) * (layer - 1.0) * SINK_GROWTH + SINK;
            for (open, stride) in solids.open.iter().zip(grid.strides) {
                sum = sum + at.load(open).keep(at.below(layers, stride).above(edge));
                sum = sum + at.above(open, stride).keep(at.above(layers, stride).above(edge));
            }
            at.write(out, sum.keep(in_band(layer, edge)));
        });
        projection.assemble_other(scratch);
        let (divergence, floor) = projection.divergence(solids, velocity, &mut scratch[0]);
        let goal = Goal { target: floor.max(TOLERANCE * divergence), floor };
        let (pressure, iterations) = projection.solve(goal, scratch);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let stride = grid.strides[axis];
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                let free = at.load(layers).min(at.below(layers, stride)).above(0.5)
                    & at.load(&solids.open[axis]).above(0.0);
                at.write(
                    out,
                    at.read(out) - (at.load(pressure) - at.below(pressure, stride)).keep(free),
                );
            });
        }
        // The sinks are part of what is left.
        let (left, _) = projection.divergence(solids, velocity, &mut scratch[0]);
        let residual = if divergence > 10.0 * floor { left / divergence } else { 0.0 };
        Solve { iterations, residual, converged: true }
    }
}

#[inline(always)]
fn in_band<R: Real>(layer: R, edge: f32) -> Mask {
    layer.above(0.5) & layer.below(edge)
}

/// The mean of the neighbours whose rank is below `rank`, or 0. Each is first continued by the share
/// `slope` of its difference from the sample behind it.
#[inline(always)]
fn mean_below<S: Simd, const D: usize>(
    at: Chunk<S, D>,
    grid: &Grid<D>,
    values: &[f32],
    ranks: &[f32],
    rank: f32,
    slope: f32,
) -> Lanes<S> {
    let (mut sum, mut count) = (at.splat(0.0), at.splat(0.0));
    for stride in grid.strides {
        for step in [stride, stride.wrapping_neg()] {
            let [next, behind] =
                [at.index.wrapping_add(step), at.index.wrapping_add(step.wrapping_mul(2))];
            let (mut value, known) =
                (Lanes::load(at.simd, values, next), Lanes::load(at.simd, ranks, next).below(rank));
            // Two samples past the upper side's faces, the field may have ended.
            if slope > 0.0 && behind + LANES <= values.len() {
                let rise = value - Lanes::load(at.simd, values, behind);
                value =
                    value + (rise * slope).keep(Lanes::load(at.simd, ranks, behind).below(rank));
            }
            sum = sum + value.keep(known);
            count = count + at.splat(1.0).keep(known);
        }
    }
    sum / count.at_least(1.0)
}
