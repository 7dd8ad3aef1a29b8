//! The divergence and the gradient in cut cells, and their product, which is the pressure's matrix.

use crate::fluid::FreeSurface;
use crate::grid::chunk::{fold_chunks, for_chunks};
use crate::grid::simd::{Lanes, Mask, Real};
use crate::grid::{Faces, Field, Grid, Site};
use crate::linalg::Poisson;
use crate::solids::Solids;

/// The `couplings` are the matrix's off-diagonal entries, and the `anchor` is what the surface adds to its diagonal.
pub(super) fn laplacian<const D: usize>(
    solids: &Solids<D>,
    surface: Option<FreeSurface>,
    couplings: &mut Faces<D>,
    anchor: &mut Field,
) {
    let grid = &solids.grid;
    for axis in 0..D {
        let (open, stride) = (&solids.open[axis], grid.stride(axis));
        for_chunks!(grid, grid.extent(Site::Face(axis)), [out = &mut couplings[axis]], |at| {
            let mut coupling = at.load(open);
            if let Some(FreeSurface { phi, .. }) = surface {
                coupling = coupling.keep(at.load(phi).max(at.below(phi, stride)).lt(0.0));
            }
            at.write(out, coupling);
        });
    }
    for_chunks!(grid, grid.cells, [out = anchor], |at| {
        let mut sum = at.splat(0.0);
        if let Some(surface @ FreeSurface { phi, .. }) = surface {
            let here = at.load(phi);
            for axis in 0..D {
                let (open, stride) = (&solids.open[axis], grid.stride(axis));
                let sides = [
                    (at.load(open), at.below(phi, stride)),
                    (at.above(open, stride), at.above(phi, stride)),
                ];
                for (open, there) in sides {
                    let to_air = here.lt(0.0) & !there.lt(0.0);
                    sum = sum + (open / surface.clamped_theta(here, there)).keep(to_air);
                }
            }
        }
        at.write(out, sum);
    });
}

/// Writes the net flux into each cell that is an unknown of `poisson`. Returns its L2 norm, and the
/// norm that rounding the fluxes leaves.
pub(crate) fn net_inflow<const D: usize>(
    poisson: &Poisson<D>,
    solids: &Solids<D>,
    velocity: &Faces<D>,
    inflow: &mut Field,
) -> (f64, f64) {
    let grid = &solids.grid;
    let (square, fluxes) = fold_chunks!(
        grid,
        grid.cells,
        [out = inflow],
        [square, fluxes],
        |at| {
            let (mut net, unknown) = (at.splat(0.0), poisson.unknowns(at));
            if unknown.any() {
                for axis in 0..D {
                    let lower = solids.flux(at, velocity, axis, 0).keep(unknown);
                    let upper = solids.flux(at, velocity, axis, grid.stride(axis)).keep(unknown);
                    net = net + (lower - upper);
                    fluxes = fluxes + (lower * lower).max(upper * upper);
                }
                if let Some(swelling) = &solids.swelling {
                    net = net + at.load(swelling).keep(unknown);
                }
            }
            at.write(out, net);
            square = net.mul_add(net, square);
        },
        (f64::from(square.sum()), f64::from(fluxes.sum()))
    );
    (square.sqrt(), 0.5 * f64::from(f32::EPSILON) * fluxes.sqrt())
}

pub(super) fn subtract_gradient<const D: usize>(
    solids: &Solids<D>,
    surface: Option<FreeSurface>,
    pressure: &[f32],
    share: f32,
    velocity: &mut Faces<D>,
) {
    let grid = &solids.grid;
    for (axis, faces) in velocity.iter_mut().enumerate() {
        let stride = grid.stride(axis);
        for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
            let mut gradient = at.load(pressure) - at.below(pressure, stride);
            if let Some(surface @ FreeSurface { phi, .. }) = surface {
                let (a, b) = (at.load(phi), at.below(phi, stride));
                gradient = Lanes::select(
                    a.max(b).lt(0.0),
                    gradient,
                    gradient / surface.clamped_theta(a, b),
                );
            }
            at.write(out, solids.own_if_closed(at, axis, at.read(out) - gradient * share));
        });
    }
}

/// Writes the net flux of `weights` times `field` into each cell. Returns the sums of its squares, and of the fluxes'.
pub(super) fn weighted_inflow<const D: usize>(
    grid: &Grid<D>,
    weights: &Faces<D>,
    field: &Faces<D>,
    inflow: &mut Field,
) -> (f64, f64) {
    fold_chunks!(
        grid,
        grid.cells,
        [out = inflow],
        [square, fluxes],
        |at| {
            let mut net = at.splat(0.0);
            for ((faces, weights), stride) in field.iter().zip(weights).zip(grid.strides()) {
                let lower = at.trim(at.load(faces) * at.load(weights));
                net = net + lower - at.trim(at.above(faces, stride) * at.above(weights, stride));
                fluxes = fluxes + lower * lower;
            }
            at.write(out, net);
            square = square + net * net;
        },
        (f64::from(square.sum()), f64::from(fluxes.sum()))
    )
}
