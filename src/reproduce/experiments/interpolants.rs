//! The divergence and the continuity of interpolants on a tiny grid.

use glam::DVec2;

use super::{largest, plane_flow};
use crate::reproduce::findings::{Claim, Findings, Table, number};
use crate::reproduce::lab::{finish, scene};
use crate::reproduce::report::Sketch;
use crate::reproduce::{Lab, Result};
use crate::scene::Interpolation;

/// The step of finite differences, in metres.
const STEP: f64 = 1e-6;

/// An interpolant's largest divergence and largest discontinuity.
#[derive(Clone, Copy)]
struct Faults {
    /// In 1/s.
    divergence: f64,
    /// Across a cell's side, in m/s.
    jump: f64,
}

impl Faults {
    fn figures(self) -> String {
        format!("divergence {} /s, jump {} m/s", number(self.divergence), number(self.jump))
    }

    fn kinks_claim(self, statement: &str) -> Claim {
        let criterion = "Divergence below 10⁻⁴ /s, and a jump above 0.1 m/s.";
        let holds = self.divergence < 1e-4 && self.jump > 0.1;
        Claim::new("kinks", statement).ours(self.figures()).holds_if(criterion, holds)
    }

    fn curl_flow_claim(self) -> Claim {
        let criterion = "Divergence below 10⁻⁴ /s, and no jump above 10⁻⁴ m/s.";
        Claim::new("smooth", "Quadratic Curl-Flow is divergence-free and continuous.")
            .ours(self.figures())
            .holds_if(criterion, self.divergence < 1e-4 && self.jump < 1e-4)
    }
}

pub(crate) fn divergence(_: &Lab) -> Result<Findings> {
    use Interpolation::{CurlFlow, CurlFlowLinear, Linear};
    let (mut findings, [linear, kinked, smooth]) = survey([Linear, CurlFlowLinear, CurlFlow])?;
    findings.claims = vec![
        Claim::new("sinks", "Bilinear interpolation has sources and sinks.")
            .ours(format!("divergence {} /s", number(linear.divergence)))
            .holds_if("Divergence above 0.1 /s.", linear.divergence > 0.1),
        kinked.kinks_claim("Linear Curl-Flow is divergence-free, but has kinks."),
        smooth.curl_flow_claim(),
    ];
    Ok(findings)
}

pub(crate) fn conservative(_: &Lab) -> Result<Findings> {
    let (mut findings, [direct, smooth]) =
        survey([Interpolation::Conservative, Interpolation::CurlFlow])?;
    let statement = "Direct incompressible interpolation is divergence-free in each cell, but \
                     jumps between cells.";
    findings.claims = vec![direct.kinks_claim(statement), smooth.curl_flow_claim()];
    Ok(findings)
}

fn survey<const N: usize>(interpolations: [Interpolation; N]) -> Result<(Findings, [Faults; N])> {
    let mut scene = scene("static_2d")?;
    scene.time.frames = 0;
    scene.tracers.clear();
    let mut solver = finish::<2>(&scene)?;
    let mut findings = Findings::new(
        "A random, discretely divergence-free flow on 3 × 3 cells. We take the largest divergence \
         at 360 × 360 points, by central differences, and the largest jump in velocity across a \
         cell's side.",
    );
    let mut table =
        Table::new("faults", "The largest faults", "interpolation | divergence (1/s) | jump (m/s)");
    let mut faults = [Faults { divergence: 0.0, jump: 0.0 }; N];
    for (interpolation, faults) in interpolations.into_iter().zip(&mut faults) {
        let flow = plane_flow(&mut solver, interpolation);
        let change = |x: DVec2, along: DVec2| flow(x + STEP * along) - flow(x - STEP * along);
        let mut sketch = Sketch::new(DVec2::ONE, 360);
        let divergence = |x| (change(x, DVec2::X).x + change(x, DVec2::Y).y) / (2.0 * STEP);
        let values: Vec<_> = sketch.samples().into_iter().map(divergence).collect();
        sketch.shade(&values, [-2.0, 2.0], colorous::RED_BLUE, "divergence (1/s)");
        let mut jumps = Vec::new();
        for line in [1.0 / 3.0, 2.0 / 3.0] {
            for (across, along) in [(DVec2::X, DVec2::Y), (DVec2::Y, DVec2::X)] {
                sketch.line(&[line * across, line * across + along], "#999");
                let place = |n| line * across + (f64::from(n) + 0.5) / 360.0 * along;
                jumps.extend((0..360).map(|n| change(place(n), across).length()));
            }
        }
        sketch.streaks(15.0, Sketch::DARK, &flow);
        let caption = format!("{interpolation}: streamlines, each from a dot");
        findings.show(interpolation, caption, sketch);
        faults.divergence = largest(values.iter().map(|d| d.abs()));
        faults.jump = largest(jumps);
        table.add(&[&interpolation], &[faults.divergence, faults.jump]);
    }
    findings.tables.push(table);
    Ok((findings, faults))
}
