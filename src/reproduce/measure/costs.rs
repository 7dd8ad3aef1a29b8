//! The time that each stage of a 3D step takes, measured on its own.

use glam::DVec3;

use super::compared::{COMPARED, Compared, set_index};
use super::samples::moving_positions;
use crate::fluid::{Projection, impose_sides};
use crate::grid::{Faces, Scratch, Site};
use crate::linalg::Guess;
use crate::particles::{Particles, Rules, State, trace};
use crate::reproduce::error::{ReproduceError, Result};
use crate::reproduce::findings::{Claim, Table};
use crate::reproduce::format::numbers;
use crate::reproduce::lab::Lab;
use crate::reproduce::methods::laplacian::project;
use crate::simulation::{Frame, Run};

/// The relative residual of conjugate gradients on the large grids. The paper does not give one.
pub(crate) const CG_TOLERANCE: f64 = 1e-6;

/// The default of a scene's `solver.tolerance`.
const MULTIGRID_TOLERANCE: f64 = 1e-5;

/// How [`Costs`] are measured, in words for the report.
pub(crate) const DESCRIPTION: &str = "\
    Each stage is timed alone, on the last frame. Both pressure solvers start cold, on that \
    frame's velocity with a local upward push added; the multigrid solver goes to 10⁻⁵. Grid ψ \
    is the sweep and the DST gauge, solid ψ the surface solve with its factors at hand. The \
    smooth ramp is all that curl-flow needs in their place.";

/// Our time for each stage, in seconds.
pub(crate) struct Costs {
    pub pressure_by_cg: f64,
    pub pressure_by_multigrid: f64,
    /// The sweep and the gauge correction by the discrete sine transform (DST).
    pub grid_potential: f64,
    /// The solve for the potential on the solids' surface.
    pub solid_potential: f64,
    pub smooth_ramp: f64,
    /// The number of vertices of the solids' surface.
    pub solid_vertices: usize,
}

/// The paper's time for each stage, in seconds. The fields mean what those of [`Costs`] do.
#[derive(Clone, Copy)]
pub(crate) struct PaperCosts {
    pub pressure_by_cg: f64,
    pub grid_potential: f64,
    pub solid_potential: f64,
    pub solid_vertices: usize,
}

/// A number that the paper gives for each of its two interpolations.
#[derive(Clone, Copy)]
pub(crate) struct PaperComparison {
    pub direct: f64,
    pub curl_flow: f64,
}

impl Costs {
    /// Times the stages on the solver's current state, which must have an obstacle.
    pub fn measure(lab: &Lab, run: &mut Run<3>, cg_tolerance: f64) -> Result<Self> {
        for interpolation in COMPARED {
            run.flow_mut().prepare(interpolation);
        }
        let velocity = divergent_velocity(run);
        let solids = run.flow().solids();
        let projection = lab.time(|| project(solids, &velocity, cg_tolerance));
        projection.result?;
        let pressure_by_multigrid = time_multigrid(lab, run, &velocity);

        let Some(ramps) = run.flow_mut().curl_mut().ramps_mut() else {
            let reason = "the grid does not see the obstacle; give a thicker one";
            return Err(ReproduceError::Refused(reason.into()));
        };
        Ok(Self {
            pressure_by_cg: projection.seconds,
            pressure_by_multigrid,
            grid_potential: lab.time(|| ramps.mesh.update_potential(ramps.flux)).seconds,
            solid_potential: lab.time(|| ramps.mesh.update_surface()).seconds,
            smooth_ramp: lab.time(|| ramps.smooth.update(ramps.flux, None)).seconds,
            solid_vertices: ramps.mesh.surface().mesh().vertices.len(),
        })
    }

    /// The time that the paper's method needs before it can interpolate.
    pub fn potential(&self) -> f64 {
        self.grid_potential + self.solid_potential
    }
}

/// An empty table for [`add_stage_rows`].
pub(crate) fn stage_table() -> Table {
    Table::new(
        "stages",
        "Seconds for one step",
        "case | source | pressure by CG | grid ψ | solid ψ | solid vertices | pressure by \
         multigrid | smooth ramp",
    )
}

pub(crate) fn add_stage_rows(
    lab: &Lab,
    table: &mut Table,
    case: &str,
    paper: PaperCosts,
    ours: &Costs,
) {
    let paper_row = [
        paper.pressure_by_cg,
        paper.grid_potential,
        paper.solid_potential,
        paper.solid_vertices as f64,
    ];
    let our_row = [
        ours.pressure_by_cg,
        ours.grid_potential,
        ours.solid_potential,
        ours.solid_vertices as f64,
        ours.pressure_by_multigrid,
        ours.smooth_ramp,
    ];
    add_rows(lab, table, case, &paper_row, &our_row);
}

/// An empty table for [`add_advection_rows`].
pub(crate) fn advection_table() -> Table {
    let header = "case | source | linear | curl-flow-mesh | curl-flow";
    Table::new("advection", "Seconds to move the particles one step", header)
}

pub(crate) fn add_advection_rows(
    lab: &Lab,
    table: &mut Table,
    case: &str,
    paper: PaperComparison,
    ours: Compared,
) {
    add_rows(lab, table, case, &[paper.direct, paper.curl_flow], ours.values());
}

/// Adds the paper's row and ours. A quick run has other sizes, so it leaves the paper's row out.
fn add_rows(lab: &Lab, table: &mut Table, case: &str, paper: &[f64], ours: &[f64]) {
    if !lab.is_quick() {
        table.add_row(&[&case, &"paper"], paper);
    }
    table.add_row(&[&case, &"ours"], ours);
}

/// Tests the paper's claim on the cost of ψ against multigrid, which our solver uses for pressure.
pub(crate) fn multigrid_claim(cases: &[&Costs]) -> Claim {
    let mut potential_ratios = Vec::new();
    let mut ramp_ratios = Vec::new();
    for costs in cases {
        potential_ratios.push(costs.potential() / costs.pressure_by_multigrid);
        ramp_ratios.push(costs.smooth_ramp / costs.pressure_by_multigrid);
    }
    let holds = potential_ratios.iter().all(|&ratio| ratio <= 1.25);
    let statement =
        "Even beside a multigrid pressure solver, ψ costs about one pressure solve at worst.";
    Claim::timed("multigrid", statement)
        .paper("Argued, not measured")
        .ours(format!(
            "ψ over multigrid: {}; the smooth ramp: {}",
            numbers(potential_ratios),
            numbers(ramp_ratios)
        ))
        .holds_if("Grid and solid ψ take at most 1.25 multigrid solves.", holds)
}

/// The solver's velocity plus an upward push inside a ball, which gives a projection work to do.
pub(crate) fn divergent_velocity(run: &Run<3>) -> Faces<3> {
    /// The ball's centre, as a fraction of the domain along each axis.
    const CENTRE: DVec3 = DVec3::new(0.4, 0.2, 0.45);
    /// The ball's radius, as a fraction of the domain.
    const RADIUS: f64 = 0.15;
    /// The push at the centre, in m/s. It falls linearly to zero at the ball's surface.
    const PEAK_SPEED: f32 = 0.1;

    let grid = run.flow().grid();
    let mut velocity = run.flow().velocity().clone();
    let size = DVec3::from(grid.cells().map(|cells| cells as f64));
    grid.update(grid.extent(Site::Face(1)), &mut velocity[1], |point, _, old| {
        let position = DVec3::from(Site::Face(1).position(point)) / size;
        let falloff = (1.0 - position.distance(CENTRE) / RADIUS).max(0.0);
        old + PEAK_SPEED * falloff as f32
    });
    impose_sides(grid, &mut velocity);
    velocity
}

/// The seconds that the multigrid solver takes to project `velocity`, from a zero guess.
pub(crate) fn time_multigrid(lab: &Lab, run: &Run<3>, velocity: &Faces<3>) -> f64 {
    let solids = run.flow().solids();
    let mut projection = Projection::new(*solids.grid(), MULTIGRID_TOLERANCE);
    let mut scratch = Scratch::new(solids.grid());
    projection.assemble(solids, None, &mut scratch);
    let mut copy = velocity.clone();
    let mut solve = || {
        for (copy, original) in copy.iter_mut().zip(velocity) {
            copy.copy_from_slice(original);
        }
        projection.project(solids, None, &mut copy, Guess::Zero, &mut scratch)
    };
    // The first solve pays for fresh memory, which a run does only once.
    solve();
    lab.time(solve).seconds
}

/// The seconds that it takes to advect each compared set's moving particles by a step of `dt`.
pub(crate) fn time_advection(lab: &Lab, run: &Run<3>, frame: &Frame, dt: f64) -> Compared {
    let rules = Rules { on_collision: State::Frozen, ..Rules::plain(frame.lattice.cell_size) };
    Compared::from_fn(|interpolation| {
        let mut particles = Particles::new(0);
        for position in moving_positions(frame, &frame.particles[set_index(interpolation)]) {
            particles.spawn(position.as_vec3().into(), 0.0, &[], State::Moving);
        }
        let sampler = run.flow().sampler(interpolation, 0.0);
        let start = particles.position.clone();
        let step = || {
            particles.position.clone_from(&start);
            particles.state.fill(State::Moving);
            trace(&mut particles, &sampler, rules, dt as f32);
        };
        lab.time(step).seconds
    })
}
