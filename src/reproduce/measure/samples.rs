//! Samples of a flow and of its particles.

use glam::{DVec2, DVec3};

use crate::grid::simd::Scalar;
use crate::scene::Interpolation;
use crate::simulation::{Frame, ParticleFrame, Run};

/// The interpolated velocity of a 2D flow, as a function of the position in metres.
pub(crate) fn velocity_function(
    run: &mut Run<2>,
    interpolation: Interpolation,
) -> impl Fn(DVec2) -> DVec2 {
    run.flow_mut().prepare(interpolation);
    let sampler = run.flow().sampler(interpolation, 0.0);
    let cell_size = run.flow().cell_size();
    move |position| {
        let in_cells = Scalar::point((position / cell_size).into());
        Scalar::unwrap(sampler.velocity(in_cells, Scalar(0.0))).into()
    }
}

/// The positions, in cells, of a set's particles that are not frozen.
pub(super) fn moving_positions(frame: &Frame, set: &ParticleFrame) -> impl Iterator<Item = DVec3> {
    let moving = set.position.iter().zip(&set.frozen).filter(|(_, frozen)| !**frozen);
    moving.map(|(position, _)| frame.lattice.to_cells(position.map(f64::from).into()))
}

/// The largest of some numbers. NaN counts as infinity, so that it cannot hide a failure.
pub(crate) fn maximum(values: impl IntoIterator<Item = f64>) -> f64 {
    let nan_as_infinity = |value: f64| if value.is_nan() { f64::INFINITY } else { value };
    values.into_iter().map(nan_as_infinity).fold(f64::MIN, f64::max)
}
