//! Extends the liquid's level set to a signed distance in a band around the surface.

use crate::grid::{Field, Grid, Site};

/// The band's width on each side of the surface, in cells. The distance is clamped to it.
pub(super) const BAND: f32 = 3.0;

/// Extends a level set, which is a distance only in the cells beside its surface, to [`BAND`] cells.
/// Each Jacobi sweep of the eikonal equation `|∇φ| = 1` reaches one cell further.
pub(crate) fn redistance<const D: usize>(grid: &Grid<D>, phi: &Field) -> Field {
    let mut distance = grid.field();
    let mut next = grid.field();
    grid.update(grid.cells(), &mut distance, |_, cell, _| {
        if is_beside_surface(grid, phi, cell) { phi[cell] } else { BAND.copysign(phi[cell]) }
    });
    for _ in 0..BAND as usize {
        grid.mirror(Site::Cell, &mut distance);
        grid.update(grid.cells(), &mut next, |_, cell, _| {
            let upwind = grid
                .strides()
                .map(|stride| distance[cell - stride].abs().min(distance[cell + stride].abs()));
            let is_out_of_reach = upwind.iter().all(|&neighbour| neighbour == BAND);
            if is_out_of_reach || is_beside_surface(grid, phi, cell) {
                distance[cell]
            } else {
                solve_eikonal(upwind).min(BAND).copysign(phi[cell])
            }
        });
        std::mem::swap(&mut distance, &mut next);
    }
    grid.mirror(Site::Cell, &mut distance);
    distance
}

/// Whether a neighbour of the cell is on the other side of the surface.
#[inline]
fn is_beside_surface<const D: usize>(grid: &Grid<D>, phi: &[f32], cell: usize) -> bool {
    let is_liquid = phi[cell] < 0.0;
    grid.strides().iter().any(|&stride| {
        (phi[cell - stride] < 0.0) != is_liquid || (phi[cell + stride] < 0.0) != is_liquid
    })
}

/// Solves `Σ max(d - dᵢ, 0)² = 1` for `d`, where `dᵢ` is the smaller neighbour along axis `i`.
fn solve_eikonal<const D: usize>(mut upwind: [f32; D]) -> f32 {
    upwind.sort_by(f32::total_cmp);
    let mut distance = f32::MAX;
    let mut sum = 0.0;
    let mut sum_of_squares = 0.0;
    for (n, neighbour) in upwind.into_iter().enumerate() {
        sum += neighbour;
        sum_of_squares += neighbour * neighbour;
        if neighbour < distance {
            let count = (n + 1) as f32;
            let discriminant = sum * sum - count * (sum_of_squares - 1.0);
            distance = (sum + discriminant.max(0.0).sqrt()) / count;
        }
    }
    distance
}
