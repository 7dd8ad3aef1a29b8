//! Five ways from a divergent velocity to the same vector potential.

use super::costs::{CG_TOLERANCE, pushed, time_multigrid};
use super::{cells, largest};
use crate::curl_flow::edges::Edges;
use crate::curl_flow::potential::Potential;
use crate::reproduce::findings::{Claim, Findings, Table, number, numbers};
use crate::reproduce::lab::{finish, paint, scene};
use crate::reproduce::methods::laplacian::project;
use crate::reproduce::methods::potentials::{
    componentwise, coupled, difference, fix_gauge_by_cg, flood,
};
use crate::reproduce::{Lab, Result};
use crate::simulation::Solver;

/// Each method's name, and the paper's total time for it.
const METHODS: [(&str, f64); 5] = [
    ("coupled vector Poisson", 152.0),
    ("componentwise vector Poisson", 81.87),
    ("flood, CG gauge", 68.37),
    ("sweep, CG gauge", 61.51),
    ("sweep, DST gauge", 37.52),
];

/// One method's times in seconds, and how far its potential is from the first method's.
#[derive(Clone, Copy, Default)]
struct Trial {
    pressure: f64,
    /// Of a potential in any gauge.
    initial: f64,
    /// The solves for the gauge, or for the whole potential.
    solves: f64,
    difference: f64,
}

impl Trial {
    fn total(self) -> f64 {
        self.pressure + self.initial + self.solves
    }
}

pub(crate) fn run(lab: &Lab) -> Result<Findings> {
    let mut scene = scene("plume")?;
    scene.domain.resolution = lab.size(150, 32);
    let solver = finish::<3>(&scene)?;
    let mut findings = Findings::new(format!(
        "A plume rises for 3 s in a closed box of {} cells. Its velocity then gets a local upward \
         push, and each method finds the potential of that divergent field. CG has a diagonal \
         preconditioner, stores no sparse matrix, and goes to a residual of 10⁻⁶. Differences are \
         L2 norms, relative to the coupled solve's potential.",
        cells(&scene.lattice())
    ));
    findings.show("plume", "The plume", paint(&scene, &solver.frame()));
    let trials = try_all(lab, &solver)?;
    let mut table = Table::new(
        "methods",
        "Seconds for one step",
        "method | pressure | initial ψ | gauge or ψ solves | total | difference | the paper's \
         total at 150³",
    );
    for ((name, paper), trial) in METHODS.into_iter().zip(trials) {
        let Trial { pressure, initial, solves, difference } = trial;
        table.add(&[&name], &[pressure, initial, solves, trial.total(), difference, paper]);
    }
    let ours = Trial { pressure: time_multigrid(lab, &solver, &pushed(&solver)), ..trials[4] };
    let times = [ours.pressure, ours.initial, ours.solves, ours.total()];
    table.add(&[&"sweep, DST gauge, multigrid pressure"], &times);
    findings.tables.push(table);
    findings.claims = claims(trials, scene.domain.resolution);
    Ok(findings)
}

fn try_all(lab: &Lab, solver: &Solver<3>) -> Result<[Trial; 5]> {
    let (velocity, grid) = (pushed(solver), solver.flow.grid());
    let (solves, reference) = lab.time(|| coupled(grid, &velocity, CG_TOLERANCE));
    let (reference, mut trials) = (reference?, [Trial { solves, ..Trial::default() }; 5]);
    let error = |edges: &Edges| difference(grid, edges, &reference);
    let (solves, edges) = lab.time(|| componentwise(grid, &velocity, CG_TOLERANCE));
    trials[1] = Trial { solves, difference: error(&edges?), ..trials[1] };

    let (pressure, flux) = lab.time(|| project(&solver.flow.solids, &velocity, CG_TOLERANCE));
    let (flux, mut potential) = (flux?, Potential::new(grid));
    let (flooding, flooded) = lab.time(|| flood(grid, &flux));
    let (sweeping, ()) = lab.time(|| potential.sweep(&flux));
    let swept = potential.edges.clone();
    for (method, initial, edges) in [(2, flooding, flooded), (3, sweeping, swept)] {
        let (solves, outcome) = lab.time(|| {
            potential.edges.clone_from(&edges);
            fix_gauge_by_cg(&mut potential, CG_TOLERANCE)
        });
        outcome?;
        trials[method] = Trial { pressure, initial, solves, difference: error(&potential.edges) };
    }
    let solves = lab.time(|| potential.recover(&flux)).0 - sweeping;
    trials[4] = Trial { solves, difference: error(&potential.edges), ..trials[3] };
    Ok(trials)
}

fn claims(trials: [Trial; 5], resolution: usize) -> Vec<Claim> {
    let differences = trials[1..].iter().map(|trial| trial.difference);
    let relative = |totals: [f64; 5]| numbers(totals.map(|total| total / totals[4]));
    let (totals, gain) = (trials.map(Trial::total), trials[2].initial / trials[3].initial);
    vec![
        Claim::new("agreement", "All five methods find the same potential.")
            .paper("“Numerically consistent”")
            .ours(format!("differences: {}", numbers(differences.clone())))
            .holds_if("Differences below 10⁻⁴.", largest(differences) < 1e-4),
        Claim::timed(
            "ranking",
            "From slowest to fastest: coupled, componentwise, flood, sweep with CG, sweep with \
             DST.",
        )
        .paper(format!("relative times: {}", relative(METHODS.map(|(_, paper)| paper))))
        .ours(format!("relative times: {}", relative(totals)))
        .holds_if("The totals fall in that order.", totals.is_sorted_by(|a, b| a > b)),
        Claim::timed("sweep", "Sweeping is two orders of magnitude faster than flooding.")
            .paper("97 times at 150³")
            .ours(format!("{} times at {resolution}³", number(gain)))
            .holds_at_two_orders([gain]),
    ]
}
