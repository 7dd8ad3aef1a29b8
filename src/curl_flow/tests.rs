//! The potential against the flux that it came from, on seeded random flows past a ball.

use std::sync::Arc;

use super::edges::{Edges, components};
use super::potential::{Potential, divergence};
use super::{CurlField, Method};
use crate::grid::simd::Scalar;
use crate::grid::spline::Spline;
use crate::grid::{Faces, Grid, Side, Site, points};
use crate::solids::Solids;

/// The curl of a random potential that is zero on the edges of closed faces, and in a closed box
/// along the walls. The flow is built without any of the code under test.
pub(crate) fn random_flow<const D: usize>(
    cells: [usize; D],
    side: Side,
    method: Method,
    seed: u64,
) -> CurlField<D> {
    let grid = Grid::new(cells, [[side; 2]; D]);
    let ball = |x: [f64; D]| {
        (0..D).map(|axis| (x[axis] - 0.47 * cells[axis] as f64).powi(2)).sum::<f64>().sqrt() - 2.6
    };
    let solids = Arc::new(Solids::from_fn(grid, ball));
    let edges = random_potential(&grid, ball, seed);
    let velocity: Faces<D> = std::array::from_fn(|axis| {
        let mut faces = grid.field();
        grid.update(grid.extent(Site::Face(axis)), &mut faces, |_, face, _| {
            grid.circulation(&edges, axis, face) / solids.open()[axis][face].max(1e-9)
        });
        faces
    });
    let mut field = CurlField::new(solids, &[method]);
    field.update(&velocity);
    field
}

/// Random values that fade to zero towards a solid, and are zero in the walls.
fn random_potential<const D: usize>(
    grid: &Grid<D>,
    distance: impl Fn([f64; D]) -> f64,
    seed: u64,
) -> Edges {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut edges = grid.edges();
    for c in components::<D>() {
        let site = Site::Edge(c);
        for point in points(grid.extent(site)) {
            let on_wall = (0..D).any(|axis| grid.side_at(site, point, axis) == Some(Side::Wall));
            let height = distance(site.position(point)).clamp(0.0, 1.0) as f32;
            edges[c][grid.index(point)] =
                if on_wall || height < 0.5 { 0.0 } else { height * (random.f32() - 0.5) };
        }
    }
    edges
}

fn check_potential<const D: usize>(cells: [usize; D]) {
    for (seed, side) in [Side::Wall, Side::Open].into_iter().enumerate() {
        let field = random_flow(cells, side, Method::Linear, seed as u64);
        let grid = field.solids().grid();
        let mut potential = Potential::new(grid);
        potential.recover(field.flux());
        for axis in 0..D {
            for face in points(grid.extent(Site::Face(axis))).map(|point| grid.index(point)) {
                let curl = grid.circulation(potential.edges(), axis, face);
                assert!((curl - field.flux()[axis][face]).abs() < 1e-5);
            }
        }
        if D == 3 {
            for point in points(cells.map(|cells| cells - 1)) {
                let inner_node = grid.index(point.map(|x| x + 1));
                assert!(divergence(grid, potential.edges(), inner_node).abs() < 2e-5);
            }
        }
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..500 {
            let x = Scalar::point(cells.map(|cells| random.f64() * cells as f64));
            let taps = Scalar::unwrap(field.velocity(Method::Smooth, x));
            let curl = potential.curl(&Spline::quadratic(x));
            assert!((0..D).all(|axis| (taps[axis] - curl[axis]).abs() < 1e-5), "{taps:?} {curl:?}");
        }
    }
}

#[test]
fn the_potential_has_the_flux_as_its_curl_no_divergence_and_the_twelve_tap_velocity() {
    check_potential([13, 11]);
    check_potential([11, 13, 10]);
}
