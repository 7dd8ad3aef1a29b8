//! Seven-point Poisson problems, solved by plain conjugate gradients.

use std::array::from_fn;

use super::conjugate_gradients::{self, CHUNK};
use crate::grid::parallel::each_chunk;
use crate::grid::{Faces, Field, Grid, Side, Site};
use crate::reproduce::error::Result;
use crate::solids::Solids;

/// The matrix of `-Δ`, for vectors in the grid's layout: `(A x)ᵢ = Σⱼ wᵢⱼ (xᵢ - xⱼ)` over the six
/// neighbours `j`.
pub(super) struct Laplacian {
    grid: Grid<3>,
    /// For each axis, the weight `w` between a sample and its lower neighbour.
    weights: Faces<3>,
    /// `Σⱼ wᵢⱼ`, or zero where the sample is not an unknown.
    diagonal: Field,
}

impl Laplacian {
    /// The matrix of an empty box. Samples on a side are zero (Dirichlet). Samples half a cell from
    /// a side have no gradient normal to it (Neumann).
    pub fn in_box(grid: Grid<3>, site: Site) -> Self {
        Self::new(grid, site, |axis, point, _| {
            let is_interior = (1..grid.cells()[axis]).contains(&point[axis]);
            if site.on_planes(axis) || is_interior { 1.0 } else { 0.0 }
        })
    }

    /// The cut-cell pressure matrix, whose weights are the faces' area fractions.
    fn of_pressure(solids: &Solids<3>) -> Self {
        let grid = *solids.grid();
        Self::new(grid, Site::Cell, |axis, point, face| {
            match grid.side_at(Site::Face(axis), point, axis) {
                None => solids.open()[axis][face],
                // The pressure is zero on the side, which is half a cell away.
                Some(Side::Open) => 2.0 * solids.open()[axis][face],
                Some(_) => 0.0,
            }
        })
    }

    /// `weight(axis, point, index)` is the weight between a sample and its lower neighbour.
    fn new(
        grid: Grid<3>,
        site: Site,
        weight: impl Fn(usize, [usize; 3], usize) -> f32 + Sync,
    ) -> Self {
        let mut weights = grid.faces();
        let nodes = grid.extent(Site::Node);
        for (axis, weights) in weights.iter_mut().enumerate() {
            grid.update(nodes, weights, |point, index, _| weight(axis, point, index));
        }

        let mut diagonal = grid.field();
        grid.update(grid.extent(site), &mut diagonal, |point, index, _| {
            let is_on_side = (0..3).any(|axis| grid.side_at(site, point, axis).is_some());
            if is_on_side {
                return 0.0;
            }
            (0..3).map(|axis| weights[axis][index] + weights[axis][index + grid.stride(axis)]).sum()
        });
        Self { grid, weights, diagonal }
    }

    /// The matrix's diagonal, which is zero where the sample is not an unknown.
    pub fn diagonal(&self) -> &[f32] {
        &self.diagonal
    }

    pub fn solve(&self, right_side: Vec<f64>, tolerance: f64) -> Result<Vec<f64>> {
        let apply = |x: &[f64], out: &mut [f64]| self.apply(x, out);
        conjugate_gradients::solve(apply, &self.diagonal, right_side, tolerance)
    }

    /// Sets `out = A x`.
    fn apply(&self, x: &[f64], out: &mut [f64]) {
        fill_in_chunks(&self.grid, out, |start, out| {
            let len = out.len();
            for (weights, stride) in self.weights.iter().zip(self.grid.strides()) {
                let below = &x[start - stride..][..len];
                let here = &x[start..][..len];
                let above = &x[start + stride..][..len];
                let weight_below = &weights[start..][..len];
                let weight_above = &weights[start + stride..][..len];
                for i in 0..len {
                    out[i] += f64::from(weight_below[i]) * (here[i] - below[i])
                        + f64::from(weight_above[i]) * (here[i] - above[i]);
                }
            }
        });
    }
}

/// Fills a vector in the grid's layout, in parallel. Each chunk is zeroed and then passed to
/// `add_terms(index of its first entry, chunk)`.
pub(super) fn fill_in_chunks(
    grid: &Grid<3>,
    out: &mut [f64],
    add_terms: impl Fn(usize, &mut [f64]) + Sync,
) {
    let first = grid.index([0; 3]);
    let last = grid.index(grid.cells());
    each_chunk(&mut out[first..=last], CHUNK, &|number, chunk| {
        chunk.fill(0.0);
        add_terms(first + number * CHUNK, chunk);
    });
}

/// The paper's pressure projection. With `w` the faces' area fractions, it solves
/// `-∇·(w ∇p) = -∇·(w u)` and returns the divergence-free flux `w (u - ∇p)`.
pub(crate) fn project(solids: &Solids<3>, velocity: &Faces<3>, tolerance: f64) -> Result<Faces<3>> {
    let grid = solids.grid();
    let matrix = Laplacian::of_pressure(solids);
    let flux =
        |axis: usize, face: usize| f64::from(solids.open()[axis][face] * velocity[axis][face]);

    let mut net_inflow = vec![0.0; grid.len()];
    fill_in_chunks(grid, &mut net_inflow, |start, out| {
        for (cell, out) in (start..).zip(out) {
            *out = (0..3).map(|axis| flux(axis, cell) - flux(axis, cell + grid.stride(axis))).sum();
        }
    });
    let pressure = matrix.solve(net_inflow, tolerance)?;

    Ok(from_fn(|axis| {
        let mut projected = grid.field();
        grid.update(grid.extent(Site::Face(axis)), &mut projected, |_, face, _| {
            let gradient = pressure[face] - pressure[face - grid.stride(axis)];
            (flux(axis, face) - f64::from(matrix.weights[axis][face]) * gradient) as f32
        });
        projected
    }))
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::fluid::{Projection, impose_sides};
    use crate::grid::{Scratch, points};
    use crate::linalg::Guess;

    #[test]
    fn projects_round_a_sphere_as_the_multigrid_solver_does() {
        let mut sides = [[Side::Wall; 2]; 3];
        sides[0] = [Side::Inflow([1.0, 0.0, 0.0]), Side::Open];
        let grid = Grid::new([14, 10, 9], sides);
        let centre = DVec3::new(6.0, 5.0, 4.4);
        let solids = Solids::from_fn(grid, |x| DVec3::from(x).distance(centre) - 2.7);
        let mut velocity = grid.faces();
        impose_sides(&grid, &mut velocity);

        let flux = project(&solids, &velocity, 1e-9).unwrap();
        for cell in points(grid.cells()) {
            assert!(grid.divergence(&flux, grid.index(cell)).abs() < 1e-5);
        }

        let mut projection = Projection::new(grid, 1e-6);
        let mut scratch = Scratch::new(&grid);
        projection.assemble(&solids, None, &mut scratch);
        projection.project(&solids, None, &mut velocity, Guess::Zero, &mut scratch);
        for face in points(grid.extent(Site::Face(0))).map(|point| grid.index(point)) {
            assert!((flux[0][face] - solids.open()[0][face] * velocity[0][face]).abs() < 5e-3);
        }
    }
}
