//! Gaps (cells without particles) among particles in 3D wind tunnels, and what a step costs there.

use super::bins::Bins;
use super::costs::{self, Costs, advection_table, multigrid_claim, time_advection};
use super::{COMPARED, cells};
use crate::curl_flow::potential::Potential;
use crate::reproduce::findings::{Claim, Findings, Image, Table, numbers};
use crate::reproduce::lab::{finish, paint_each, scene};
use crate::reproduce::methods::potentials::fix_gauge_by_cg;
use crate::reproduce::{Lab, Result};
use crate::scene::Scene;

/// The paper's residual for conjugate gradients in these tunnels.
const TOLERANCE: f64 = 1e-8;

/// Each tunnel's solid and resolution, with the paper's stage times and its advection times.
const TUNNELS: [(&str, usize, [f64; 4], [f64; 2]); 4] = [
    ("sphere", 40, [0.02214, 0.00904, 0.005887, 726.0], [0.3962, 0.4443]),
    ("sphere", 80, [0.4268, 0.1812, 0.03888, 2934.0], [3.010, 3.708]),
    ("jagged", 40, [0.09942, 0.04262, 0.02907, 3140.0], [0.8158, 1.050]),
    ("jagged", 80, [2.070, 0.9001, 0.2070, 12454.0], [6.885, 7.723]),
];

/// Arrays follow the compared interpolations.
struct Case {
    gaps: [f64; 3],
    halted: [f64; 3],
    advection: [f64; 3],
    costs: Costs,
    /// The time of the grid's potential, with conjugate gradients for its gauge.
    potential_by_cg: f64,
}

pub(crate) fn run(lab: &Lab) -> Result<Findings> {
    let mut findings = Findings::new(format!(
        "A flow of 1 m/s passes a sphere or three crossed cubes for 1 s, with 8 particles to a \
         cell in each set. They halt where they hit the solid (red). Pictures show a slice, and \
         gaps are the share of empty cells, leaving out the last quarter of the tunnel. Lists go: \
         sphere, sphere refined, cubes, cubes refined. {} CG goes to 10⁻⁸, as in the paper, whose \
         grid ψ here has a CG gauge.",
        costs::METHOD
    ));
    let mut wakes = Table::new("wakes", "Wakes", "case | interpolation | gaps (%) | halted");
    let (mut stages, mut advection, mut cases) = (Costs::table(), advection_table(), Vec::new());
    for (solid, resolution, paper_stages, paper_advection) in TUNNELS {
        let mut scene = scene(&format!("tunnel_{solid}_3d"))?;
        scene.domain.resolution = lab.size(resolution, resolution * 2 / 5);
        let title = format!("{solid}, {}", cells(&scene.lattice()));
        let grade = if resolution == 40 { "coarse" } else { "fine" };
        let (case, images) = measure(lab, &scene)?;
        for (set, (interpolation, image)) in COMPARED.into_iter().zip(images).enumerate() {
            let name = format!("{solid} {grade} {interpolation}");
            findings.show(name, format!("{title}, {interpolation}"), image);
            wakes.add(&[&title, &interpolation], &[case.gaps[set], case.halted[set]]);
        }
        case.costs.tabulate(lab, &mut stages, &title, paper_stages);
        costs::add_case(lab, &mut advection, &title, &paper_advection, &case.advection);
        cases.push(case);
    }
    findings.tables = vec![wakes, stages, advection];
    findings.claims = claims(&cases);
    Ok(findings)
}

fn measure(lab: &Lab, scene: &Scene) -> Result<(Case, Vec<Image>)> {
    let mut solver = finish::<3>(scene)?;
    let (frame, stats) = (solver.frame(), solver.stats());
    let mut potential = Potential::new(solver.flow.grid());
    let (potential_by_cg, outcome) = lab.time(|| {
        potential.sweep(&solver.flow.curl.flux);
        fix_gauge_by_cg(&mut potential, TOLERANCE)
    });
    outcome?;
    // The inflow crosses half a cell in this time, so that few particles need a second substep.
    let dt = 0.5 * frame.lattice.cell_size;
    let case = Case {
        gaps: [0, 1, 2].map(|set| Bins::in_tunnel(&frame, &frame.particles[set], 1).gaps()),
        halted: [0, 1, 2].map(|set| stats.particles[&frame.particles[set].name].frozen as f64),
        advection: time_advection(lab, &solver, &frame, dt),
        costs: Costs::measure(lab, &mut solver, TOLERANCE)?,
        potential_by_cg,
    };
    Ok((case, paint_each(scene, frame)))
}

fn claims(cases: &[Case]) -> Vec<Claim> {
    let list = |value: &dyn Fn(&Case) -> f64| numbers(cases.iter().map(value));
    let all = |holds: &dyn Fn(&Case) -> bool| cases.iter().all(holds);
    let mut claims = Vec::new();
    for (set, method) in COMPARED.into_iter().enumerate().skip(1) {
        let overhead = |case: &Case| case.advection[set] / case.advection[0];
        let follows =
            format!("With {method}, particles follow the solid and leave far smaller gaps.");
        let costs_more =
            format!("Moving particles with {method} costs 10–30% more than with linear.");
        claims.extend([
            Claim::new(format!("gaps {method}"), follows)
                .ours(format!(
                    "gaps (%): {}, against {} for linear; halted: {}, against {}",
                    list(&|case| case.gaps[set]),
                    list(&|case| case.gaps[0]),
                    list(&|case| case.halted[set]),
                    list(&|case| case.halted[0])
                ))
                .holds_if(
                    "Under half the gaps of linear, and under a tenth of its halted particles, in \
                     all four tunnels.",
                    all(&|case| case.gaps[set] < 0.5 * case.gaps[0])
                        && all(&|case| case.halted[set] < 0.1 * case.halted[0]),
                ),
            Claim::timed(format!("advection {method}"), costs_more)
                .paper("1.12, 1.23, 1.29, 1.12 times linear")
                .ours(format!("{} times linear", list(&overhead)))
                .holds_if(
                    "From 1.1 to 1.3 times, in all four tunnels.",
                    all(&|case| (1.1..=1.3).contains(&overhead(case))),
                ),
        ]);
    }
    let share = |case: &Case| {
        (case.potential_by_cg + case.costs.solid_potential) / case.costs.conjugate_gradients
    };
    claims.extend([
        Claim::timed("potential", "With CG for both, ψ costs 50–75% of the pressure solve.")
            .paper("0.67, 0.52, 0.72, 0.53 of it")
            .ours(format!("{} of it", list(&share)))
            .holds_if(
                "From 0.5 to 0.75, in all four tunnels.",
                all(&|case| (0.5..=0.75).contains(&share(case))),
            ),
        multigrid_claim(&Vec::from_iter(cases.iter().map(|case| &case.costs))),
    ]);
    claims
}
