//! Plumes of particles round a calf and a toy.

use crate::reproduce::error::Result;
use crate::reproduce::figures::Chart;
use crate::reproduce::findings::{Claim, Findings};
use crate::reproduce::format::{grid_size, named_numbers, number};
use crate::reproduce::lab::Lab;
use crate::reproduce::measure::costs::{self, CG_TOLERANCE, Costs, PaperComparison, PaperCosts};
use crate::reproduce::measure::{COMPARED, CURL_FLOWS, Compared};
use crate::reproduce::scenes;
use crate::scene::{Interpolation, Scene};
use crate::simulation::{Frame, Run};

/// The particles that each compared set emits per second in a quick run.
const QUICK_RATE: f64 = 8000.0;

/// A scene, and the paper's results for it.
struct Plume {
    scene: &'static str,
    /// The times at which pictures are taken, in seconds.
    pictured_times: [f64; 3],
    /// The number of particles that hit the solid.
    paper_frozen: PaperComparison,
    paper_costs: PaperCosts,
    /// The seconds that it takes to advect the particles by one step.
    paper_advection: PaperComparison,
}

pub(crate) fn calf(lab: &Lab) -> Result<Findings> {
    let plume = Plume {
        scene: "calf",
        pictured_times: [3.0, 6.0, 9.0],
        paper_frozen: PaperComparison { direct: 1_508_617.0, curl_flow: 885.0 },
        paper_costs: PaperCosts {
            pressure_by_cg: 38.98,
            grid_potential: 0.3807,
            solid_potential: 0.3571,
            solid_vertices: 16_450,
        },
        paper_advection: PaperComparison { direct: 1.213, curl_flow: 27.49 },
    };
    plume.run(lab)
}

pub(crate) fn toy(lab: &Lab) -> Result<Findings> {
    let plume = Plume {
        scene: "toy",
        pictured_times: [4.0, 8.0, 10.0],
        paper_frozen: PaperComparison { direct: 2_136_520.0, curl_flow: 2236.0 },
        paper_costs: PaperCosts {
            pressure_by_cg: 38.47,
            grid_potential: 0.3687,
            solid_potential: 0.4431,
            solid_vertices: 21_050,
        },
        paper_advection: PaperComparison { direct: 0.4049, curl_flow: 16.26 },
    };
    plume.run(lab)
}

impl Plume {
    fn run(&self, lab: &Lab) -> Result<Findings> {
        let scene = self.load(lab)?;
        let size = grid_size(&scene.lattice());
        let rate = scene.tracers[0].rate.unwrap_or(0.0);
        let mut findings = Findings::new(format!(
            "A gentle plume on {size} cells carries three sets of particles, each with {} new \
             ones a second. They live for 4 s, unless they hit the obstacle and freeze (red). {} \
             CG goes to 10⁻⁶.",
            number(rate),
            costs::DESCRIPTION
        ));

        let mut run = self.simulate(&scene, &mut findings)?;
        let stats = run.stats();
        let dt = (scene.time.fps * stats.steps as f64).recip();
        let advection = costs::time_advection(lab, &run, &run.frame(), dt);
        let stage_costs = Costs::measure(lab, &mut run, CG_TOLERANCE)?;

        let mut stage_table = costs::stage_table();
        costs::add_stage_rows(lab, &mut stage_table, &size, self.paper_costs, &stage_costs);
        let mut advection_table = costs::advection_table();
        costs::add_advection_rows(
            lab,
            &mut advection_table,
            &size,
            self.paper_advection,
            advection,
        );
        findings.tables.extend([stage_table, advection_table]);

        let frozen = Compared::from_fn(|method| stats.particles[&method.to_string()].frozen as f64);
        let emitted = rate * stats.time;
        findings.claims = vec![
            self.collision_claim(Interpolation::CurlFlowMesh, frozen, emitted),
            self.collision_claim(Interpolation::CurlFlow, frozen, emitted),
            self.potential_claim(&stage_costs),
            costs::multigrid_claim(&[&stage_costs]),
            self.advection_claim(advection),
        ];
        Ok(findings)
    }

    fn load(&self, lab: &Lab) -> Result<Scene> {
        let mut scene = lab.load_plume(self.scene)?;
        if lab.is_quick() {
            scene.domain.resolution = 40;
            for set in &mut scene.tracers {
                set.rate = Some(QUICK_RATE);
            }
        }
        Ok(scene)
    }

    /// Runs the scene, and adds its pictures and a chart of the frozen particles to the findings.
    fn simulate(&self, scene: &Scene, findings: &mut Findings) -> Result<Run<3>> {
        let mut chart = Chart::new("time (s)", "frozen (% of all that the run emits)");
        let run = scenes::simulate::<3>(scene, |_, run| {
            let stats = run.stats();
            let time = stats.time;
            for set in &scene.tracers {
                let emitted = set.rate.unwrap_or(0.0) * scene.time.duration();
                let frozen = stats.particles[&set.name].frozen as f64;
                chart.add_point(&set.name, time, 100.0 * frozen / emitted);
            }
            if self.pictured_times.contains(&time) {
                let particles_only = Frame { scalars: Vec::new(), ..run.frame() };
                let images = scenes::paint_each_set(scene, particles_only);
                for (method, image) in COMPARED.iter().zip(images) {
                    let caption = format!("{method}, after {time} s");
                    findings.add_figure(format!("{method} {time}"), caption, image);
                }
            }
        })?;
        chart.publish(findings, "frozen", "Frozen particles over time")?;
        Ok(run)
    }

    fn collision_claim(&self, method: Interpolation, frozen: Compared, emitted: f64) -> Claim {
        let tally = |set: Interpolation| format!("{set} {} of {}", frozen[set], number(emitted));
        let PaperComparison { direct, curl_flow } = self.paper_frozen;
        let paper_frozen = named_numbers(&["direct", "Curl-Flow"], &[direct, curl_flow]);
        let holds = frozen[method] < 0.01 * frozen.linear();
        let statement = format!("With {method}, far fewer particles hit the solid.");
        Claim::new(format!("frozen {method}"), statement)
            .paper(format!("frozen, of up to 4 million: {paper_frozen}"))
            .ours(format!("frozen: {}, {}", tally(Interpolation::Linear), tally(method)))
            .holds_if("Under a hundredth of the number that linear freezes.", holds)
    }

    fn potential_claim(&self, ours: &Costs) -> Claim {
        let paper = self.paper_costs;
        let paper_fraction = (paper.grid_potential + paper.solid_potential) / paper.pressure_by_cg;
        let fraction = ours.potential() / ours.pressure_by_cg;
        Claim::timed("potential", "With the DST, ψ costs a small part of a CG pressure solve.")
            .paper(format!("{} of it", number(paper_fraction)))
            .ours(format!("{} of it", number(fraction)))
            .holds_if("At most 0.05.", fraction <= 0.05)
    }

    fn advection_claim(&self, seconds: Compared) -> Claim {
        let paper_slowdown = self.paper_advection.curl_flow / self.paper_advection.direct;
        let slowdowns = CURL_FLOWS.map(|method| seconds.relative(method));
        let holds = seconds.relative(Interpolation::CurlFlowMesh) > 10.0;
        let statement = "In a plume round a solid, the paper's method moves particles many times \
                         slower than linear.";
        Claim::timed("advection", statement)
            .paper(format!("{} times", number(paper_slowdown)))
            .ours(format!("times linear: {}", named_numbers(&CURL_FLOWS, &slowdowns)))
            .holds_if("curl-flow-mesh takes over 10 times as long.", holds)
    }
}
