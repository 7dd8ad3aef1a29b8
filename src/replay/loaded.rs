//! A velocity field from a file, made ready for particles.

use std::array::from_fn;

use ndarray::Axis;

use crate::flow_file::SavedFlow;
use crate::fluid::{FreeSurface, Kinetics, Projection, find_trapped, impose_sides, measure};
use crate::grid::{Direction, Field, Grid, Scratch, Side, Site};
use crate::linalg::Guess;
use crate::liquid::{AirBand, AirExtrapolation};
use crate::particles::Interpolation;
use crate::simulation::SimulationError;
use crate::solids::{Placement, Solids};
use crate::text::figures;
use crate::world::FlowField;

/// A field is projected if its divergence is above this fraction of its flux, in the L2 norm.
const MAX_DIVERGENCE: f64 = 1e-4;

/// The fraction of its divergence that such a field keeps: about what single precision reaches.
const TOLERANCE: f64 = 1e-6;

/// The most cells that the flow may cross in a step.
const CFL: f64 = 2.0;

/// The most steps between two fields.
const MAX_STEPS: f64 = 1e5;

/// A side is a wall if no flux through it is above this fraction of the top speed.
const MAX_WALL_FLUX: f32 = 1e-6;

/// What is known of a series of fields, apart from what the files hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Contents {
    Unknown,
    /// They are from a run of ours with a liquid, and so are divergence-free wherever the liquid is.
    OwnLiquid,
}

pub(super) struct LoadedFlow<const D: usize> {
    flow: FlowField<D>,
    time: f64,
    kinetics: Kinetics,
    /// The divergence that the field came with, over its flux, if it had to be projected.
    removed_divergence: Option<f64>,
}

impl<const D: usize> LoadedFlow<D> {
    /// `interval` is the time to a neighbouring field.
    pub fn new(
        saved: SavedFlow,
        interval: f64,
        contents: Contents,
        interpolations: &[Interpolation],
    ) -> Self {
        let grid = Grid::of(&saved.lattice, infer_sides(&saved));
        let cell_size = saved.lattice.cell_size;
        let solids = match &saved.solid {
            Some(metres) => {
                Solids::new(grid, grid.import(Site::Node, (metres / cell_size as f32).view()))
            }
            None => Solids::none(grid),
        };
        let mut flow = FlowField::new(saved.lattice, Placement::still(solids), interpolations);
        *flow.velocity_mut() =
            from_fn(|axis| grid.import(Site::Face(axis), saved.velocity[axis].view()));
        let phi = saved.liquid.map(|metres| {
            let mut phi = grid.import(Site::Cell, (metres / cell_size as f32).view());
            grid.mirror(Site::Cell, &mut phi);
            phi
        });

        let removed_divergence = match contents {
            Contents::Unknown => make_divergence_free(&mut flow, phi.as_ref()),
            Contents::OwnLiquid => None,
        };
        let kinetics = measure(flow.solids(), phi.as_ref(), flow.velocity());
        if let Some(phi) = &phi {
            let travel = f64::from(kinetics.top_speed) * interval / cell_size;
            extrapolate_into_air(&mut flow, phi, travel);
        }
        flow.extend_into_solids();
        flow.update_curl_flow();
        Self { flow, time: saved.time, kinetics, removed_divergence }
    }

    pub fn flow(&self) -> &FlowField<D> {
        &self.flow
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    /// Of the field as it was loaded.
    pub fn kinetics(&self) -> Kinetics {
        self.kinetics
    }

    /// A particle's own substeps follow its speed alone, which says little where the flow is slow
    /// or has yet to start. So the fastest flow sets the step, as in a simulation.
    pub fn steps_to(&self, next: &Self) -> Result<usize, SimulationError> {
        let speed = f64::from(self.kinetics.top_speed.max(next.kinetics.top_speed));
        let cells = speed * (next.time - self.time) / self.flow.cell_size();
        if cells <= CFL * MAX_STEPS {
            return Ok((cells / CFL).ceil().max(1.0) as usize);
        }
        Err(SimulationError::Refused(format!(
            "the flow crosses {cells:.1e} cells since the field before; check that velocities are \
             in m/s, cell_size in m and time in s, or save more fields"
        )))
    }

    /// Becomes the field at a time between its own and that of `next`.
    pub fn blend_towards(&mut self, next: &Self, time: f64) {
        let fraction = ((time - self.time) / (next.time - self.time)) as f32;
        for (faces, goals) in self.flow.velocity_mut().iter_mut().zip(next.flow.velocity()) {
            for (value, goal) in faces.iter_mut().zip(goals.iter()) {
                *value += fraction * (goal - *value);
            }
        }
        self.flow.update_curl_flow();
        self.time = time;
    }

    /// A warning, if the field had to be projected.
    pub fn warning(&self) -> Option<String> {
        let divergence = self.removed_divergence?;
        Some(format!(
            "the field at {} s is not divergence-free (by {divergence:.1e} of its flux), so it and \
             any like it are projected first",
            figures(self.time, 6)
        ))
    }
}

/// A file does not name its sides, so they are told from the velocity through them.
fn infer_sides<const D: usize>(saved: &SavedFlow) -> [[Side; 2]; D] {
    let max_speed = saved.velocity.iter().flatten().map(|speed| speed.abs()).fold(0.0, f32::max);
    from_fn(|axis| {
        [Direction::lower(axis), Direction::upper(axis)]
            .map(|direction| infer_side::<D>(saved, direction, max_speed))
    })
}

/// A wall has no flux. An inflow has the same flux inwards on every face.
fn infer_side<const D: usize>(saved: &SavedFlow, direction: Direction, max_speed: f32) -> Side {
    let axis = direction.axis();
    if saved.periodic[axis] {
        return Side::Periodic;
    }
    let outermost = |component: usize| {
        let faces = &saved.velocity[component];
        faces.index_axis(Axis(axis), direction.end() * (faces.len_of(Axis(axis)) - 1))
    };
    let faces = outermost(axis);
    let Some(&first) = faces.iter().find(|speed| speed.abs() > MAX_WALL_FLUX * max_speed) else {
        return Side::Wall;
    };
    let is_inwards = first * f32::from(direction.inward_sign()) > 0.0;
    if !is_inwards || faces.iter().any(|&speed| speed != first) {
        return Side::Open;
    }
    // Along the side, the fluid enters as it moves just inside.
    let mut velocity = [0.0; 3];
    for component in 0..D {
        velocity[component] = outermost(component).mapv(f64::from).mean().unwrap_or(0.0) as f32;
    }
    Side::Inflow(velocity)
}

/// Projects the velocity if it needs that, and then returns its relative divergence from before.
/// With a level set, only the liquid counts.
fn make_divergence_free<const D: usize>(
    flow: &mut FlowField<D>,
    phi: Option<&Field>,
) -> Option<f64> {
    let (solids, velocity) = flow.solids_and_velocity();
    let mut projection = Projection::new(*solids.grid(), TOLERANCE);
    let mut scratch = Scratch::new(solids.grid());
    let surface = phi.map(FreeSurface::new);
    impose_sides(solids.grid(), velocity);
    projection.assemble(solids, surface, &mut scratch);
    let divergence = projection.relative_divergence(solids, velocity, &mut scratch);
    // A field at rest has no flux, and so no relative divergence.
    if divergence.is_nan() || divergence <= MAX_DIVERGENCE {
        return None;
    }

    let mut solids = solids.clone();
    let is_air = |cell| surface.is_some_and(|surface| surface.is_air(cell));
    if find_trapped(&solids, velocity, is_air).is_some() {
        // An inflow has no way out, so it cannot be kept as it is.
        solids.open_inflow_sides();
        projection = Projection::new(*solids.grid(), TOLERANCE);
        projection.assemble(&solids, surface, &mut scratch);
    }
    projection.project(&solids, surface, velocity, Guess::Zero, &mut scratch);
    Some(divergence)
}

/// Replaces the velocity in the air by the liquid's own, as far as the liquid will `travel` in cells,
/// and stills the air beyond.
fn extrapolate_into_air<const D: usize>(flow: &mut FlowField<D>, phi: &Field, travel: f64) {
    let (solids, velocity) = flow.solids_and_velocity();
    let mut air = AirBand::new(solids.grid());
    let mut scratch = Scratch::new(solids.grid());
    let extrapolation = AirExtrapolation { travel, slope: 0.0 };
    air.extrapolate(solids, FreeSurface::new(phi), extrapolation, velocity, &mut scratch);
    impose_sides(solids.grid(), velocity);
    air.project(solids, velocity, &mut scratch);
}
