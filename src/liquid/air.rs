//! Extrapolates the liquid's velocity into the air around it.
//!
//! A particle at the surface reads faces in the air, and within a step it moves on into the air.
//! For Curl-Flow to keep the volume there, those faces must be divergence-free too. So the velocity
//! is extrapolated, and then projected on a band of air with the liquid's faces held fixed.

use std::mem::swap;

use crate::fluid::{FreeSurface, NOISE, SolveReport, net_inflow};
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Lanes, Mask, Real, Simd};
use crate::grid::{Faces, Field, Ghost, Grid, Scratch, Site};
use crate::linalg::{Guess, Poisson, Tolerance};
use crate::solids::Solids;

/// The layer of a cell that is beyond the band.
const FAR: f32 = 100.0;

/// A pocket of air that is closing has a net inflow, which must go somewhere. Each cell of the band
/// is a slight sink: its diagonal gains `SINK + SINK_GROWTH (layer - 1)²`. Beside the liquid that is small
/// against the 2 D of an open cell, so most of the inflow is lost where no particle reads it.
const SINK: f32 = 1e-3;
const SINK_GROWTH: f32 = 0.02;

/// The share of its divergence that the band may keep. The sinks leave about as much.
const TOLERANCE: f64 = 0.03;

/// The layers beyond the liquid's travel: a spline's stencil is that wide.
const STENCIL: usize = 3;

/// The layers in which the velocity may keep its gradient.
const SLOPED: usize = 2;

/// How the velocity is extrapolated into the air.
#[derive(Clone, Copy)]
pub(crate) struct AirExtrapolation {
    /// The most cells that the liquid crosses in a step.
    pub travel: f64,
    /// The share of the velocity's gradient that the first layers keep.
    pub slope: f32,
}

pub(crate) struct AirBand<const D: usize> {
    /// How many faces lie between a cell and the liquid: 0 in the liquid, [`FAR`] beyond the band.
    layers: Field,
    width: usize,
    widest: usize,
    poisson: Poisson<D>,
    pressure: Field,
}

impl<const D: usize> AirBand<D> {
    /// A band that never has more than `widest` layers.
    pub fn new(grid: &Grid<D>, widest: usize) -> Self {
        let poisson = Poisson::new(*grid);
        Self { layers: grid.field(), width: 0, widest, poisson, pressure: grid.field() }
    }

    /// Fills the faces of the band, each with the mean of its neighbours nearer to the liquid, and
    /// stills the air beyond.
    pub fn extrapolate(
        &mut self,
        solids: &Solids<D>,
        surface: FreeSurface,
        AirExtrapolation { travel, slope }: AirExtrapolation,
        velocity: &mut Faces<D>,
        scratch: &mut Scratch,
    ) {
        let (grid, [spare, ranks]) = (&solids.grid, scratch.fields());
        self.width = (travel as usize).saturating_add(STENCIL).min(self.widest);
        self.count_layers(solids, surface.phi, spare);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let (site, open) = (Site::Face(axis), &solids.open[axis]);
            // A face is in the layer of its nearer cell. Closed faces are in none.
            for_chunks!(grid, grid.extent(site), [rank = ranks, faces = faces], |at| {
                let layer = at.load(&self.layers).min(at.below(&self.layers, grid.stride(axis)));
                let open = at.load(open).gt(0.0);
                at.write(rank, Lanes::select(open, layer, at.splat(FAR)));
                at.write(faces, at.read(faces).keep(!open | layer.lt(0.5)));
            });
            grid.fill_ghosts(site, ranks, |_, _| Ghost::Constant(FAR));
            for layer in 1..=self.width {
                grid.wrap(site, faces);
                let (old, ranks): (&[f32], &[f32]) = (faces, ranks);
                let slope = if layer <= SLOPED { slope } else { 0.0 };
                for_chunks!(grid, grid.extent(site), [out = spare], |at| {
                    // After the first layer, `spare` lacks only the layer before this one.
                    let behind = layer as f32 - at.load(ranks);
                    let due = behind.abs().lt(0.5);
                    if due.any() {
                        let mean = mean_below(at, grid, old, ranks, layer as f32, slope);
                        at.write(out, Lanes::select(due, mean, at.load(old)));
                    } else if layer == 1 || (behind - 1.0).abs().lt(0.5).any() {
                        at.write(out, at.load(old));
                    }
                });
                swap(faces, spare);
            }
        }
    }

    fn count_layers(&mut self, solids: &Solids<D>, phi: &Field, spare: &mut Field) {
        let grid = &solids.grid;
        for_chunks!(grid, grid.cells, [out = &mut self.layers], |at| {
            at.write(out, at.splat(FAR).keep(!at.load(phi).lt(0.0)));
        });
        for _ in 0..self.width {
            grid.fill_ghosts(Site::Cell, &mut self.layers, |_, _| Ghost::Constant(FAR));
            let layers: &[f32] = &self.layers;
            for_chunks!(grid, grid.cells, [out = spare], |at| {
                let mut least = at.load(layers);
                let mut nearest = least;
                for stride in grid.strides() {
                    nearest =
                        nearest.min(at.below(layers, stride).min(at.beside(layers, stride, 0)));
                }
                if (nearest + 1.0).less(least).any() {
                    for (open, stride) in solids.open.iter().zip(grid.strides()) {
                        let (below, above) =
                            (at.below(layers, stride), at.beside(layers, stride, 0));
                        least = Lanes::select(at.load(open).gt(0.0), least.min(below + 1.0), least);
                        least = Lanes::select(
                            at.above(open, stride).gt(0.0),
                            least.min(above + 1.0),
                            least,
                        );
                    }
                }
                at.write(out, least);
            });
            swap(&mut self.layers, spare);
        }
        grid.mirror(Site::Cell, &mut self.layers);
    }

    /// Makes the velocity that was last extrapolated nearly divergence-free. Its sides must be set.
    pub fn project(
        &mut self,
        solids: &Solids<D>,
        velocity: &mut Faces<D>,
        scratch: &mut Scratch,
    ) -> SolveReport {
        let Self { layers, poisson, pressure, .. } = self;
        let (grid, layers) = (&solids.grid, &layers[..]);
        // The last layer's pressure is zero.
        let edge = self.width as f32 - 0.5;
        let (couplings, anchor) = scratch.faces_and_field();
        for axis in 0..D {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = &mut couplings[axis]], |at| {
                let both = in_band(at.load(layers), edge)
                    & in_band(at.below(layers, grid.stride(axis)), edge);
                at.write(out, at.load(&solids.open[axis]).keep(both));
            });
        }
        for_chunks!(grid, grid.cells, [out = anchor], |at| {
            let layer = at.load(layers);
            let mut sum = (layer - 1.0) * (layer - 1.0) * SINK_GROWTH + SINK;
            for (open, stride) in solids.open.iter().zip(grid.strides()) {
                sum = sum + at.load(open).keep(at.below(layers, stride).gt(edge));
                sum = sum + at.above(open, stride).keep(at.above(layers, stride).gt(edge));
            }
            at.write(out, sum.keep(in_band(layer, edge)));
        });
        poisson.assemble(couplings, anchor);

        let [inflow, a, b, c] = scratch.fields();
        let (before, rounding) = net_inflow(poisson, solids, velocity, inflow);
        let tolerance = Tolerance { target: rounding.max(TOLERANCE * before), rounding };
        let iterations = poisson.solve(pressure, Guess::Zero, inflow, tolerance, [a, b, c]);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let stride = grid.stride(axis);
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                let free = at.load(layers).min(at.below(layers, stride)).gt(0.5)
                    & at.load(&solids.open[axis]).gt(0.0);
                let gradient = at.load(pressure) - at.below(pressure, stride);
                at.write(out, at.read(out) - gradient.keep(free));
            });
        }
        // The sinks are part of what is left.
        let (after, _) = net_inflow(poisson, solids, velocity, inflow);
        let residual = if before > NOISE * rounding { after / before } else { 0.0 };
        // No run fails for the air's sake. Its residual is reported instead.
        SolveReport { iterations, residual, converged: true }
    }
}

#[inline(always)]
fn in_band<R: Real>(layer: R, edge: f32) -> R::Mask {
    layer.gt(0.5) & layer.lt(edge)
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
    for stride in grid.strides() {
        for (up, down) in [(stride, 0), (0, stride)] {
            let (mut value, known) =
                (at.beside(values, up, down), at.beside(ranks, up, down).lt(rank));
            if slope > 0.0 {
                let behind = at.index() + 2 * up - 2 * down;
                let rise = value - Lanes::load(at.simd, values, behind);
                value = value + (rise * slope).keep(Lanes::load(at.simd, ranks, behind).lt(rank));
            }
            sum = sum + value.keep(known);
            count = count + at.splat(1.0).keep(known);
        }
    }
    sum / count.at_least(1.0)
}
