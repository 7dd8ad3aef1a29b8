//! Plumes of particles round a calf and a toy.

use super::costs::{self, CG_TOLERANCE, Costs, advection_table, multigrid_claim, time_advection};
use super::{COMPARED, cells};
use crate::reproduce::findings::{Claim, Findings, named, number};
use crate::reproduce::lab::{paint_each, simulate};
use crate::reproduce::report::Chart;
use crate::reproduce::{Lab, Result};
use crate::scene::Scene;
use crate::simulation::{Frame, Solver};

/// A scene, and the paper's figures for it. Pairs are for direct interpolation and Curl-Flow.
struct Plume {
    scene: &'static str,
    /// The seconds that are pictured.
    pictured: [f64; 3],
    frozen: [f64; 2],
    stages: [f64; 4],
    advection: [f64; 2],
}

pub(crate) fn calf(lab: &Lab) -> Result<Findings> {
    let plume = Plume {
        scene: "calf",
        pictured: [3.0, 6.0, 9.0],
        frozen: [1_508_617.0, 885.0],
        stages: [38.98, 0.3807, 0.3571, 16_450.0],
        advection: [1.213, 27.49],
    };
    plume.run(lab)
}

pub(crate) fn toy(lab: &Lab) -> Result<Findings> {
    let plume = Plume {
        scene: "toy",
        pictured: [4.0, 8.0, 10.0],
        frozen: [2_136_520.0, 2236.0],
        stages: [38.47, 0.3687, 0.4431, 21_050.0],
        advection: [0.4049, 16.26],
    };
    plume.run(lab)
}

impl Plume {
    fn run(&self, lab: &Lab) -> Result<Findings> {
        let mut scene = lab.plume_round(self.scene)?;
        if lab.quick {
            scene.domain.resolution = 40;
            for (set, rate) in scene.tracers.iter_mut().zip([8000.0, 2000.0, 8000.0]) {
                set.rate = Some(rate);
            }
        }
        let size = cells(&scene.lattice());
        let rates = [0, 1, 2].map(|set| scene.tracers[set].rate.unwrap_or(0.0));
        let mut findings = Findings::new(format!(
            "A gentle plume on {size} cells carries three sets of particles, with these numbers \
             of new ones a second: {}. They live for 4 s, unless they hit the obstacle and freeze \
             (red). The time to move the smaller set is scaled up to the rate of the others. {} \
             CG goes to 10⁻⁶.",
            named(&COMPARED, &rates),
            costs::METHOD
        ));
        let mut solver = self.follow(&scene, &mut findings)?;
        let stats = solver.stats();
        let dt = (scene.time.fps * stats.steps as f64).recip();
        let times = time_advection(lab, &solver, &solver.frame(), dt);
        let times = [0, 1, 2].map(|set| times[set] * rates[0] / rates[set]);
        let costs = Costs::measure(lab, &mut solver, CG_TOLERANCE)?;

        let (mut stages, mut advection) = (Costs::table(), advection_table());
        costs.tabulate(lab, &mut stages, &size, self.stages);
        costs::add_case(lab, &mut advection, &size, &self.advection, &times);
        findings.tables.extend([stages, advection]);
        let frozen = COMPARED.map(|set| stats.particles[&set.to_string()].frozen as f64);
        let emitted = rates.map(|rate| rate * stats.time);
        findings.claims = self.claims(frozen, emitted, times, &costs);
        Ok(findings)
    }

    /// Runs the scene, with pictures and a chart of the frozen particles.
    fn follow(&self, scene: &Scene, findings: &mut Findings) -> Result<Solver<3>> {
        let mut chart = Chart::new("time (s)", "frozen (% of all that the run emits)");
        let solver = simulate::<3>(scene, |_, solver| {
            let stats = solver.stats();
            for set in &scene.tracers {
                let emitted = set.rate.unwrap_or(0.0) * scene.time.duration();
                let frozen = stats.particles[&set.name].frozen as f64;
                chart.add(&set.name, stats.time, 100.0 * frozen / emitted);
            }
            if self.pictured.contains(&stats.time) {
                let particles_only = Frame { scalars: Vec::new(), ..solver.frame() };
                for (set, image) in COMPARED.iter().zip(paint_each(scene, particles_only)) {
                    let time = stats.time;
                    findings.show(format!("{set} {time}"), format!("{set}, after {time} s"), image);
                }
            }
        })?;
        chart.publish(findings, "frozen", "Frozen particles over time")?;
        Ok(solver)
    }

    fn claims(
        &self,
        frozen: [f64; 3],
        emitted: [f64; 3],
        times: [f64; 3],
        costs: &Costs,
    ) -> Vec<Claim> {
        let tally =
            |set: usize| format!("{} {} of {}", COMPARED[set], frozen[set], number(emitted[set]));
        let paper_frozen = named(&["direct", "Curl-Flow"], &self.frozen);
        let fewer = |set: usize| {
            let method = COMPARED[set];
            let statement = format!("With {method}, far fewer particles hit the solid.");
            let holds = frozen[set] / emitted[set] < 0.01 * frozen[0] / emitted[0];
            Claim::new(format!("frozen {method}"), statement)
                .paper(format!("frozen, of up to 4 million: {paper_frozen}"))
                .ours(format!("frozen: {}, {}", tally(0), tally(set)))
                .holds_if("Under a hundredth of the share that linear freezes.", holds)
        };
        let share = costs.potential() / costs.conjugate_gradients;
        let paper_share = (self.stages[1] + self.stages[2]) / self.stages[0];
        let slowdowns = [times[1] / times[0], times[2] / times[0]];
        let slower = "In a plume round a solid, the paper's method moves particles many times \
                      slower than linear.";
        vec![
            fewer(1),
            fewer(2),
            Claim::timed("potential", "With the DST, ψ costs a small part of a CG pressure solve.")
                .paper(format!("{} of it", number(paper_share)))
                .ours(format!("{} of it", number(share)))
                .holds_if("At most 0.05.", share <= 0.05),
            multigrid_claim(&[costs]),
            Claim::timed("advection", slower)
                .paper(format!("{} times", number(self.advection[1] / self.advection[0])))
                .ours(format!("times linear: {}", named(&COMPARED[1..], &slowdowns)))
                .holds_if("curl-flow-mesh takes over 10 times as long.", slowdowns[0] > 10.0),
        ]
    }
}
