//! Evaluates an interpolation at given positions, in double precision.

use glam::DVec3;

use crate::geometry::BAND_WIDTH;
use crate::grid::parallel::map_all;
use crate::grid::simd::Scalar;
use crate::grid::{from_dvec3, to_dvec3};
use crate::particles::{Interpolation, Sampler};
use crate::simulation::SimulationError;
use crate::text::format_position;
use crate::world::FlowField;

/// The grid's distance is clamped at [`BAND_WIDTH`], and its spline levels off from this many cells on.
const MAX_GRID_DISTANCE: f64 = BAND_WIDTH as f64 - 2.0;

/// An interpolation's values at one position.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Probe {
    /// In m/s. In 2D the last is 0.
    pub velocity: [f64; 3],
    /// The signed distance in metres to the obstacles' surface as the interpolation sees it:
    /// negative inside, and infinite without obstacles.
    pub distance: f64,
}

pub(crate) fn probe<const D: usize>(
    flow: &mut FlowField<D>,
    interpolation: Interpolation,
    positions: &[[f64; 3]],
) -> Result<Vec<Probe>, SimulationError> {
    let refuse = |message: &str| Err(SimulationError::Refused(message.to_owned()));
    if interpolation == Interpolation::Conservative && D == 3 {
        return refuse("\"conservative\" is for 2D scenes; choose another interpolation");
    }
    if interpolation == Interpolation::CurlFlowMesh && flow.has_moving_solids() {
        return refuse("\"curl-flow-mesh\" needs obstacles that stand still; use \"curl-flow\"");
    }
    flow.prepare(interpolation);
    if let Some(&position) = positions.iter().find(|&&position| !DVec3::from(position).is_finite())
    {
        let position = format_position(position.into(), D);
        return refuse(&format!("cannot probe at {position}; give finite coordinates"));
    }
    let flow = &*flow;
    let sampler = Sampler::steady(interpolation, flow.snapshot());
    Ok(map_all(positions, 256, |&position| probe_at(flow, &sampler, position.into())))
}

fn probe_at<const D: usize>(flow: &FlowField<D>, sampler: &Sampler<D>, position: DVec3) -> Probe {
    let x = Scalar::point(from_dvec3::<D>(flow.lattice().to_cells(position)));
    let now = Scalar(0.0);
    let cells = sampler.distance(x, now).value.0;
    let mut distance = cells * flow.cell_size();
    // Far from a surface the shapes themselves give the distance, if they stand still.
    let is_far = cells.abs() > MAX_GRID_DISTANCE && !flow.has_moving_solids();
    if is_far || !flow.solids().any() {
        let in_plane = to_dvec3::<D>(from_dvec3(position));
        let distances = flow.exact_shapes().iter().map(|shape| shape.distance(in_plane));
        distance = distances.fold(f64::INFINITY, f64::min);
    }
    Probe { velocity: to_dvec3(Scalar::unwrap(sampler.velocity(x, now))).to_array(), distance }
}
