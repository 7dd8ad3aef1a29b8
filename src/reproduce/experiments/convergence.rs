//! The error of the interpolated velocity as the grid is refined.

use std::f64::consts::TAU;

use glam::DVec2;

use super::{largest, plane_flow};
use crate::reproduce::findings::{Claim, Findings, number};
use crate::reproduce::lab::{finish, scene};
use crate::reproduce::report::{Chart, Sketch};
use crate::reproduce::{Lab, Result};
use crate::scene::Interpolation;

fn exact(x: DVec2) -> DVec2 {
    let ((sin_x, cos_x), (sin_y, cos_y)) = ((TAU * x.x).sin_cos(), (TAU * x.y).sin_cos());
    DVec2::new(sin_x * cos_y, -cos_x * sin_y)
}

pub(crate) fn run(lab: &Lab) -> Result<Findings> {
    let resolutions = &[8, 16, 32, 64, 128, 256][..lab.size(6, 4)];
    let mut findings = Findings::new(
        "The flow (sin 2πx cos 2πy, −cos 2πx sin 2πy) is sampled on the faces, projected and \
         interpolated. The error is the largest at 361 × 361 points. The order comes from the two \
         finest grids.",
    );
    let mut sketch = Sketch::new(DVec2::ONE, 361);
    let points = sketch.samples();
    sketch.streaks(15.0, Sketch::DARK, &exact);
    findings.show("flow", "The exact flow", sketch);

    let mut chart = Chart::new("cells along a side", "largest error (m/s)").log_log();
    let mut scene = scene("taylor_green")?;
    for interpolation in [Interpolation::Linear, Interpolation::CurlFlow] {
        let (mut error, mut order) = (f64::NAN, f64::NAN);
        for &resolution in resolutions {
            scene.domain.resolution = resolution;
            let mut solver = finish::<2>(&scene)?;
            let flow = plane_flow(&mut solver, interpolation);
            let finer = largest(points.iter().map(|&x| flow(x).distance(exact(x))));
            order = (error / finer).log2();
            error = finer;
            chart.add(interpolation, resolution as f64, error);
        }
        let statement = format!("With {interpolation}, the error is of second order.");
        let claim = Claim::new(interpolation, statement)
            .paper("order about 2")
            .ours(format!("order {}", number(order)))
            .holds_if("An order from 1.8 to 2.2.", (1.8..=2.2).contains(&order));
        findings.claims.push(claim);
    }
    chart.publish(&mut findings, "errors", "The error under refinement")?;
    Ok(findings)
}
