//! The time that each stage of a 3D step takes, measured on its own.

use std::array::from_fn;

use glam::DVec3;

use super::{COMPARED, moving};
use crate::curl_flow::CurlField;
use crate::fluid::{Projection, impose_sides};
use crate::grid::{Faces, Scratch, Site};
use crate::linalg::Guess;
use crate::particles::{Particles, Rules, State, trace};
use crate::reproduce::findings::{Claim, Table, numbers};
use crate::reproduce::methods::laplacian::project;
use crate::reproduce::{Lab, ReproduceError, Result};
use crate::simulation::{Frame, Solver};

/// The residual of conjugate gradients on the large grids, for which the paper gives none.
pub(super) const CG_TOLERANCE: f64 = 1e-6;

/// The solver's default.
const MULTIGRID_TOLERANCE: f64 = 1e-5;

pub(super) const METHOD: &str = "\
    Each stage is timed alone, on the last frame. Both pressure solvers start cold, on that \
    frame's velocity with a local upward push added; the multigrid solver goes to 10⁻⁵. Grid ψ \
    is the sweep and the DST gauge, solid ψ the surface solve with its factors at hand. The \
    smooth ramp is all that curl-flow needs in their place.";

/// In seconds.
pub(super) struct Costs {
    pub conjugate_gradients: f64,
    pub multigrid: f64,
    pub grid_potential: f64,
    pub solid_potential: f64,
    pub smooth_ramp: f64,
    /// Of the solids' surface.
    vertices: usize,
}

impl Costs {
    /// For a flow round obstacles.
    pub fn measure(lab: &Lab, solver: &mut Solver<3>, cg_tolerance: f64) -> Result<Self> {
        COMPARED.into_iter().for_each(|interpolation| solver.flow.prepare(interpolation));
        let (pushed, solids) = (pushed(solver), &solver.flow.solids);
        let (conjugate_gradients, flux) = lab.time(|| project(solids, &pushed, cg_tolerance));
        flux?;
        let multigrid = time_multigrid(lab, solver, &pushed);
        let curl = &mut solver.flow.curl;
        let CurlField { flux, mesh: Some(mesh), smooth: Some(smooth), .. } = curl else {
            let reason = "the grid does not see the obstacle; give a thicker one";
            return Err(ReproduceError::Refused(reason.into()));
        };
        Ok(Self {
            conjugate_gradients,
            multigrid,
            grid_potential: lab.time(|| mesh.potential.recover(flux)).0,
            solid_potential: lab.time(|| mesh.update_surface()).0,
            smooth_ramp: lab.time(|| smooth.update(flux, None)).0,
            vertices: mesh.surface.mesh.vertices.len(),
        })
    }

    /// All that the paper's method does before it can interpolate.
    pub fn potential(&self) -> f64 {
        self.grid_potential + self.solid_potential
    }

    pub fn table() -> Table {
        Table::new(
            "stages",
            "Seconds for one step",
            "case | source | pressure by CG | grid ψ | solid ψ | solid vertices | pressure by \
             multigrid | smooth ramp",
        )
    }

    /// Adds our row, after the paper's first four numbers unless the run is quick.
    pub fn tabulate(&self, lab: &Lab, table: &mut Table, case: &str, paper: [f64; 4]) {
        let Self { conjugate_gradients: cg, multigrid, smooth_ramp, .. } = *self;
        let (grid, solid) = (self.grid_potential, self.solid_potential);
        let ours = [cg, grid, solid, self.vertices as f64, multigrid, smooth_ramp];
        add_case(lab, table, case, &paper, &ours);
    }
}

/// Adds the paper's row and ours. A quick run has other sizes, so it leaves the paper's out.
pub(super) fn add_case(lab: &Lab, table: &mut Table, case: &str, paper: &[f64], ours: &[f64]) {
    if !lab.quick {
        table.add(&[&case, &"paper"], paper);
    }
    table.add(&[&case, &"ours"], ours);
}

/// The paper's claim on the cost of ψ, tested against the pressure solver that we really use.
pub(super) fn multigrid_claim(cases: &[&Costs]) -> Claim {
    let ratios =
        |cost: fn(&Costs) -> f64| cases.iter().map(move |costs| cost(costs) / costs.multigrid);
    let (potential, ramp) = (ratios(Costs::potential), ratios(|costs| costs.smooth_ramp));
    let holds = potential.clone().all(|ratio| ratio <= 1.25);
    let statement =
        "Even beside a multigrid pressure solver, ψ costs about one pressure solve at worst.";
    Claim::timed("multigrid", statement)
        .paper("Argued, not measured")
        .ours(format!(
            "ψ over multigrid: {}; the smooth ramp: {}",
            numbers(potential),
            numbers(ramp)
        ))
        .holds_if("Grid and solid ψ take at most 1.25 multigrid solves.", holds)
}

/// The velocity with an upward push in a ball, which gives a projection something to do.
pub(super) fn pushed(solver: &Solver<3>) -> Faces<3> {
    let (grid, mut velocity) = (solver.flow.grid(), solver.flow.velocity.clone());
    let size = DVec3::from(grid.cells.map(|cells| cells as f64));
    grid.update(grid.extent(Site::Face(1)), &mut velocity[1], |point, _, old| {
        let x = DVec3::from(Site::Face(1).position(point)) / size;
        old + 0.1 * (1.0 - x.distance([0.4, 0.2, 0.45].into()) / 0.15).max(0.0) as f32
    });
    impose_sides(grid, &mut velocity);
    velocity
}

pub(super) fn time_multigrid(lab: &Lab, solver: &Solver<3>, velocity: &Faces<3>) -> f64 {
    let solids = &*solver.flow.solids;
    let mut projection = Projection::new(solids.grid, MULTIGRID_TOLERANCE);
    let mut scratch = Scratch::new(&solids.grid);
    projection.assemble(solids, None, &mut scratch);
    let mut copy = velocity.clone();
    let mut solve = || {
        copy.iter_mut().zip(velocity).for_each(|(copy, field)| copy.copy_from_slice(field));
        projection.project(solids, None, &mut copy, Guess::Zero, &mut scratch)
    };
    // The first solve pays for fresh memory, which a run does only once.
    solve();
    lab.time(solve).0
}

/// The time to move the free particles of each of the compared sets by `dt` seconds.
pub(super) fn time_advection(lab: &Lab, solver: &Solver<3>, frame: &Frame, dt: f64) -> [f64; 3] {
    let rules = Rules { on_collision: State::Frozen, ..Rules::plain(frame.lattice.cell_size) };
    from_fn(|number| {
        let mut particles = Particles::new(0);
        for x in moving(frame, &frame.particles[number]) {
            particles.push(x.as_vec3().into(), 0.0, &[]);
        }
        let sampler = solver.flow.sampler(COMPARED[number], 0.0);
        let start = particles.position.clone();
        let step = || {
            particles.position.clone_from(&start);
            particles.state.fill(State::Moving);
            trace(&mut particles, &sampler, rules, dt as f32);
        };
        lab.time(step).0
    })
}

pub(super) fn advection_table() -> Table {
    let header = "case | source | linear | curl-flow-mesh | curl-flow";
    Table::new("advection", "Seconds to move the particles one step", header)
}
