//! A mesh of the liquid's surface at the grid's own resolution.

use std::array::from_fn;

use glam::DVec3;

use crate::geometry::{Mesh, contour_closed};
use crate::grid::simd::Scalar;
use crate::grid::{Field, Marks, SparseArray, from_dvec3, to_dvec3};
use crate::liquid::surface::BAND;
use crate::solids::Solids;

/// Rounds of Taubin's smoothing. Each has a shrinking and an inflating step, which together keep the volume.
const SMOOTHING_ROUNDS: usize = 6;

/// The factor `λ` of the shrinking step.
const TAUBIN_LAMBDA: f64 = 0.6;

/// The factor `μ` of the inflating step, which gives a pass band `1 / λ + 1 / μ` of 0.05.
const TAUBIN_MU: f64 = -0.62;

/// Smoothing keeps vertices this many cells from any side of the domain that they do not start on.
const SIDE_MARGIN: f64 = 1e-3;

/// The closed surface of the liquid outside the solids, in cell units. The ghosts of `distance` must be set.
pub(crate) fn surface<const D: usize>(solids: &Solids<D>, distance: &Field) -> Mesh {
    let grid = solids.grid();
    let size = to_dvec3(grid.cells().map(|cells| cells as f64));
    // The samples are the cell centres and one layer of ghosts.
    let shape = size.to_array().map(|cells| cells as usize + 2);
    let to_samples = |corner: [usize; D], _| from_fn(|axis| corner[axis % D] + 1);
    let support = distance.support().mapped(grid.cells(), Marks::in_array(shape, 1), to_samples);
    let samples = SparseArray::from_fn(shape, BAND, support, |sample| {
        let value = distance[grid.ghost_index(from_fn(|axis| sample[axis] as isize - 1))];
        if !solids.any() || value >= BAND {
            return value;
        }
        let x = sample_to_cells(DVec3::from(sample.map(|index| index as f64)), size);
        value.max(-solids.distance_at(Scalar::point(from_dvec3(x))).value.0 as f32)
    });
    let mut mesh = contour_closed(&samples);
    for vertex in &mut mesh.vertices {
        *vertex = sample_to_cells(*vertex, size);
    }
    smooth(&mut mesh, size);
    mesh
}

/// Converts the samples' coordinates to cell units. The ghosts are pressed flat on the domain's sides.
#[inline]
fn sample_to_cells(sample: DVec3, size: DVec3) -> DVec3 {
    (sample - 0.5).clamp(DVec3::ZERO, size)
}

/// The sum of the positions of a vertex's neighbours.
#[derive(Clone, Copy, Default)]
struct Neighbours {
    sum: DVec3,
    count: f64,
}

fn smooth(mesh: &mut Mesh, size: DVec3) {
    let mut neighbours = vec![Neighbours::default(); mesh.vertices.len()];
    for _ in 0..SMOOTHING_ROUNDS {
        for factor in [TAUBIN_LAMBDA, TAUBIN_MU] {
            sum_neighbours(mesh, &mut neighbours);
            move_towards_neighbours(&mut mesh.vertices, &neighbours, factor, size);
        }
    }
}

fn sum_neighbours(mesh: &Mesh, neighbours: &mut [Neighbours]) {
    neighbours.fill(Neighbours::default());
    for &[a, b, c] in &mesh.triangles {
        for (from, to) in [(a, b), (b, c), (c, a)] {
            let entry = &mut neighbours[from as usize];
            entry.sum += mesh.vertices[to as usize];
            entry.count += 1.0;
        }
    }
}

/// Moves each vertex by `factor` times the vector to its neighbours' mean. A vertex on a side of the
/// domain stays on that side.
fn move_towards_neighbours(
    vertices: &mut [DVec3],
    neighbours: &[Neighbours],
    factor: f64,
    size: DVec3,
) {
    for (vertex, neighbours) in vertices.iter_mut().zip(neighbours) {
        if neighbours.count == 0.0 {
            continue;
        }
        let mean = neighbours.sum / neighbours.count;
        let moved = vertex.lerp(mean, factor).clamp(DVec3::splat(SIDE_MARGIN), size - SIDE_MARGIN);
        let is_on_side = vertex.cmpeq(DVec3::ZERO) | vertex.cmpeq(size);
        *vertex = DVec3::select(is_on_side, *vertex, moved);
    }
}
