//! Other ways to the vector potential of a flow in a closed, empty box.
//!
//! All seek the potential that has no divergence and no tangential part on the walls.

use std::array::from_fn;
use std::collections::VecDeque;

use super::conjugate;
use super::laplacian::{Laplacian, rebuild};
use crate::curl_flow::edges::{Edges, curl_terms};
use crate::curl_flow::potential::Potential;
use crate::grid::{Faces, Field, Grid, Site};
use crate::reproduce::Result;

/// Solves `∇×∇×ψ - ∇∇·ψ = ∇×u` as one system (Ando et al. 2015). `velocity` may be divergent.
pub(crate) fn coupled(grid: &Grid<3>, velocity: &Faces<3>, tolerance: f64) -> Result<Edges> {
    let len = grid.len();
    let unknowns = |site| Laplacian::in_box(*grid, site).diagonal.to_vec();
    let diagonal = [0, 1, 2].map(|c| unknowns(Site::Edge(c))).concat();
    let inner = unknowns(Site::Node);
    let (mut curl, mut divergence) = ([(); 3].map(|()| vec![0.0; len]), vec![0.0; len]);
    let apply = |potential: &[f64], out: &mut [f64]| {
        let potential: [&[f64]; 3] = from_fn(|c| &potential[c * len..]);
        for (normal, curl) in curl.iter_mut().enumerate() {
            rebuild(grid, curl, |start, out| {
                for (sign, c, axis) in curl_terms::<3>(normal) {
                    add_differences(out, sign, &potential[c][start..], grid.stride(axis));
                }
            });
        }
        rebuild(grid, &mut divergence, |start, out| {
            for (potential, stride) in potential.iter().zip(grid.strides()) {
                add_differences(out, 1.0, &potential[start - stride..], stride);
            }
            out.iter_mut().zip(&inner[start..]).for_each(|(out, &n)| *out *= f64::from(n.min(1.0)));
        });
        for (c, out) in out.chunks_mut(len).enumerate() {
            rebuild(grid, out, |start, out| {
                add_curl(grid, &curl, c, start, out);
                add_differences(out, -1.0, &divergence[start..], grid.stride(c));
            });
        }
    };
    let solution =
        conjugate::solve(apply, &diagonal, vorticity(grid, velocity).concat(), tolerance)?;
    Ok(from_fn(|c| narrow(grid, &solution[c * len..][..len])))
}

/// Solves `-Δψ = ∇×u` for each component on its own. `velocity` may be divergent.
pub(crate) fn componentwise(grid: &Grid<3>, velocity: &Faces<3>, tolerance: f64) -> Result<Edges> {
    let mut edges = Edges::default();
    for (c, vorticity) in vorticity(grid, velocity).into_iter().enumerate() {
        let matrix = Laplacian::in_box(*grid, Site::Edge(c));
        edges[c] = narrow(grid, &matrix.solve(vorticity, tolerance)?);
    }
    Ok(edges)
}

/// Finds a potential of a divergence-free flux one cell at a time (after Silberman et al. 2019).
///
/// The flood fill starts in the lowest corner, with zero on the walls. So when it reaches a cell,
/// only the three edges at the highest corner are unknown. They take the solution of least norm
/// whose circulation round each face is that face's flux.
pub(crate) fn flood(grid: &Grid<3>, flux: &Faces<3>) -> Edges {
    let (mut edges, mut reached) = (grid.edges(), vec![false; grid.len()]);
    let mut front = VecDeque::from([[0; 3]]);
    while let Some(point) = front.pop_front() {
        let cell = grid.index(point);
        let missing: [f32; 3] = from_fn(|normal| {
            let face = cell + grid.stride(normal);
            flux[normal][face] - grid.circulation(&edges, normal, face)
        });
        let at_wall: [bool; 3] = from_fn(|axis| point[axis] + 1 == grid.cells[axis]);
        for c in 0..3 {
            let (a, b) = ((c + 1) % 3, (c + 2) % 3);
            if !at_wall[a] && !at_wall[b] {
                let share = if at_wall[c] { 2.0 } else { 3.0 };
                edges[c][cell + grid.stride(a) + grid.stride(b)] =
                    (missing[a] - missing[b]) / share;
            }
            if !at_wall[c] && !reached[cell + grid.stride(c)] {
                reached[cell + grid.stride(c)] = true;
                front.push_back(from_fn(|axis| point[axis] + usize::from(axis == c)));
            }
        }
    }
    edges
}

/// Corrects the gauge with conjugate gradients in place of the sine transform.
pub(crate) fn fix_gauge_by_cg(potential: &mut Potential<3>, tolerance: f64) -> Result {
    let mut outcome = Ok(());
    potential.fix_gauge(|grid, nodes| {
        let solution = Laplacian::in_box(*grid, Site::Node).solve(widen(nodes), tolerance);
        outcome = solution.map(|solution| *nodes = narrow(grid, &solution));
    });
    outcome
}

/// The L2 norm of the difference between two potentials, over that of the second.
pub(crate) fn difference(grid: &Grid<3>, found: &Edges, reference: &Edges) -> f64 {
    let (mut error, mut size) = (0.0, 0.0);
    for c in 0..3 {
        let squares = grid.total(grid.extent(Site::Edge(c)), |_, edge| {
            let [found, reference] = [found, reference].map(|edges| f64::from(edges[c][edge]));
            ((found - reference).powi(2), reference.powi(2))
        });
        error += squares.0;
        size += squares.1;
    }
    (error / size).sqrt()
}

fn vorticity(grid: &Grid<3>, velocity: &Faces<3>) -> [Vec<f64>; 3] {
    let velocity = velocity.each_ref().map(widen);
    from_fn(|c| {
        let mut edges = vec![0.0; grid.len()];
        rebuild(grid, &mut edges, |start, out| add_curl(grid, &velocity, c, start, out));
        edges
    })
}

/// Adds the curl of a field on faces to the edges along `c`, from index `start` on.
fn add_curl(grid: &Grid<3>, faces: &[Vec<f64>; 3], c: usize, start: usize, out: &mut [f64]) {
    for (sign, normal, axis) in curl_terms::<3>(c) {
        let stride = grid.stride(axis);
        add_differences(out, sign, &faces[normal][start - stride..], stride);
    }
}

fn add_differences(out: &mut [f64], sign: f32, values: &[f64], stride: usize) {
    for (out, (low, high)) in out.iter_mut().zip(values.iter().zip(&values[stride..])) {
        *out += f64::from(sign) * (high - low);
    }
}

fn widen(field: &Field) -> Vec<f64> {
    field.iter().copied().map(f64::from).collect()
}

fn narrow(grid: &Grid<3>, values: &[f64]) -> Field {
    let mut field = grid.field();
    field.iter_mut().zip(values).for_each(|(out, &value)| *out = value as f32);
    field
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    /// A standing wave that has no discrete divergence and is zero along the walls, with its curl.
    fn wave(grid: &Grid<3>, modes: [usize; 3]) -> (Edges, Faces<3>) {
        let angle = |axis: usize| PI * modes[axis] as f64 / grid.cells[axis] as f64;
        let slopes = glam::DVec3::from(from_fn(|axis| (0.5 * angle(axis)).sin()));
        let amplitude = slopes.cross([0.3, -1.0, 0.7].into());
        let edges: Edges = from_fn(|c| {
            grid.sample(Site::Edge(c), |x| {
                let factor =
                    |a: usize| (angle(a) * x[a] + if a == c { 0.5 * PI } else { 0.0 }).sin();
                (amplitude[c] * (0..3).map(factor).product::<f64>()) as f32
            })
        });
        let mut flux = grid.faces();
        for (normal, flux) in flux.iter_mut().enumerate() {
            let faces = grid.extent(Site::Face(normal));
            grid.update(faces, flux, |_, face, _| grid.circulation(&edges, normal, face));
        }
        (edges, flux)
    }

    #[test]
    fn every_method_recovers_a_known_potential() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..8 {
            let grid = Grid::closed(from_fn(|_| random.usize(4..14)));
            let (exact, flux) = wave(&grid, from_fn(|_| random.usize(1..4)));
            let [mut flooded, mut swept, mut transformed] = from_fn(|_| Potential::new(&grid));
            flooded.edges = flood(&grid, &flux);
            assert!(difference(&grid, &flooded.edges, &exact) > 0.01, "the gauge is still free");
            fix_gauge_by_cg(&mut flooded, 1e-9).unwrap();
            swept.sweep(&flux);
            fix_gauge_by_cg(&mut swept, 1e-9).unwrap();
            transformed.recover(&flux);
            let [whole, parts] =
                [coupled, componentwise].map(|solve| solve(&grid, &flux, 1e-9).unwrap());
            for found in [whole, parts, flooded.edges, swept.edges, transformed.edges] {
                assert!(difference(&grid, &found, &exact) < 2e-5);
            }
        }
    }

    #[test]
    fn the_vector_poisson_solves_ignore_a_gradient() {
        let grid = Grid::closed([7, 9, 6]);
        let (exact, mut velocity) = wave(&grid, [1, 2, 1]);
        let pressure = grid.sample(Site::Cell, |[x, y, z]| (x * y + z * z).sin() as f32);
        for (axis, velocity) in velocity.iter_mut().enumerate() {
            grid.update(grid.cells, velocity, |point, face, old| {
                let rise = pressure[face] - pressure[face - grid.stride(axis)];
                if point[axis] > 0 { old + rise } else { old }
            });
        }
        for solve in [coupled, componentwise] {
            assert!(difference(&grid, &solve(&grid, &velocity, 1e-9).unwrap(), &exact) < 2e-5);
        }
    }
}
