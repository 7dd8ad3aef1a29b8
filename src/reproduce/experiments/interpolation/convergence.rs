//! The error of the interpolated velocity as the grid is refined.

use std::f64::consts::TAU;

use glam::DVec2;

use crate::reproduce::error::Result;
use crate::reproduce::figures::{Chart, Sketch};
use crate::reproduce::findings::{Claim, Findings};
use crate::reproduce::format::number;
use crate::reproduce::lab::Lab;
use crate::reproduce::measure::{maximum, velocity_function};
use crate::reproduce::scenes;
use crate::scene::Interpolation;

pub(crate) fn run(lab: &Lab) -> Result<Findings> {
    let resolutions: &[usize] = lab.size(&[8, 16, 32, 64, 128, 256], &[8, 16, 32, 64]);
    let mut findings = Findings::new(
        "The flow (sin 2πx cos 2πy, −cos 2πx sin 2πy) is sampled on the faces, projected and \
         interpolated. The error is the largest at 361 × 361 points. The order comes from the two \
         finest grids.",
    );
    let mut sketch = Sketch::new(DVec2::ONE, 361);
    let points = sketch.pixel_centres();
    sketch.streamlines(15.0, Sketch::DARK, &exact_velocity);
    findings.add_figure("flow", "The exact flow", sketch);

    let mut chart = Chart::new("cells along a side", "largest error (m/s)").log_log();
    let mut scene = scenes::load("taylor_green")?;
    for interpolation in [Interpolation::Linear, Interpolation::CurlFlow] {
        let mut errors = Vec::new();
        for &resolution in resolutions {
            scene.domain.resolution = resolution;
            let mut run = scenes::run_to_end::<2>(&scene)?;
            let velocity = velocity_function(&mut run, interpolation);
            let error = maximum(points.iter().map(|&x| velocity(x).distance(exact_velocity(x))));
            chart.add_point(interpolation, resolution as f64, error);
            errors.push(error);
        }
        findings.claims.push(order_claim(interpolation, &errors));
    }
    chart.publish(&mut findings, "errors", "The error under refinement")?;
    Ok(findings)
}

/// The Taylor-Green vortex.
fn exact_velocity(position: DVec2) -> DVec2 {
    let (sin_x, cos_x) = (TAU * position.x).sin_cos();
    let (sin_y, cos_y) = (TAU * position.y).sin_cos();
    DVec2::new(sin_x * cos_y, -cos_x * sin_y)
}

/// `errors` are those of at least two grids, each twice as fine as the one before.
fn order_claim(interpolation: Interpolation, errors: &[f64]) -> Claim {
    let finest = errors.len() - 1;
    let order = (errors[finest - 1] / errors[finest]).log2();
    Claim::new(interpolation, format!("With {interpolation}, the error is of second order."))
        .paper("order about 2")
        .ours(format!("order {}", number(order)))
        .holds_if("An order from 1.8 to 2.2.", (1.8..=2.2).contains(&order))
}
