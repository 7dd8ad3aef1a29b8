//! Gaps (cells without particles) among particles in 3D wind tunnels, and what a step costs there.

use crate::curl_flow::potential::Potential;
use crate::reproduce::error::Result;
use crate::reproduce::findings::{Claim, Findings, Table};
use crate::reproduce::format::{grid_size, numbers};
use crate::reproduce::lab::Lab;
use crate::reproduce::measure::costs::{self, Costs, PaperComparison, PaperCosts};
use crate::reproduce::measure::{Bins, COMPARED, CURL_FLOWS, Compared, set_index};
use crate::reproduce::methods::potentials::fix_gauge_by_cg;
use crate::reproduce::scenes;
use crate::scene::Interpolation;
use crate::simulation::{Frame, Run};

/// The paper's relative residual for conjugate gradients in these tunnels.
const TOLERANCE: f64 = 1e-8;

/// A tunnel, and the paper's results for it.
struct Tunnel {
    solid: &'static str,
    /// The word for the resolution in the names of pictures.
    grid: &'static str,
    resolution: usize,
    paper_costs: PaperCosts,
    /// The seconds that it takes to advect the particles by one step.
    paper_advection: PaperComparison,
}

const TUNNELS: [Tunnel; 4] = [
    Tunnel {
        solid: "sphere",
        grid: "coarse",
        resolution: 40,
        paper_costs: PaperCosts {
            pressure_by_cg: 0.02214,
            grid_potential: 0.00904,
            solid_potential: 0.005887,
            solid_vertices: 726,
        },
        paper_advection: PaperComparison { direct: 0.3962, curl_flow: 0.4443 },
    },
    Tunnel {
        solid: "sphere",
        grid: "fine",
        resolution: 80,
        paper_costs: PaperCosts {
            pressure_by_cg: 0.4268,
            grid_potential: 0.1812,
            solid_potential: 0.03888,
            solid_vertices: 2934,
        },
        paper_advection: PaperComparison { direct: 3.010, curl_flow: 3.708 },
    },
    Tunnel {
        solid: "jagged",
        grid: "coarse",
        resolution: 40,
        paper_costs: PaperCosts {
            pressure_by_cg: 0.09942,
            grid_potential: 0.04262,
            solid_potential: 0.02907,
            solid_vertices: 3140,
        },
        paper_advection: PaperComparison { direct: 0.8158, curl_flow: 1.050 },
    },
    Tunnel {
        solid: "jagged",
        grid: "fine",
        resolution: 80,
        paper_costs: PaperCosts {
            pressure_by_cg: 2.070,
            grid_potential: 0.9001,
            solid_potential: 0.2070,
            solid_vertices: 12_454,
        },
        paper_advection: PaperComparison { direct: 6.885, curl_flow: 7.723 },
    },
];

/// Our results for one tunnel.
struct Case {
    /// The percentage of empty cells.
    gaps: Compared,
    /// The number of particles that hit the solid.
    halted: Compared,
    /// The seconds that it takes to advect the particles by one step.
    advection: Compared,
    costs: Costs,
    /// The seconds for the grid's potential, if conjugate gradients correct its gauge.
    potential_by_cg: f64,
}

pub(crate) fn run(lab: &Lab) -> Result<Findings> {
    let mut findings = Findings::new(format!(
        "A flow of 1 m/s passes a sphere or three crossed cubes for 1 s, with 8 particles to a \
         cell in each set. They halt where they hit the solid (red). Pictures show a slice, and \
         gaps are the share of empty cells, leaving out the last quarter of the tunnel. Lists go: \
         sphere, sphere refined, cubes, cubes refined. {} CG goes to 10⁻⁸, as in the paper, whose \
         grid ψ here has a CG gauge.",
        costs::DESCRIPTION
    ));
    let mut wake_table = Table::new("wakes", "Wakes", "case | interpolation | gaps (%) | halted");
    let mut stage_table = costs::stage_table();
    let mut advection_table = costs::advection_table();
    let mut cases = Vec::new();
    for Tunnel { solid, grid, resolution, paper_costs, paper_advection } in TUNNELS {
        let mut scene = scenes::load(&format!("tunnel_{solid}_3d"))?;
        scene.domain.resolution = lab.size(resolution, resolution * 2 / 5);
        let mut run = scenes::run_to_end::<3>(&scene)?;
        let frame = run.frame();
        let case = Case::measure(lab, &mut run, &frame)?;

        let title = format!("{solid}, {}", grid_size(&scene.lattice()));
        for (method, image) in COMPARED.into_iter().zip(scenes::paint_each_set(&scene, frame)) {
            let name = format!("{solid} {grid} {method}");
            findings.add_figure(name, format!("{title}, {method}"), image);
            wake_table.add_row(&[&title, &method], &[case.gaps[method], case.halted[method]]);
        }
        costs::add_stage_rows(lab, &mut stage_table, &title, paper_costs, &case.costs);
        costs::add_advection_rows(
            lab,
            &mut advection_table,
            &title,
            paper_advection,
            case.advection,
        );
        cases.push(case);
    }
    findings.tables = vec![wake_table, stage_table, advection_table];

    for method in CURL_FLOWS {
        findings.claims.push(gaps_claim(method, &cases));
        findings.claims.push(advection_claim(method, &cases));
    }
    findings.claims.push(potential_claim(&cases));
    let all_costs: Vec<&Costs> = cases.iter().map(|case| &case.costs).collect();
    findings.claims.push(costs::multigrid_claim(&all_costs));
    Ok(findings)
}

impl Case {
    /// `frame` is the solver's current frame.
    fn measure(lab: &Lab, run: &mut Run<3>, frame: &Frame) -> Result<Self> {
        let stats = run.stats();
        let mut potential = Potential::new(run.flow().grid());
        let recovery = lab.time(|| {
            potential.sweep(run.flow().curl().flux());
            fix_gauge_by_cg(&mut potential, TOLERANCE)
        });
        recovery.result?;

        // The inflow crosses half a cell in this time, so that few particles need a second substep.
        let dt = 0.5 * frame.lattice.cell_size;
        let set = |method| &frame.particles[set_index(method)];
        Ok(Self {
            gaps: Compared::from_fn(|method| {
                Bins::in_tunnel(frame, set(method), 1).percent_empty()
            }),
            halted: Compared::from_fn(|method| stats.particles[&set(method).name].frozen as f64),
            advection: costs::time_advection(lab, run, frame, dt),
            costs: Costs::measure(lab, run, TOLERANCE)?,
            potential_by_cg: recovery.seconds,
        })
    }

    /// The time for the grid's and the solid's potentials over the time for the pressure, if both
    /// the gauge and the pressure are solved by conjugate gradients.
    fn potential_over_pressure(&self) -> f64 {
        (self.potential_by_cg + self.costs.solid_potential) / self.costs.pressure_by_cg
    }
}

fn gaps_claim(method: Interpolation, cases: &[Case]) -> Claim {
    let holds = cases.iter().all(|case| {
        case.gaps[method] < 0.5 * case.gaps.linear()
            && case.halted[method] < 0.1 * case.halted.linear()
    });
    let statement =
        format!("With {method}, particles follow the solid and leave far smaller gaps.");
    Claim::new(format!("gaps {method}"), statement)
        .ours(format!(
            "gaps (%): {}, against {} for linear; halted: {}, against {}",
            numbers(cases.iter().map(|case| case.gaps[method])),
            numbers(cases.iter().map(|case| case.gaps.linear())),
            numbers(cases.iter().map(|case| case.halted[method])),
            numbers(cases.iter().map(|case| case.halted.linear()))
        ))
        .holds_if(
            "Under half the gaps of linear, and under a tenth of its halted particles, in all four \
             tunnels.",
            holds,
        )
}

fn advection_claim(method: Interpolation, cases: &[Case]) -> Claim {
    let slowdowns: Vec<f64> = cases.iter().map(|case| case.advection.relative(method)).collect();
    let holds = slowdowns.iter().all(|slowdown| (1.1..=1.3).contains(slowdown));
    let statement = format!("Moving particles with {method} costs 10–30% more than with linear.");
    Claim::timed(format!("advection {method}"), statement)
        .paper("1.12, 1.23, 1.29, 1.12 times linear")
        .ours(format!("{} times linear", numbers(slowdowns)))
        .holds_if("From 1.1 to 1.3 times, in all four tunnels.", holds)
}

fn potential_claim(cases: &[Case]) -> Claim {
    let fractions: Vec<f64> = cases.iter().map(Case::potential_over_pressure).collect();
    let holds = fractions.iter().all(|fraction| (0.5..=0.75).contains(fraction));
    Claim::timed("potential", "With CG for both, ψ costs 50–75% of the pressure solve.")
        .paper("0.67, 0.52, 0.72, 0.53 of it")
        .ours(format!("{} of it", numbers(fractions)))
        .holds_if("From 0.5 to 0.75, in all four tunnels.", holds)
}
