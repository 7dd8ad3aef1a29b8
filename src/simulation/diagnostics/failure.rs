//! Says why a step failed, where, and what to do about it.

use crate::fluid::{fastest_cell, find_trapped};
use crate::grid::simd::Scalar;
use crate::grid::{Site, to_dvec3};
use crate::simulation::solver::Solver;
use crate::simulation::{StepError, StepErrorKind};
use crate::text::{format_position, rounded};
use crate::world::StepFailure;

/// A `smoke.vorticity` above this is the first suspect when the flow is too fast.
const STRONG_CONFINEMENT: f64 = 1.0;

/// The second suspect is a fixed step with a CFL number above this.
const LARGE_CFL: f64 = 5.0;

/// The third suspect is a solid within this many cells of the fastest flow.
const NEAR_SOLID: f64 = 2.0;

pub(crate) fn explain<const D: usize>(solver: &Solver<D>, failure: StepFailure) -> StepError {
    let time = solver.clock.time;
    match failure {
        StepFailure::Pressure => match trapped_fluid(solver) {
            Some(message) => step_error(solver, StepErrorKind::Trapped, message),
            None => diverged(solver),
        },
        StepFailure::Formula(message) => step_error(solver, StepErrorKind::Formula, message),
        StepFailure::Sealed(cell) => {
            let centre = Site::Cell.position(solver.world.flow.grid().point(cell));
            let message = format!(
                "at {} s gas expands in the sealed region around {}, and has no way out; open a \
                 way to an open side, or set the expansion of smoke.fire and of the sources there \
                 to 0",
                rounded(time),
                describe_position(solver, centre)
            );
            step_error(solver, StepErrorKind::Trapped, message)
        }
        StepFailure::Piston { cell, compresses } => {
            let centre = Site::Cell.position(solver.world.flow.grid().point(cell));
            let message = piston_message(solver, centre, compresses);
            step_error(solver, StepErrorKind::Trapped, message)
        }
        StepFailure::Viscosity => {
            let message = format!(
                "the viscosity solve failed at {time:.4} s; lower flow.viscosity or time.cfl"
            );
            step_error(solver, StepErrorKind::Viscosity, message)
        }
    }
}

/// A message, if fluid is driven into or out of a sealed region.
pub(crate) fn trapped_fluid<const D: usize>(solver: &Solver<D>) -> Option<String> {
    let flow = &solver.world.flow;
    let obstacles = &solver.world.obstacles;
    let compressible = obstacles.compressible_chambers(flow.chambers());
    let is_air = |cell: usize| solver.fluid.phi().is_some_and(|phi| phi[cell] >= 0.0);
    // Searching a whole room for regions takes long, and one that has air can take any flux.
    let mut first_cells = flow.grid().cell_rows().filter(|&cell| flow.solids().holds_fluid(cell));
    if flow.chambers().count() == 1 && first_cells.any(is_air) {
        return None;
    }
    let may_yield = |cell: usize| compressible.contains(flow.chambers().of(cell));
    let takes_any_flux = |cell: usize| is_air(cell) || (may_yield(cell) && !solver.has_inflow());
    let trapped = find_trapped(flow.solids(), flow.velocity(), takes_any_flux)?;
    let region =
        format!("the sealed region around {}", describe_position(solver, trapped.position));
    let is_filled = trapped.inflow > 0.0;

    if obstacles.max_speed() > 0.0 && obstacles.has_scripted_movers() && !may_yield(trapped.cell) {
        let side = match trapped.wall {
            Some(wall) => format!(": set domain.sides.{wall} to \"open\""),
            None => String::new(),
        };
        return Some(piston_message(solver, trapped.position, is_filled) + &side);
    }
    let verb = if is_filled { "enters" } else { "leaves" };
    let way = if is_filled { "out" } else { "in" };
    Some(format!(
        "the inflow {verb} {region} and has no way {way}; open a side that it can reach, or move \
         the obstacle that blocks it"
    ))
}

/// `position` is a point of the sealed region, in cells.
fn piston_message<const D: usize>(
    solver: &Solver<D>,
    position: [f64; D],
    compresses: bool,
) -> String {
    format!(
        "at {:.4} s a moving obstacle {} the sealed region around {}, but the fluid is \
         incompressible; leave it a gap or an open side",
        solver.clock.time,
        if compresses { "compresses" } else { "expands" },
        describe_position(solver, position),
    )
}

pub(super) fn diverged<const D: usize>(solver: &Solver<D>) -> StepError {
    let TroubleSpot { position, remedy } = TroubleSpot::find(solver);
    let message = format!(
        "the flow diverged at {:.4} s: it reaches {} m/s near {position}, where the scene accounts \
         for about {} m/s; {remedy}",
        solver.clock.time,
        rounded(solver.world.max_speed().into()),
        rounded(solver.expected_speed()),
    );
    step_error(solver, StepErrorKind::Diverged, message)
}

pub(super) fn step_error<const D: usize>(
    solver: &Solver<D>,
    kind: StepErrorKind,
    message: String,
) -> StepError {
    StepError { kind, time: solver.clock.time, message }
}

/// Where the flow is fastest, and what is most likely to calm it.
pub(super) struct TroubleSpot {
    pub position: String,
    pub remedy: &'static str,
}

impl TroubleSpot {
    pub fn find<const D: usize>(solver: &Solver<D>) -> Self {
        let world = &solver.world;
        let solids = world.flow.solids();
        let phi = solver.fluid.liquid().map(|liquid| liquid.projected_phi());
        let centre = Site::Cell.position(fastest_cell(solids, phi, world.flow.velocity()));

        let vorticity = solver.scene.smoke.as_ref().map_or(0.0, |smoke| smoke.vorticity);
        let has_fixed_step = world.limits.settings().steps_per_frame.is_some();
        let is_near_solid = solids.distance_at(Scalar::point(centre)).value.0 < NEAR_SOLID;
        let remedy = if vorticity > STRONG_CONFINEMENT {
            "lower smoke.vorticity, which adds energy"
        } else if has_fixed_step && world.travel(world.longest_step()) > LARGE_CFL {
            "raise time.steps_per_frame, or leave it out so that the step follows the flow"
        } else if is_near_solid && solver.is_driven() {
            "widen the gap that fluid is squeezed through there, or slow what drives it"
        } else if is_near_solid {
            "widen any narrow gap in the obstacles there, or raise domain.resolution"
        } else {
            "weaken the forces, or add some flow.viscosity"
        };
        Self { position: describe_position(solver, centre), remedy }
    }
}

/// A position that is given in cells, as text in metres.
fn describe_position<const D: usize>(solver: &Solver<D>, x: [f64; D]) -> String {
    format_position(solver.world.flow.lattice().to_scene(to_dvec3(x)), D)
}
