//! Plumes of particles round a calf and a toy.

use super::costs::{self, CG_TOLERANCE, Costs, advection_table, multigrid_claim, time_advection};
use super::{COMPARED, cells};
use crate::reproduce::findings::{Claim, Findings, named, number};
use crate::reproduce::lab::{paint, simulate};
use crate::reproduce::report::Chart;
use crate::reproduce::{Lab, Result};
use crate::simulation::Frame;

/// A scene, and the paper's figures for it. Pairs are for direct interpolation and Curl-Flow.
struct Plume {
    scene: &'static str,
    /// The seconds that are pictured.
    pictured: [usize; 3],
    frozen: [f64; 2],
    stages: [f64; 4],
    advection: [f64; 2],
}

pub(crate) fn calf(lab: &Lab) -> Result<Findings> {
    let plume = Plume {
        scene: "calf",
        pictured: [3, 6, 9],
        frozen: [1_508_617.0, 885.0],
        stages: [38.98, 0.3807, 0.3571, 16_450.0],
        advection: [1.213, 27.49],
    };
    plume.run(lab)
}

pub(crate) fn toy(lab: &Lab) -> Result<Findings> {
    let plume = Plume {
        scene: "toy",
        pictured: [4, 8, 10],
        frozen: [2_136_520.0, 2236.0],
        stages: [38.47, 0.3687, 0.4431, 21_050.0],
        advection: [0.4049, 16.26],
    };
    plume.run(lab)
}

impl Plume {
    fn run(&self, lab: &Lab) -> Result<Findings> {
        let (mut scene, rate) = (lab.plume_round(self.scene)?, lab.size(400_000.0, 8000.0));
        scene.domain.resolution = lab.size(150, 40);
        scene.tracers.iter_mut().for_each(|set| set.rate = Some(rate));
        let size = cells(&scene.lattice());
        let mut findings = Findings::new(format!(
            "A gentle plume on {size} cells carries {rate} new particles a second in each of three sets. They \
             live for 4 s, unless they hit the obstacle and freeze (red). {} CG goes to 10⁻⁶. All interpolations are \
             timed on the same particles.",
            costs::METHOD
        ));
        let mut chart = Chart::new("time (s)", "frozen particles");
        let mut solver = simulate::<3>(&scene, |number, solver| {
            let stats = solver.stats();
            for set in &scene.tracers {
                chart.add(&set.name, stats.time, stats.particles[&set.name].frozen as f64);
            }
            if let Some(second) =
                self.pictured.iter().find(|&&second| second * scene.time.fps as usize == number)
            {
                let particles_only = Frame { density: None, temperature: None, ..solver.frame() };
                findings.show(
                    format!("second {second}"),
                    format!("After {second} s"),
                    paint(&scene, &particles_only),
                );
            }
        })?;
        let stats = solver.stats();
        let dt = (scene.time.fps * stats.steps as f64).recip();
        let times = time_advection(lab, &solver, &solver.frame().particles[2], dt);
        let costs = Costs::measure(lab, &mut solver, CG_TOLERANCE)?;

        let (mut stages, mut advection) = (Costs::table(), advection_table());
        costs.tabulate(&mut stages, &size, lab.size(Some(self.stages), None));
        if !lab.quick {
            advection.add(&[&size, &"paper"], self.advection);
        }
        advection.add(&[&size, &"ours"], times);
        findings.tables = vec![stages, advection];
        chart.publish(&mut findings, "frozen", "Frozen particles over time")?;
        let frozen = COMPARED.map(|set| stats.particles[&set.to_string()].frozen as f64);
        findings.claims = self.claims(frozen, times, &costs);
        Ok(findings)
    }

    fn claims(&self, frozen: [f64; 3], times: [f64; 3], costs: &Costs) -> Vec<Claim> {
        let fewer = |set: usize| {
            Claim::new(
                format!("frozen {}", COMPARED[set]),
                format!("With {}, far fewer particles hit the solid.", COMPARED[set]),
            )
            .paper(format!("frozen: {}", named(["direct", "Curl-Flow"], self.frozen)))
            .ours(format!(
                "frozen: {}",
                named([COMPARED[0], COMPARED[set]], [frozen[0], frozen[set]])
            ))
            .holds_if("Under a hundredth of those of linear.", frozen[set] < 0.01 * frozen[0])
        };
        let share = costs.potential() / costs.conjugate_gradients;
        vec![
            fewer(1),
            fewer(2),
            Claim::timed("potential", "With the DST, ψ costs a small part of a CG pressure solve.")
                .paper(format!("{} of it", number((self.stages[1] + self.stages[2]) / self.stages[0])))
                .ours(format!("{} of it", number(share)))
                .holds_if("At most 0.05.", share <= 0.05),
            multigrid_claim(&[costs]),
            Claim::timed("advection", "In a plume round a solid, the paper's method moves particles many times slower than linear.")
                .paper(format!("{} times, with fewer particles left to linear", number(self.advection[1] / self.advection[0])))
                .ours(format!("times linear: {}", named(&COMPARED[1..], [times[1] / times[0], times[2] / times[0]])))
                .holds_if("curl-flow-mesh takes over 3 times as long.", times[1] > 3.0 * times[0]),
        ]
    }
}
