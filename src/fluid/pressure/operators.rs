//! The divergence and the gradient in cut cells, and their product, which is the pressure's matrix.

use super::FreeSurface;
use crate::grid::chunk::{fold_chunks, for_chunks};
use crate::grid::simd::{Lanes, Mask, Real};
use crate::grid::{Faces, Field, Grid, Site, Support};
use crate::linalg::Poisson;
use crate::solids::Solids;

/// A divergence within this factor of its rounding error is noise, and no residual is reported for it.
pub(crate) const NOISE: f64 = 10.0;

/// The size of a field of net fluxes.
#[derive(Clone, Copy)]
pub(crate) struct Divergence {
    /// The L2 norm.
    pub norm: f64,
    /// The norm that rounding the fluxes alone would leave.
    pub rounding: f64,
}

/// Writes the matrix. `couplings` gets the off-diagonal entries, negated, and `dirichlet` gets what
/// the zero pressure at the free surface adds to the diagonal.
pub(super) fn laplacian<const D: usize>(
    solids: &Solids<D>,
    surface: Option<FreeSurface>,
    couplings: &mut Faces<D>,
    dirichlet: &mut Field,
) {
    let grid = solids.grid();
    let support = surface.map_or(Support::WHOLE, |surface| surface.phi.support().clone());
    for axis in 0..D {
        let open = &solids.open()[axis];
        let stride = grid.stride(axis);
        for_chunks!(
            grid,
            support.active(grid.extent(Site::Face(axis))),
            [out = &mut couplings[axis]],
            |at| {
                let mut coupling = at.load(open);
                if let Some(FreeSurface { phi, .. }) = surface {
                    let both_liquid = at.load(phi).max(at.below(phi, stride)).lt(0.0);
                    coupling = coupling.keep(both_liquid);
                }
                at.write(out, coupling);
            }
        );
    }
    for_chunks!(grid, support.active(grid.cells()), [out = dirichlet], |at| {
        let mut sum = at.splat(0.0);
        if let Some(surface) = surface {
            let here = at.load(surface.phi);
            for axis in 0..D {
                let open = &solids.open()[axis];
                let stride = grid.stride(axis);
                let lower = (at.load(open), at.below(surface.phi, stride));
                let upper = (at.above(open, stride), at.above(surface.phi, stride));
                for (area, there) in [lower, upper] {
                    let meets_air = here.lt(0.0) & !there.lt(0.0);
                    sum = sum + (area / surface.clamped_theta(here, there)).keep(meets_air);
                }
            }
        }
        at.write(out, sum);
    });
}

/// Writes the net flux into each cell that is an unknown of `poisson`, and 0 into the others.
pub(crate) fn net_inflow<const D: usize>(
    poisson: &Poisson<D>,
    solids: &Solids<D>,
    velocity: &Faces<D>,
    inflow: &mut Field,
) -> Divergence {
    let grid = solids.grid();
    let (squared_inflows, squared_fluxes) = fold_chunks!(
        grid,
        poisson.support().active(grid.cells()),
        [out = inflow],
        [squared_inflows, squared_fluxes],
        |at| {
            let unknown = poisson.unknowns(at);
            let mut net = at.splat(0.0);
            if unknown.any() {
                for axis in 0..D {
                    let lower = solids.flux(at, velocity, axis, 0).keep(unknown);
                    let upper = solids.flux(at, velocity, axis, grid.stride(axis)).keep(unknown);
                    net = net + (lower - upper);
                    squared_fluxes = squared_fluxes + (lower * lower).max(upper * upper);
                }
                if let Some(swelling) = solids.swelling() {
                    net = net + at.load(swelling).keep(unknown);
                }
            }
            at.write(out, net);
            squared_inflows = net.mul_add(net, squared_inflows);
        },
        (f64::from(squared_inflows.sum()), f64::from(squared_fluxes.sum()))
    );
    Divergence {
        norm: squared_inflows.sqrt(),
        rounding: 0.5 * f64::from(f32::EPSILON) * squared_fluxes.sqrt(),
    }
}

/// Subtracts `factor · ∇p` from the velocity, and gives closed faces the solids' velocity.
pub(super) fn subtract_gradient<const D: usize>(
    solids: &Solids<D>,
    surface: Option<FreeSurface>,
    pressure: &[f32],
    factor: f32,
    velocity: &mut Faces<D>,
) {
    let grid = solids.grid();
    for (axis, faces) in velocity.iter_mut().enumerate() {
        let stride = grid.stride(axis);
        for_chunks!(grid, faces.active(grid.extent(Site::Face(axis))), [out = faces], |at| {
            let mut gradient = at.load(pressure) - at.below(pressure, stride);
            if let Some(surface) = surface {
                let upper = at.load(surface.phi);
                let lower = at.below(surface.phi, stride);
                let both_liquid = upper.max(lower).lt(0.0);
                let to_surface = gradient / surface.clamped_theta(upper, lower);
                gradient = Lanes::select(both_liquid, gradient, to_surface);
            }
            at.write(out, solids.own_if_closed(at, axis, at.read(out) - gradient * factor));
        });
    }
}

/// Like [`subtract_gradient`] without a surface, but weights a face by the square of its open area
/// if `gaps`, which needs its ghosts, is positive in either of its cells or beside them.
pub(super) fn subtract_tapered_gradient<const D: usize>(
    solids: &Solids<D>,
    gaps: &[f32],
    pressure: &[f32],
    factor: f32,
    velocity: &mut Faces<D>,
) {
    let grid = solids.grid();
    for (axis, faces) in velocity.iter_mut().enumerate() {
        for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
            let stride = grid.stride(axis);
            let mut gradient = at.load(pressure) - at.below(pressure, stride);
            let open = at.load(&solids.open()[axis]);
            if open.lt(1.0).any() {
                let mut marks = at.load(gaps) + at.below(gaps, stride);
                for offset in 1..D {
                    let across = grid.stride((axis + offset) % D);
                    marks = marks + at.above(gaps, across) + at.below(gaps, across);
                    marks =
                        marks + at.beside(gaps, across, stride) + at.below(gaps, across + stride);
                }
                gradient = Lanes::select(marks.gt(0.0), gradient * open * open, gradient);
            }
            let accelerated = at.read(out) - gradient * factor;
            at.write(out, solids.own_if_closed(at, axis, accelerated));
        });
    }
}

/// Writes the net flux of `weights` times `field` into each cell.
pub(super) fn weighted_inflow<const D: usize>(
    grid: &Grid<D>,
    weights: &Faces<D>,
    field: &Faces<D>,
    inflow: &mut Field,
) -> Divergence {
    let (squared_inflows, squared_fluxes) = fold_chunks!(
        grid,
        grid.cells(),
        [out = inflow],
        [squared_inflows, squared_fluxes],
        |at| {
            let mut net = at.splat(0.0);
            for ((faces, weights), stride) in field.iter().zip(weights).zip(grid.strides()) {
                let lower = at.trim(at.load(faces) * at.load(weights));
                let upper = at.trim(at.above(faces, stride) * at.above(weights, stride));
                net = net + lower - upper;
                squared_fluxes = squared_fluxes + lower * lower;
            }
            at.write(out, net);
            squared_inflows = squared_inflows + net * net;
        },
        (f64::from(squared_inflows.sum()), f64::from(squared_fluxes.sum()))
    );
    Divergence {
        norm: squared_inflows.sqrt(),
        rounding: f64::from(f32::EPSILON) * squared_fluxes.sqrt(),
    }
}
