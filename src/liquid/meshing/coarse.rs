//! The liquid's surface as it is written out.

use glam::DVec3;
use ndarray::{Array3, ShapeBuilder, Zip};

use crate::geometry::{Mesh, contour_closed};
use crate::grid::simd::Scalar;
use crate::grid::{Field, Grid, Site, from_dvec3, to_dvec3};
use crate::solids::Solids;

/// How far from the surface, in cells, the written distance is kept.
const BAND: f32 = 3.0;

/// Rounds of smoothing for the mesh.
const ROUNDS: usize = 6;

/// Its steps in and out, whose pass band `1 / λ + 1 / μ` is 0.05.
const TAUBIN_LAMBDA: f64 = 0.6;
const TAUBIN_MU: f64 = -0.62;

/// Extends a level set, which is right only in the cells beside its surface, to [`BAND`] cells.
pub(crate) fn redistance<const D: usize>(grid: &Grid<D>, phi: &Field) -> Field {
    let beside = |field: &Field, cell: usize| {
        grid.strides().map(|stride| [field[cell - stride], field[cell + stride]])
    };
    let crosses = |cell: usize| {
        beside(phi, cell).as_flattened().iter().any(|&other| (other < 0.0) != (phi[cell] < 0.0))
    };
    let (mut distance, mut next) = (grid.field(), grid.field());
    grid.update(grid.cells, &mut distance, |_, cell, _| {
        if crosses(cell) { phi[cell] } else { BAND.copysign(phi[cell]) }
    });
    for _ in 0..BAND as usize {
        grid.mirror(Site::Cell, &mut distance);
        grid.update(grid.cells, &mut next, |_, cell, _| {
            let nearer = beside(&distance, cell).map(|[a, b]| a.abs().min(b.abs()));
            if nearer.iter().all(|&nearer| nearer == BAND) || crosses(cell) {
                distance[cell]
            } else {
                eikonal(nearer).min(BAND).copysign(phi[cell])
            }
        });
        std::mem::swap(&mut distance, &mut next);
    }
    grid.mirror(Site::Cell, &mut distance);
    distance
}

/// The value whose upwind gradient has length 1, given the lesser neighbour along each axis.
fn eikonal<const D: usize>(mut nearer: [f32; D]) -> f32 {
    nearer.sort_by(f32::total_cmp);
    let mut value = f32::MAX;
    for count in 1..=D {
        if nearer[count - 1] < value {
            let (sum, squares) = nearer[..count]
                .iter()
                .fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
            value =
                (sum + (sum * sum - count as f32 * (squares - 1.0)).max(0.0).sqrt()) / count as f32;
        }
    }
    value
}

/// The closed surface of the liquid outside the solids, in cell units. `distance` has its ghosts.
pub(crate) fn surface<const D: usize>(solids: &Solids<D>, distance: &Field) -> Mesh {
    let grid = &solids.grid;
    let size = to_dvec3(grid.cells.map(|cells| cells as f64));
    // The cells' centres, with a layer of ghosts that is then pressed flat on the domain's sides.
    let place = |point: DVec3| (point - 0.5).clamp(DVec3::ZERO, size);
    let mut values = Array3::zeros(size.to_array().map(|cells| cells as usize + 2).f());
    Zip::indexed(values.view_mut().reversed_axes()).par_for_each(|(k, j, i), value| {
        *value =
            distance[grid.ghost_index(std::array::from_fn(|axis| [i, j, k][axis] as isize - 1))];
        if solids.any && *value < BAND {
            let x = from_dvec3(place(DVec3::new(i as f64, j as f64, k as f64)));
            *value = value.max(-solids.distance_at(Scalar::point(x)).value.0 as f32);
        }
    });
    let mut mesh = contour_closed(values.view());
    mesh.vertices.iter_mut().for_each(|vertex| *vertex = place(*vertex));
    smooth(&mut mesh, size);
    mesh
}

/// Taubin's smoothing, whose steps in and out keep the volume. Vertices stay on the sides they are on.
fn smooth(mesh: &mut Mesh, size: DVec3) {
    let mut sums = vec![(DVec3::ZERO, 0.0); mesh.vertices.len()];
    for pull in [TAUBIN_LAMBDA, TAUBIN_MU].into_iter().cycle().take(2 * ROUNDS) {
        sums.fill((DVec3::ZERO, 0.0));
        for &[a, b, c] in &mesh.triangles {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                let (sum, count) = &mut sums[from as usize];
                *sum += mesh.vertices[to as usize];
                *count += 1.0;
            }
        }
        for (vertex, &(sum, count)) in
            mesh.vertices.iter_mut().zip(&sums).filter(|(_, (_, count))| *count > 0.0)
        {
            let moved = vertex.lerp(sum / count, pull).clamp(DVec3::splat(1e-3), size - 1e-3);
            *vertex = DVec3::select(vertex.cmpeq(DVec3::ZERO) | vertex.cmpeq(size), *vertex, moved);
        }
    }
}
