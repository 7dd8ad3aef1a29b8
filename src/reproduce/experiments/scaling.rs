//! How the costs of the pressure and of the potential grow with the grid.

use super::costs::{self, CG_TOLERANCE, Costs, multigrid_claim};
use crate::reproduce::findings::{Claim, Findings, numbers};
use crate::reproduce::lab::finish;
use crate::reproduce::report::Chart;
use crate::reproduce::{Lab, Result};

/// The paper's seconds for the pressure, grid ψ and solid ψ, and its vertices, from 32³ to 256³.
const CALF: [[f64; 4]; 4] = [
    [0.04875, 0.00654, 0.004026, 726.0],
    [0.8419, 0.0292, 0.02483, 2974.0],
    [19.84, 0.2158, 0.1987, 11_946.0],
    [368.5, 1.713, 1.570, 47_930.0],
];
const TOY: [[f64; 4]; 4] = [
    [0.04804, 0.01229, 0.009849, 1836.0],
    [0.8998, 0.02954, 0.03257, 7508.0],
    [19.97, 0.2111, 0.2509, 30_600.0],
    [384.4, 1.705, 2.166, 123_284.0],
];

pub(crate) fn run(lab: &Lab) -> Result<Findings> {
    let resolutions = lab.size([32, 64, 128, 256], [24, 32, 48, 64]);
    let mut findings = Findings::new(format!(
        "The plumes round the calf and the toy, on grids from {}³ to {}³, after one step. {} CG \
         goes to 10⁻⁶. Claims are judged on the largest grid.",
        resolutions[0],
        resolutions[3],
        costs::METHOD
    ));
    let (mut table, mut largest) = (Costs::table(), Vec::new());
    // With the user's mesh both scenes have the same obstacle.
    let scenes = if lab.mesh.is_some() { 1 } else { 2 };
    for (name, paper) in [("calf", CALF), ("toy", TOY)].into_iter().take(scenes) {
        let mut scene = lab.plume_round(name)?;
        scene.time.frames = 1;
        scene.time.steps_per_frame = Some(1);
        scene.tracers.clear();
        let mut chart = Chart::new("cells along a side", "time (s)").log_log();
        for (resolution, paper) in resolutions.into_iter().zip(paper) {
            scene.domain.resolution = resolution;
            let costs = Costs::measure(lab, &mut finish(&scene)?, CG_TOLERANCE)?;
            costs.tabulate(lab, &mut table, &format!("{name}, {resolution}³"), paper);
            let side = resolution as f64;
            chart.add("pressure by CG", side, costs.conjugate_gradients);
            chart.add("pressure by multigrid", side, costs.multigrid);
            chart.add("grid ψ", side, costs.grid_potential);
            chart.add("solid ψ", side, costs.solid_potential);
            chart.add("smooth ramp", side, costs.smooth_ramp);
            if resolution == resolutions[3] {
                largest.push(costs);
            }
        }
        chart.publish(&mut findings, name, &format!("One step in the scene of the {name}"))?;
    }
    findings.tables = vec![table];
    let gains = largest.iter().map(|costs| costs.conjugate_gradients / costs.potential());
    let statement =
        "On the largest grid, ψ is two orders of magnitude faster than a CG pressure solve.";
    let claim = Claim::timed("potential", statement)
        .paper("112, 99 times at 256³")
        .ours(format!("{} times at {}³", numbers(gains.clone()), resolutions[3]))
        .holds_at_two_orders(gains);
    findings.claims = vec![claim, multigrid_claim(&Vec::from_iter(&largest))];
    Ok(findings)
}
