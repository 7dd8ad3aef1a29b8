//! Five methods that turn a divergent velocity into the same vector potential.

use crate::curl_flow::edges::Edges;
use crate::curl_flow::potential::Potential;
use crate::reproduce::error::Result;
use crate::reproduce::findings::{Claim, Findings, Table};
use crate::reproduce::format::{grid_size, number, numbers};
use crate::reproduce::lab::Lab;
use crate::reproduce::measure::costs::{CG_TOLERANCE, divergent_velocity, time_multigrid};
use crate::reproduce::measure::maximum;
use crate::reproduce::methods::laplacian::project;
use crate::reproduce::methods::potentials::{self, fix_gauge_by_cg, relative_difference};
use crate::reproduce::scenes;
use crate::simulation::Run;

struct Method {
    name: &'static str,
    /// The paper's total time at 150³ cells.
    paper_seconds: f64,
}

/// The methods from the slowest to the fastest, as the paper ranks them.
const METHODS: [Method; 5] = [
    Method { name: "coupled vector Poisson", paper_seconds: 152.0 },
    Method { name: "componentwise vector Poisson", paper_seconds: 81.87 },
    Method { name: "flood, CG gauge", paper_seconds: 68.37 },
    Method { name: "sweep, CG gauge", paper_seconds: 61.51 },
    Method { name: "sweep, DST gauge", paper_seconds: 37.52 },
];

/// Our result for one method. A stage that the method does not have takes zero seconds.
#[derive(Clone, Copy, Default)]
struct Trial {
    /// The seconds for the pressure projection.
    pressure: f64,
    /// The seconds for an initial potential, in any gauge.
    initial: f64,
    /// The seconds for the Poisson solves, either for the gauge or for the whole potential.
    solves: f64,
    /// The relative difference between this method's potential and the coupled solve's.
    difference: f64,
}

impl Trial {
    fn total(self) -> f64 {
        self.pressure + self.initial + self.solves
    }
}

struct Trials {
    coupled: Trial,
    componentwise: Trial,
    flood_and_cg: Trial,
    sweep_and_cg: Trial,
    sweep_and_dst: Trial,
}

pub(crate) fn run(lab: &Lab) -> Result<Findings> {
    let mut scene = scenes::load("plume")?;
    scene.domain.resolution = lab.size(150, 32);
    let run = scenes::run_to_end::<3>(&scene)?;
    let mut findings = Findings::new(format!(
        "A plume rises for 3 s in a closed box of {} cells. Its velocity then gets a local upward \
         push, and each method finds the potential of that divergent field. CG has a diagonal \
         preconditioner, stores no sparse matrix, and goes to a residual of 10⁻⁶. Differences are \
         L2 norms, relative to the coupled solve's potential.",
        grid_size(&scene.lattice())
    ));
    findings.add_figure("plume", "The plume", scenes::paint(&scene, &run.frame()));

    let trials = Trials::measure(lab, &run)?;
    let multigrid_seconds = time_multigrid(lab, &run, &divergent_velocity(&run));
    findings.tables.push(trials.table(multigrid_seconds));
    findings.claims = vec![
        trials.agreement_claim(),
        trials.ranking_claim(),
        trials.sweep_claim(scene.domain.resolution),
    ];
    Ok(findings)
}

impl Trials {
    fn measure(lab: &Lab, run: &Run<3>) -> Result<Self> {
        let velocity = divergent_velocity(run);
        let grid = run.flow().grid();

        // The two vector Poisson solves take the divergent velocity as it is.
        let solve = lab.time(|| potentials::coupled(grid, &velocity, CG_TOLERANCE));
        let coupled = Trial { solves: solve.seconds, ..Trial::default() };
        let reference = solve.result?;
        let difference_of = |edges: &Edges| relative_difference(grid, edges, &reference);

        let solve = lab.time(|| potentials::componentwise(grid, &velocity, CG_TOLERANCE));
        let difference = difference_of(&solve.result?);
        let componentwise = Trial { solves: solve.seconds, difference, ..Trial::default() };

        // The other three project it, find a potential in any gauge, and then correct the gauge.
        let projection = lab.time(|| project(run.flow().solids(), &velocity, CG_TOLERANCE));
        let pressure = projection.seconds;
        let flux = projection.result?;
        let mut potential = Potential::new(grid);
        let flood = lab.time(|| potentials::flood(grid, &flux));
        let sweep_seconds = lab.time(|| potential.sweep(&flux)).seconds;
        let swept = potential.edges().clone();

        let solves = time_cg_gauge(lab, &mut potential, flood.result)?;
        let difference = difference_of(potential.edges());
        let flood_and_cg = Trial { pressure, initial: flood.seconds, solves, difference };

        let solves = time_cg_gauge(lab, &mut potential, swept)?;
        let difference = difference_of(potential.edges());
        let sweep_and_cg = Trial { pressure, initial: sweep_seconds, solves, difference };

        // `recover` sweeps before it corrects the gauge.
        let solves = lab.time(|| potential.recover(&flux)).seconds - sweep_seconds;
        let difference = difference_of(potential.edges());
        let sweep_and_dst = Trial { pressure, initial: sweep_seconds, solves, difference };

        Ok(Self { coupled, componentwise, flood_and_cg, sweep_and_cg, sweep_and_dst })
    }

    /// The trials in the order of [`METHODS`].
    fn all(&self) -> [Trial; 5] {
        [self.coupled, self.componentwise, self.flood_and_cg, self.sweep_and_cg, self.sweep_and_dst]
    }

    /// A row for each method, and one for the fastest method with a multigrid pressure solve.
    fn table(&self, multigrid_seconds: f64) -> Table {
        let mut table = Table::new(
            "methods",
            "Seconds for one step",
            "method | pressure | initial ψ | gauge or ψ solves | total | difference | the paper's \
             total at 150³",
        );
        for (method, trial) in METHODS.iter().zip(self.all()) {
            let Trial { pressure, initial, solves, difference } = trial;
            let row = [pressure, initial, solves, trial.total(), difference, method.paper_seconds];
            table.add_row(&[&method.name], &row);
        }
        let ours = Trial { pressure: multigrid_seconds, ..self.sweep_and_dst };
        let row = [ours.pressure, ours.initial, ours.solves, ours.total()];
        table.add_row(&[&"sweep, DST gauge, multigrid pressure"], &row);
        table
    }

    fn agreement_claim(&self) -> Claim {
        let [_coupled, differences @ ..] = self.all().map(|trial| trial.difference);
        Claim::new("agreement", "All five methods find the same potential.")
            .paper("“Numerically consistent”")
            .ours(format!("differences: {}", numbers(differences)))
            .holds_if("Differences below 10⁻⁴.", maximum(differences) < 1e-4)
    }

    fn ranking_claim(&self) -> Claim {
        let totals = self.all().map(Trial::total);
        let paper_totals = METHODS.map(|method| method.paper_seconds);
        let statement = "From slowest to fastest: coupled, componentwise, flood, sweep with CG, \
                         sweep with DST.";
        Claim::timed("ranking", statement)
            .paper(format!("relative times: {}", relative_to_last(paper_totals)))
            .ours(format!("relative times: {}", relative_to_last(totals)))
            .holds_if("The totals fall in that order.", totals.is_sorted_by(|a, b| a > b))
    }

    fn sweep_claim(&self, resolution: usize) -> Claim {
        let speedup = self.flood_and_cg.initial / self.sweep_and_cg.initial;
        Claim::timed("sweep", "Sweeping is two orders of magnitude faster than flooding.")
            .paper("97 times at 150³")
            .ours(format!("{} times at {resolution}³", number(speedup)))
            .holds_at_two_orders(&[speedup])
    }
}

/// Corrects the gauge of `initial` by conjugate gradients, and returns the seconds that this takes.
/// The corrected potential is left in `potential`.
fn time_cg_gauge(lab: &Lab, potential: &mut Potential<3>, initial: Edges) -> Result<f64> {
    let correction = lab.time(|| {
        potential.edges_mut().clone_from(&initial);
        fix_gauge_by_cg(potential, CG_TOLERANCE)
    });
    correction.result?;
    Ok(correction.seconds)
}

fn relative_to_last(seconds: [f64; 5]) -> String {
    let [.., last] = seconds;
    numbers(seconds.map(|time| time / last))
}
