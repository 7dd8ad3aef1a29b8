//! One file for each experiment, or for a few that measure alike.

mod bins;
pub(super) mod convergence;
mod costs;
pub(super) mod distribution;
pub(super) mod interpolants;
pub(super) mod membrane;
pub(super) mod ramps;
pub(super) mod reconstruction;
pub(super) mod scaling;
pub(super) mod smoke;
pub(super) mod steady;
pub(super) mod tunnel_2d;
pub(super) mod tunnel_3d;

use glam::{DVec2, DVec3};

use crate::grid::Lattice;
use crate::grid::simd::Scalar;
use crate::scene::Interpolation;
use crate::simulation::{Frame, ParticleFrame, Solver};

/// What is compared wherever there are solids: the baseline, the paper's method and ours.
const COMPARED: [Interpolation; 3] =
    [Interpolation::Linear, Interpolation::CurlFlowMesh, Interpolation::CurlFlow];

/// An interpolation of a 2D flow, as a function of the position in metres.
fn plane_flow(solver: &mut Solver<2>, interpolation: Interpolation) -> impl Fn(DVec2) -> DVec2 {
    solver.flow.prepare(interpolation);
    let (sampler, cell) = (solver.flow.sampler(interpolation, 0.0), solver.flow.lattice.cell_size);
    move |x| Scalar::unwrap(sampler.velocity(Scalar::point((x / cell).into()), Scalar(0.0))).into()
}

/// The positions, in cells, of a set's particles that are not frozen.
fn moving(frame: &Frame, set: &ParticleFrame) -> impl Iterator<Item = DVec3> {
    let free = set.position.iter().zip(&set.frozen).filter(|(_, frozen)| !**frozen);
    free.map(|(position, _)| frame.lattice.to_cells(position.map(f64::from).into()))
}

/// A grid's size, such as `60 × 20`.
fn cells(lattice: &Lattice) -> String {
    Vec::from_iter(lattice.cells[..lattice.dimension].iter().map(usize::to_string)).join(" × ")
}

/// The largest of some numbers. One that is not a number counts as the largest.
fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let nan_as_infinity = |value: f64| if value.is_nan() { f64::INFINITY } else { value };
    values.into_iter().map(nan_as_infinity).fold(f64::MIN, f64::max)
}
