//! Other methods to find the vector potential ψ of a flow in a closed, empty box.
//!
//! All of them seek the potential with `∇·ψ = 0` whose tangential part is zero on the walls.

use std::array::from_fn;
use std::collections::VecDeque;

use super::conjugate_gradients;
use super::laplacian::{Laplacian, fill_in_chunks};
use crate::curl_flow::edges::{Edges, curl_terms};
use crate::curl_flow::potential::Potential;
use crate::grid::{Faces, Field, Grid, Site};
use crate::reproduce::error::Result;

/// Solves `∇×∇×ψ - ∇∇·ψ = ∇×u` as one system (Ando et al. 2015). `velocity` may be divergent.
pub(crate) fn coupled(grid: &Grid<3>, velocity: &Faces<3>, tolerance: f64) -> Result<Edges> {
    let diagonals: [Vec<f32>; 3] =
        from_fn(|component| Laplacian::in_box(*grid, Site::Edge(component)).diagonal().to_vec());
    let mut matrix = CoupledMatrix::new(grid);
    let solution = conjugate_gradients::solve(
        |potential, out| matrix.apply(potential, out),
        &diagonals.concat(),
        vorticity(grid, velocity).concat(),
        tolerance,
    )?;
    let len = grid.len();
    Ok(from_fn(|component| to_field(grid, &solution[component * len..][..len])))
}

/// The operator `∇×∇× - ∇∇·`, for vectors that hold the three components of ψ one after another.
struct CoupledMatrix<'a> {
    grid: &'a Grid<3>,
    /// The diagonal of the nodes' Laplacian: zero on the walls, and at least 1 inside.
    node_diagonal: Vec<f32>,
    /// A buffer for `∇×ψ`, on faces.
    curl: [Vec<f64>; 3],
    /// A buffer for `∇·ψ`, on nodes.
    divergence: Vec<f64>,
}

impl<'a> CoupledMatrix<'a> {
    fn new(grid: &'a Grid<3>) -> Self {
        Self {
            grid,
            node_diagonal: Laplacian::in_box(*grid, Site::Node).diagonal().to_vec(),
            curl: from_fn(|_| vec![0.0; grid.len()]),
            divergence: vec![0.0; grid.len()],
        }
    }

    fn apply(&mut self, potential: &[f64], out: &mut [f64]) {
        let grid = self.grid;
        let potential: [&[f64]; 3] = from_fn(|component| &potential[component * grid.len()..]);
        self.compute_curl(potential);
        self.compute_divergence(potential);
        for (component, out) in out.chunks_mut(grid.len()).enumerate() {
            fill_in_chunks(grid, out, |start, out| {
                add_curl_of_faces(grid, &self.curl, component, start, out);
                add_differences(out, -1.0, &self.divergence[start..], grid.stride(component));
            });
        }
    }

    fn compute_curl(&mut self, potential: [&[f64]; 3]) {
        let grid = self.grid;
        for (normal, curl) in self.curl.iter_mut().enumerate() {
            fill_in_chunks(grid, curl, |start, out| {
                for (sign, component, axis) in curl_terms::<3>(normal) {
                    add_differences(out, sign, &potential[component][start..], grid.stride(axis));
                }
            });
        }
    }

    /// The divergence is taken to be zero on the walls.
    fn compute_divergence(&mut self, potential: [&[f64]; 3]) {
        let grid = self.grid;
        fill_in_chunks(grid, &mut self.divergence, |start, out| {
            for (component, stride) in potential.iter().zip(grid.strides()) {
                add_differences(out, 1.0, &component[start - stride..], stride);
            }
            for (out, &diagonal) in out.iter_mut().zip(&self.node_diagonal[start..]) {
                let interior_mask = diagonal.min(1.0);
                *out *= f64::from(interior_mask);
            }
        });
    }
}

/// Solves `-Δψ = ∇×u` for each component on its own. `velocity` may be divergent.
pub(crate) fn componentwise(grid: &Grid<3>, velocity: &Faces<3>, tolerance: f64) -> Result<Edges> {
    let mut edges = Edges::default();
    for (component, vorticity) in vorticity(grid, velocity).into_iter().enumerate() {
        let matrix = Laplacian::in_box(*grid, Site::Edge(component));
        edges[component] = to_field(grid, &matrix.solve(vorticity, tolerance)?);
    }
    Ok(edges)
}

/// Finds a potential of a divergence-free flux one cell at a time (after Silberman et al. 2019).
///
/// The flood fill starts in the lowest corner, with zero on the walls. So when it reaches a cell,
/// only the three edges at the cell's highest corner are unknown.
pub(crate) fn flood(grid: &Grid<3>, flux: &Faces<3>) -> Edges {
    let mut edges = grid.edges();
    let mut is_reached = vec![false; grid.len()];
    let mut front = VecDeque::from([[0; 3]]);
    while let Some(point) = front.pop_front() {
        let cell = grid.index(point);
        let at_upper_wall: [bool; 3] = from_fn(|axis| point[axis] + 1 == grid.cells()[axis]);
        solve_highest_edges(grid, flux, cell, at_upper_wall, &mut edges);
        for axis in 0..3 {
            let next_cell = cell + grid.stride(axis);
            if !at_upper_wall[axis] && !is_reached[next_cell] {
                is_reached[next_cell] = true;
                let mut next_point = point;
                next_point[axis] += 1;
                front.push_back(next_point);
            }
        }
    }
    edges
}

/// Sets the three edges at a cell's highest corner, apart from any that lie on a wall. They take
/// the solution of least norm for which the circulation round each upper face equals its flux.
#[inline]
fn solve_highest_edges(
    grid: &Grid<3>,
    flux: &Faces<3>,
    cell: usize,
    at_upper_wall: [bool; 3],
    edges: &mut Edges,
) {
    let missing_flux: [f32; 3] = from_fn(|normal| {
        let face = cell + grid.stride(normal);
        flux[normal][face] - grid.circulation(edges, normal, face)
    });
    for along in 0..3 {
        // The edge lies between the upper faces that are normal to the other two axes.
        let a = (along + 1) % 3;
        let b = (along + 2) % 3;
        if at_upper_wall[a] || at_upper_wall[b] {
            continue;
        }
        let faces_with_unknowns = if at_upper_wall[along] { 2.0 } else { 3.0 };
        let edge = cell + grid.stride(a) + grid.stride(b);
        edges[along][edge] = (missing_flux[a] - missing_flux[b]) / faces_with_unknowns;
    }
}

/// Corrects the gauge with conjugate gradients in place of the sine transform.
pub(crate) fn fix_gauge_by_cg(potential: &mut Potential<3>, tolerance: f64) -> Result {
    let mut outcome = Ok(());
    potential.fix_gauge(|grid, nodes| {
        match Laplacian::in_box(*grid, Site::Node).solve(to_doubles(nodes), tolerance) {
            Ok(solution) => *nodes = to_field(grid, &solution),
            Err(error) => outcome = Err(error),
        }
    });
    outcome
}

/// `‖found - reference‖ / ‖reference‖`, in the L2 norm.
pub(crate) fn relative_difference(grid: &Grid<3>, found: &Edges, reference: &Edges) -> f64 {
    let mut squared_error = 0.0;
    let mut squared_norm = 0.0;
    for component in 0..3 {
        let (error, norm) = grid.total(grid.extent(Site::Edge(component)), |_, edge| {
            let found = f64::from(found[component][edge]);
            let reference = f64::from(reference[component][edge]);
            ((found - reference).powi(2), reference.powi(2))
        });
        squared_error += error;
        squared_norm += norm;
    }
    (squared_error / squared_norm).sqrt()
}

/// `∇×u`, on edges.
fn vorticity(grid: &Grid<3>, velocity: &Faces<3>) -> [Vec<f64>; 3] {
    let velocity = velocity.each_ref().map(to_doubles);
    from_fn(|component| {
        let mut edges = vec![0.0; grid.len()];
        fill_in_chunks(grid, &mut edges, |start, out| {
            add_curl_of_faces(grid, &velocity, component, start, out);
        });
        edges
    })
}

/// Adds one component of the curl of a field on faces to `out`, which holds the edges from the
/// index `start` on.
fn add_curl_of_faces(
    grid: &Grid<3>,
    faces: &[Vec<f64>; 3],
    component: usize,
    start: usize,
    out: &mut [f64],
) {
    for (sign, normal, axis) in curl_terms::<3>(component) {
        let stride = grid.stride(axis);
        add_differences(out, sign, &faces[normal][start - stride..], stride);
    }
}

/// `out[i] += sign · (values[i + stride] - values[i])`.
fn add_differences(out: &mut [f64], sign: f32, values: &[f64], stride: usize) {
    for (out, (low, high)) in out.iter_mut().zip(values.iter().zip(&values[stride..])) {
        *out += f64::from(sign) * (high - low);
    }
}

fn to_doubles(field: &Field) -> Vec<f64> {
    field.iter().copied().map(f64::from).collect()
}

fn to_field(grid: &Grid<3>, values: &[f64]) -> Field {
    let mut field = grid.field();
    for (out, &value) in field.iter_mut().zip(values) {
        *out = value as f32;
    }
    field
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use glam::DVec3;

    use super::*;

    /// A potential that has no discrete divergence and no tangential part on the walls. `modes`
    /// counts its half waves along each axis.
    fn standing_wave(grid: &Grid<3>, modes: [usize; 3]) -> Edges {
        let wavenumber: [f64; 3] =
            from_fn(|axis| PI * modes[axis] as f64 / grid.cells()[axis] as f64);
        // The divergence vanishes if the amplitude is normal to the discrete wave vector.
        let discrete_wave_vector = DVec3::from(wavenumber.map(|k| (0.5 * k).sin()));
        let amplitude = discrete_wave_vector.cross(DVec3::new(0.3, -1.0, 0.7));
        from_fn(|component| {
            grid.sample(Site::Edge(component), |x| {
                let mut shape = 1.0;
                for axis in 0..3 {
                    let phase = if axis == component { 0.5 * PI } else { 0.0 };
                    shape *= (wavenumber[axis] * x[axis] + phase).sin();
                }
                (amplitude[component] * shape) as f32
            })
        })
    }

    fn curl(grid: &Grid<3>, edges: &Edges) -> Faces<3> {
        let mut flux = grid.faces();
        for (normal, flux) in flux.iter_mut().enumerate() {
            let faces = grid.extent(Site::Face(normal));
            grid.update(faces, flux, |_, face, _| grid.circulation(edges, normal, face));
        }
        flux
    }

    #[test]
    fn every_method_recovers_a_known_potential() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..8 {
            let grid = Grid::closed(from_fn(|_| random.usize(4..14)));
            let exact = standing_wave(&grid, from_fn(|_| random.usize(1..4)));
            let flux = curl(&grid, &exact);
            let error = |found: &Edges| relative_difference(&grid, found, &exact);

            let mut flooded = Potential::new(&grid);
            *flooded.edges_mut() = flood(&grid, &flux);
            assert!(error(flooded.edges()) > 0.01, "the gauge is still free");
            fix_gauge_by_cg(&mut flooded, 1e-9).unwrap();
            assert!(error(flooded.edges()) < 2e-5);

            let mut swept = Potential::new(&grid);
            swept.sweep(&flux);
            fix_gauge_by_cg(&mut swept, 1e-9).unwrap();
            assert!(error(swept.edges()) < 2e-5);

            let mut transformed = Potential::new(&grid);
            transformed.recover(&flux);
            assert!(error(transformed.edges()) < 2e-5);

            assert!(error(&coupled(&grid, &flux, 1e-9).unwrap()) < 2e-5);
            assert!(error(&componentwise(&grid, &flux, 1e-9).unwrap()) < 2e-5);
        }
    }

    #[test]
    fn the_vector_poisson_solves_ignore_a_gradient() {
        let grid = Grid::closed([7, 9, 6]);
        let exact = standing_wave(&grid, [1, 2, 1]);
        let mut velocity = curl(&grid, &exact);
        let pressure = grid.sample(Site::Cell, |[x, y, z]| (x * y + z * z).sin() as f32);
        for (axis, velocity) in velocity.iter_mut().enumerate() {
            grid.update(grid.cells(), velocity, |point, face, old| {
                let gradient = pressure[face] - pressure[face - grid.stride(axis)];
                if point[axis] > 0 { old + gradient } else { old }
            });
        }
        for solve in [coupled, componentwise] {
            let found = solve(&grid, &velocity, 1e-9).unwrap();
            assert!(relative_difference(&grid, &found, &exact) < 2e-5);
        }
    }
}
