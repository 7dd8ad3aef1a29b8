//! A velocity field from a file, made ready for particles.

use std::array::from_fn;

use ndarray::Axis;

use super::SimulationError;
use super::flow::FlowField;
use super::placement::Placement;
use crate::flow_file::SavedFlow;
use crate::fluid::{FreeSurface, Kinetics, Projection, find_trapped, impose_sides, measure};
use crate::grid::{Field, Grid, Scratch, Side, Site};
use crate::linalg::Guess;
use crate::liquid::{AirBand, AirExtrapolation};
use crate::particles::Interpolation;
use crate::solids::Solids;
use crate::text::figures;

/// A field whose divergence is above this share of its flux, in the L2 norm, is projected.
const DIVERGENCE_FREE: f64 = 1e-4;

/// The share of its divergence that such a field keeps: about what single precision reaches.
const TOLERANCE: f64 = 1e-6;

/// The most cells that the flow may cross in a step, and the most steps between two fields.
const CFL: f64 = 2.0;
const MAX_STEPS: f64 = 1e5;

/// The most layers of air that a liquid's velocity is continued into.
const WIDEST_AIR: usize = 32;

/// A side is a wall if no flux through it is above this share of the top speed.
const SEALED: f32 = 1e-6;

/// What is known of a series of fields, apart from what they hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Contents {
    Unknown,
    /// They are from a run of ours with a liquid, and so divergence-free wherever that is.
    OwnLiquid,
}

pub(super) struct LoadedFlow<const D: usize> {
    pub flow: FlowField<D>,
    pub time: f64,
    pub kinetics: Kinetics,
    /// The divergence that it came with, over its flux, if it had to be projected.
    pub projected: Option<f64>,
}

impl<const D: usize> LoadedFlow<D> {
    /// `interval` is the time to a neighbouring field.
    pub fn new(
        saved: SavedFlow,
        interval: f64,
        contents: Contents,
        interpolations: &[Interpolation],
    ) -> Self {
        let grid = Grid::of(&saved.lattice, sides(&saved));
        let solids = Placement::still(match &saved.solid {
            Some(solid) => Solids::new(
                grid,
                grid.import(Site::Node, (solid / saved.lattice.cell_size as f32).view()),
            ),
            None => Solids::none(grid),
        });
        let mut flow = FlowField::new(saved.lattice, solids, interpolations.iter().copied());
        flow.velocity = from_fn(|axis| grid.import(Site::Face(axis), saved.velocity[axis].view()));
        let phi = saved.liquid.map(|distance| {
            let mut phi =
                grid.import(Site::Cell, (distance / saved.lattice.cell_size as f32).view());
            grid.mirror(Site::Cell, &mut phi);
            phi
        });
        let projected = match contents {
            Contents::Unknown => make_divergence_free(&mut flow, phi.as_ref()),
            Contents::OwnLiquid => None,
        };
        let kinetics = measure(&flow.solids, phi.as_ref(), &flow.velocity);
        if let Some(phi) = phi {
            let travel = f64::from(kinetics.top_speed) * interval / saved.lattice.cell_size;
            extrapolate_into_air(&mut flow, phi, travel);
        }
        flow.extend_into_solids();
        flow.update_curl_flow();
        Self { flow, time: saved.time, kinetics, projected }
    }

    /// A particle's own substeps follow its speed alone, which says little where the flow is slow
    /// or has yet to start. So the fastest flow sets the step, as in a simulation.
    pub fn steps_to(&self, next: &Self) -> Result<usize, SimulationError> {
        let speed = f64::from(self.kinetics.top_speed.max(next.kinetics.top_speed));
        let cells = speed * (next.time - self.time) / self.flow.lattice.cell_size;
        (cells <= CFL * MAX_STEPS).then(|| (cells / CFL).ceil().max(1.0) as usize).ok_or_else(|| {
            SimulationError::Refused(format!(
                "the flow crosses {cells:.1e} cells since the field before; check that velocities \
                 are in m/s, cell_size in m and time in s, or save more fields"
            ))
        })
    }

    /// Becomes the field at a time on the way to `next`.
    pub fn approach(&mut self, next: &Self, time: f64) {
        let share = ((time - self.time) / (next.time - self.time)) as f32;
        for (faces, goal) in self.flow.velocity.iter_mut().zip(&next.flow.velocity) {
            faces.iter_mut().zip(goal.iter()).for_each(|(now, goal)| *now += share * (goal - *now));
        }
        self.flow.update_curl_flow();
        self.time = time;
    }

    pub fn warning(&self) -> Option<String> {
        let share = self.projected?;
        Some(format!(
            "the field at {} s is not divergence-free (by {share:.1e} of its flux), so it and \
             any like it are projected first",
            figures(self.time, 6)
        ))
    }
}

/// A file does not name its sides, so they are told from the velocity through them: none at a
/// wall, and the same inwards everywhere at an inflow.
fn sides<const D: usize>(flow: &SavedFlow) -> [[Side; 2]; D] {
    let top = flow.velocity.iter().flatten().fold(0.0f32, |top, speed| top.max(speed.abs()));
    let side = |axis: usize, end: usize| {
        let outermost = |component: usize| {
            let faces = &flow.velocity[component];
            faces.index_axis(Axis(axis), end * (faces.len_of(Axis(axis)) - 1))
        };
        let faces = outermost(axis);
        match faces.iter().copied().find(|speed| speed.abs() > SEALED * top) {
            _ if flow.periodic[axis] => Side::Periodic,
            None => Side::Wall,
            Some(first)
                if (first > 0.0) == (end == 0) && faces.iter().all(|&speed| speed == first) =>
            {
                // Along the side, the fluid enters as it moves just inside.
                let along = |other| outermost(other).mapv(f64::from).mean().unwrap_or(0.0) as f32;
                Side::Inflow(from_fn(|other| if other < D { along(other) } else { 0.0 }))
            }
            Some(_) => Side::Open,
        }
    };
    from_fn(|axis| [0, 1].map(|end| side(axis, end)))
}

/// Projects the velocity if it needs it, and then returns how far off it was. With a level set, only
/// the liquid counts.
fn make_divergence_free<const D: usize>(
    flow: &mut FlowField<D>,
    phi: Option<&Field>,
) -> Option<f64> {
    let FlowField { solids, velocity, .. } = flow;
    let mut projection = Projection::new(solids.grid, TOLERANCE);
    let mut scratch = Scratch::new(&solids.grid);
    let surface = phi.map(FreeSurface::new);
    impose_sides(&solids.grid, velocity);
    projection.assemble(solids, surface, &mut scratch);
    let share = projection.divergence(solids, velocity, &mut scratch);
    (share > DIVERGENCE_FREE).then(|| {
        let mut solids = Solids::clone(solids);
        if find_trapped(&solids, velocity, |cell| phi.is_some_and(|phi| phi[cell] >= 0.0)).is_some()
        {
            // An inflow has no way out, so it cannot be kept as it is.
            let release = |side| if let Side::Inflow(_) = side { Side::Open } else { side };
            solids.grid.sides = solids.grid.sides.map(|pair| pair.map(release));
            projection = Projection::new(solids.grid, TOLERANCE);
            projection.assemble(&solids, surface, &mut scratch);
        }
        projection.project(&solids, surface, velocity, Guess::Zero, &mut scratch);
        share
    })
}

/// Replaces the velocity in the air by the liquid's own, as far as the liquid will `travel` in cells,
/// and stills the air beyond.
fn extrapolate_into_air<const D: usize>(flow: &mut FlowField<D>, phi: Field, travel: f64) {
    let FlowField { solids, velocity, .. } = flow;
    let (mut air, mut scratch) =
        (AirBand::new(&solids.grid, WIDEST_AIR), Scratch::new(&solids.grid));
    let extrapolation = AirExtrapolation { travel, slope: 0.0 };
    air.extrapolate(solids, FreeSurface::new(&phi), extrapolation, velocity, &mut scratch);
    impose_sides(&solids.grid, velocity);
    air.project(solids, velocity, &mut scratch);
}
