//! How the costs of the pressure and of the potential grow with the grid.

use crate::reproduce::error::Result;
use crate::reproduce::figures::Chart;
use crate::reproduce::findings::{Claim, Findings};
use crate::reproduce::format::numbers;
use crate::reproduce::lab::Lab;
use crate::reproduce::measure::costs::{self, CG_TOLERANCE, Costs, PaperCosts};
use crate::reproduce::scenes;

/// A scene, and the paper's results for it.
struct Plume {
    scene: &'static str,
    /// The costs at 32³, 64³, 128³ and 256³ cells.
    paper_costs: [PaperCosts; 4],
}

const CALF: Plume = Plume {
    scene: "calf",
    paper_costs: [
        PaperCosts {
            pressure_by_cg: 0.04875,
            grid_potential: 0.00654,
            solid_potential: 0.004026,
            solid_vertices: 726,
        },
        PaperCosts {
            pressure_by_cg: 0.8419,
            grid_potential: 0.0292,
            solid_potential: 0.02483,
            solid_vertices: 2974,
        },
        PaperCosts {
            pressure_by_cg: 19.84,
            grid_potential: 0.2158,
            solid_potential: 0.1987,
            solid_vertices: 11_946,
        },
        PaperCosts {
            pressure_by_cg: 368.5,
            grid_potential: 1.713,
            solid_potential: 1.570,
            solid_vertices: 47_930,
        },
    ],
};

const TOY: Plume = Plume {
    scene: "toy",
    paper_costs: [
        PaperCosts {
            pressure_by_cg: 0.04804,
            grid_potential: 0.01229,
            solid_potential: 0.009849,
            solid_vertices: 1836,
        },
        PaperCosts {
            pressure_by_cg: 0.8998,
            grid_potential: 0.02954,
            solid_potential: 0.03257,
            solid_vertices: 7508,
        },
        PaperCosts {
            pressure_by_cg: 19.97,
            grid_potential: 0.2111,
            solid_potential: 0.2509,
            solid_vertices: 30_600,
        },
        PaperCosts {
            pressure_by_cg: 384.4,
            grid_potential: 1.705,
            solid_potential: 2.166,
            solid_vertices: 123_284,
        },
    ],
};

pub(crate) fn run(lab: &Lab) -> Result<Findings> {
    let resolutions = lab.size([32, 64, 128, 256], [24, 32, 48, 64]);
    let [coarsest, .., finest] = resolutions;
    let mut findings = Findings::new(format!(
        "The plumes round the calf and the toy, on grids from {coarsest}³ to {finest}³, after one \
         step. {} CG goes to 10⁻⁶. Claims are judged on the largest grid.",
        costs::DESCRIPTION
    ));
    // With the user's mesh both scenes have the same obstacle, so one of them is enough.
    let plumes: &[Plume] = if lab.mesh_identity().is_some() { &[CALF] } else { &[CALF, TOY] };
    let mut table = costs::stage_table();
    let mut finest_costs = Vec::new();
    for plume in plumes {
        let name = plume.scene;
        let mut scene = lab.load_plume(name)?;
        scene.time.frames = 1;
        scene.time.steps_per_frame = Some(1);
        scene.tracers.clear();
        let mut chart = Chart::new("cells along a side", "time (s)").log_log();
        for (resolution, paper) in resolutions.into_iter().zip(plume.paper_costs) {
            scene.domain.resolution = resolution;
            let ours = Costs::measure(lab, &mut scenes::run_to_end(&scene)?, CG_TOLERANCE)?;
            costs::add_stage_rows(lab, &mut table, &format!("{name}, {resolution}³"), paper, &ours);
            add_to_chart(&mut chart, resolution, &ours);
            if resolution == finest {
                finest_costs.push(ours);
            }
        }
        chart.publish(&mut findings, name, &format!("One step in the scene of the {name}"))?;
    }
    // The table of stages replaces the charts' own tables, which hold the same numbers.
    findings.tables = vec![table];

    let finest_costs: Vec<&Costs> = finest_costs.iter().collect();
    findings.claims =
        vec![speedup_claim(&finest_costs, finest), costs::multigrid_claim(&finest_costs)];
    Ok(findings)
}

fn add_to_chart(chart: &mut Chart, resolution: usize, costs: &Costs) {
    let x = resolution as f64;
    chart.add_point("pressure by CG", x, costs.pressure_by_cg);
    chart.add_point("pressure by multigrid", x, costs.pressure_by_multigrid);
    chart.add_point("grid ψ", x, costs.grid_potential);
    chart.add_point("solid ψ", x, costs.solid_potential);
    chart.add_point("smooth ramp", x, costs.smooth_ramp);
}

fn speedup_claim(cases: &[&Costs], resolution: usize) -> Claim {
    let speedups: Vec<f64> =
        cases.iter().map(|costs| costs.pressure_by_cg / costs.potential()).collect();
    let statement =
        "On the largest grid, ψ is two orders of magnitude faster than a CG pressure solve.";
    Claim::timed("potential", statement)
        .paper("112, 99 times at 256³")
        .ours(format!("{} times at {resolution}³", numbers(speedups.iter().copied())))
        .holds_at_two_orders(&speedups)
}
