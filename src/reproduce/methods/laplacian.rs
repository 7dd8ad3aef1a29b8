//! Seven-point Poisson problems, solved by plain conjugate gradients.

use std::array::from_fn;

use super::conjugate::{self, CHUNK};
use crate::grid::parallel::each_chunk;
use crate::grid::{Faces, Field, Grid, Side, Site};
use crate::reproduce::Result;
use crate::solids::Solids;

/// The matrix of `-Δ`, for vectors in the grid's layout.
pub(crate) struct Laplacian {
    grid: Grid<3>,
    /// The weight between each sample and the one below it on each axis.
    links: Faces<3>,
    /// Zero where the sample is no unknown.
    pub(super) diagonal: Field,
}

impl Laplacian {
    /// Samples on a side are zero (Dirichlet). Those half a cell from it have no gradient towards
    /// it (Neumann).
    pub fn in_box(grid: Grid<3>, site: Site) -> Self {
        Self::new(grid, site, |axis, point, _| {
            f32::from(site.on_planes(axis) || (1..grid.cells[axis]).contains(&point[axis]))
        })
    }

    /// The cut-cell pressure matrix.
    fn of_pressure(solids: &Solids<3>) -> Self {
        let grid = solids.grid;
        Self::new(grid, Site::Cell, |axis, point, face| {
            match grid.side_at(Site::Face(axis), point, axis) {
                None => solids.open[axis][face],
                // The pressure is zero on the side, which is half a cell away.
                Some(Side::Open) => 2.0 * solids.open[axis][face],
                Some(_) => 0.0,
            }
        })
    }

    fn new(
        grid: Grid<3>,
        site: Site,
        weight: impl Fn(usize, [usize; 3], usize) -> f32 + Sync,
    ) -> Self {
        let (mut links, mut diagonal) = (grid.faces(), grid.field());
        let nodes = grid.extent(Site::Node);
        for (axis, links) in links.iter_mut().enumerate() {
            grid.update(nodes, links, |point, index, _| weight(axis, point, index));
        }
        grid.update(grid.extent(site), &mut diagonal, |point, index, _| {
            let is_fixed = (0..3).any(|axis| grid.side_at(site, point, axis).is_some());
            let both = |axis: usize| links[axis][index] + links[axis][index + grid.stride(axis)];
            if is_fixed { 0.0 } else { (0..3).map(both).sum() }
        });
        Self { grid, links, diagonal }
    }

    pub fn solve(&self, right_side: Vec<f64>, tolerance: f64) -> Result<Vec<f64>> {
        conjugate::solve(|x, out| self.apply(x, out), &self.diagonal, right_side, tolerance)
    }

    fn apply(&self, x: &[f64], out: &mut [f64]) {
        rebuild(&self.grid, out, |start, out| {
            let len = out.len();
            for (links, stride) in self.links.iter().zip(self.grid.strides()) {
                let [below, here, above] =
                    [start - stride, start, start + stride].map(|i| &x[i..][..len]);
                let [down, up] = [start, start + stride].map(|i| &links[i..][..len]);
                for i in 0..len {
                    out[i] += f64::from(down[i]) * (here[i] - below[i])
                        + f64::from(up[i]) * (here[i] - above[i]);
                }
            }
        });
    }
}

/// Zeroes the samples a chunk at a time, and lets `add(first index, chunk)` fill each.
pub(super) fn rebuild(grid: &Grid<3>, out: &mut [f64], add: impl Fn(usize, &mut [f64]) + Sync) {
    let first = grid.index([0; 3]);
    each_chunk(&mut out[first..=grid.index(grid.cells)], CHUNK, &|number, chunk| {
        chunk.fill(0.0);
        add(first + number * CHUNK, chunk);
    });
}

/// The paper's pressure projection. Returns the divergence-free flux.
pub(crate) fn project(solids: &Solids<3>, velocity: &Faces<3>, tolerance: f64) -> Result<Faces<3>> {
    let (grid, matrix) = (&solids.grid, Laplacian::of_pressure(solids));
    let flux = |axis: usize, face: usize| f64::from(solids.open[axis][face] * velocity[axis][face]);
    let mut inflow = vec![0.0; grid.len()];
    rebuild(grid, &mut inflow, |start, out| {
        for (cell, out) in (start..).zip(out) {
            *out = (0..3).map(|axis| flux(axis, cell) - flux(axis, cell + grid.stride(axis))).sum();
        }
    });
    let pressure = matrix.solve(inflow, tolerance)?;
    Ok(from_fn(|axis| {
        let mut projected = grid.field();
        grid.update(grid.extent(Site::Face(axis)), &mut projected, |_, face, _| {
            let rise = pressure[face] - pressure[face - grid.stride(axis)];
            (flux(axis, face) - f64::from(matrix.links[axis][face]) * rise) as f32
        });
        projected
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fluid::{Projection, impose_sides};
    use crate::grid::{Scratch, points};
    use crate::linalg::Guess;

    #[test]
    fn projects_round_a_sphere_as_the_multigrid_solver_does() {
        let mut sides = [[Side::Wall; 2]; 3];
        sides[0] = [Side::Inflow([1.0, 0.0, 0.0]), Side::Open];
        let grid = Grid::new([14, 10, 9], sides);
        let solids =
            Solids::from_fn(grid, |x| glam::DVec3::from(x).distance([6.0, 5.0, 4.4].into()) - 2.7);
        let mut velocity = grid.faces();
        impose_sides(&grid, &mut velocity);
        let flux = project(&solids, &velocity, 1e-9).unwrap();
        assert!(
            points(grid.cells).all(|cell| grid.divergence(&flux, grid.index(cell)).abs() < 1e-5)
        );

        let (mut projection, mut scratch) = (Projection::new(grid, 1e-6), Scratch::new(&grid));
        projection.assemble(&solids, None, &mut scratch);
        projection.project(&solids, None, &mut velocity, Guess::Zero, &mut scratch);
        for face in points(grid.extent(Site::Face(0))).map(|point| grid.index(point)) {
            assert!((flux[0][face] - solids.open[0][face] * velocity[0][face]).abs() < 5e-3);
        }
    }
}
