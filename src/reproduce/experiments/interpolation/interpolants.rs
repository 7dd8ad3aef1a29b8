//! The divergence and the continuity of interpolants on a grid of 3 × 3 cells.

use glam::DVec2;

use crate::reproduce::error::Result;
use crate::reproduce::figures::{ColourScale, Sketch};
use crate::reproduce::findings::{Claim, Findings, Table};
use crate::reproduce::format::number;
use crate::reproduce::lab::Lab;
use crate::reproduce::measure::{maximum, velocity_function};
use crate::reproduce::scenes;
use crate::scene::Interpolation;
use crate::simulation::Run;

/// The step of finite differences, in metres.
const STEP: f64 = 1e-6;

/// The number of samples across the domain, which is 1 m wide.
const SAMPLES: u32 = 360;

/// The coordinates of the lines between the cells, in metres.
const GRID_LINES: [f64; 2] = [1.0 / 3.0, 2.0 / 3.0];

const DIVERGENCE_SCALE: ColourScale =
    ColourScale { min: -2.0, max: 2.0, gradient: colorous::RED_BLUE, label: "divergence (1/s)" };

/// Compares bilinear interpolation with linear and quadratic Curl-Flow.
pub(crate) fn divergence(_: &Lab) -> Result<Findings> {
    let mut study = Study::new()?;
    let bilinear = study.examine(Interpolation::Linear);
    let linear_curl_flow = study.examine(Interpolation::CurlFlowLinear);
    let curl_flow = study.examine(Interpolation::CurlFlow);
    Ok(study.conclude(vec![
        Claim::new("sinks", "Bilinear interpolation has sources and sinks.")
            .ours(format!("divergence {} /s", number(bilinear.divergence)))
            .holds_if("Divergence above 0.1 /s.", bilinear.divergence > 0.1),
        linear_curl_flow.kinks_claim("Linear Curl-Flow is divergence-free, but has kinks."),
        curl_flow.smoothness_claim(),
    ]))
}

/// Compares direct incompressible interpolation with quadratic Curl-Flow.
pub(crate) fn conservative(_: &Lab) -> Result<Findings> {
    let mut study = Study::new()?;
    let direct = study.examine(Interpolation::Conservative);
    let curl_flow = study.examine(Interpolation::CurlFlow);
    let statement = "Direct incompressible interpolation is divergence-free in each cell, but \
                     jumps between cells.";
    Ok(study.conclude(vec![direct.kinks_claim(statement), curl_flow.smoothness_claim()]))
}

/// How far an interpolant is from being divergence-free and continuous.
#[derive(Clone, Copy)]
struct Defects {
    /// The largest `|∇·u|`, in 1/s.
    divergence: f64,
    /// The largest jump in velocity between two cells, in m/s.
    jump: f64,
}

impl Defects {
    fn summary(self) -> String {
        format!("divergence {} /s, jump {} m/s", number(self.divergence), number(self.jump))
    }

    fn kinks_claim(self, statement: &str) -> Claim {
        let criterion = "Divergence below 10⁻⁴ /s, and a jump above 0.1 m/s.";
        let holds = self.divergence < 1e-4 && self.jump > 0.1;
        Claim::new("kinks", statement).ours(self.summary()).holds_if(criterion, holds)
    }

    fn smoothness_claim(self) -> Claim {
        let criterion = "Divergence below 10⁻⁴ /s, and no jump above 10⁻⁴ m/s.";
        Claim::new("smooth", "Quadratic Curl-Flow is divergence-free and continuous.")
            .ours(self.summary())
            .holds_if(criterion, self.divergence < 1e-4 && self.jump < 1e-4)
    }
}

/// One flow, and the results of the interpolations that have been examined on it.
struct Study {
    run: Run<2>,
    findings: Findings,
    table: Table,
}

impl Study {
    fn new() -> Result<Self> {
        let mut scene = scenes::load("static_2d")?;
        scene.time.frames = 0;
        scene.tracers.clear();
        let run = scenes::run_to_end::<2>(&scene)?;
        let findings = Findings::new(
            "A random, discretely divergence-free flow on 3 × 3 cells. We take the largest \
             divergence at 360 × 360 points, by central differences, and the largest jump in \
             velocity across a cell's side.",
        );
        let header = "interpolation | divergence (1/s) | jump (m/s)";
        Ok(Self { run, findings, table: Table::new("faults", "The largest faults", header) })
    }

    /// Measures an interpolation, and adds its picture and its row of the table.
    fn examine(&mut self, interpolation: Interpolation) -> Defects {
        let velocity = velocity_function(&mut self.run, interpolation);
        let mut sketch = Sketch::new(DVec2::ONE, SAMPLES);
        let divergences: Vec<f64> =
            sketch.pixel_centres().into_iter().map(|x| divergence_at(&velocity, x)).collect();
        sketch.shade(&divergences, &DIVERGENCE_SCALE);

        let mut jumps = Vec::new();
        for coordinate in GRID_LINES {
            for (normal, tangent) in [(DVec2::X, DVec2::Y), (DVec2::Y, DVec2::X)] {
                let start = coordinate * normal;
                sketch.line(&[start, start + tangent], "#999");
                for sample in 0..SAMPLES {
                    let position = start + (f64::from(sample) + 0.5) / f64::from(SAMPLES) * tangent;
                    jumps.push(central_difference(&velocity, position, normal).length());
                }
            }
        }
        sketch.streamlines(15.0, Sketch::DARK, &velocity);
        let caption = format!("{interpolation}: streamlines, each from a dot");
        self.findings.add_figure(interpolation, caption, sketch);

        let defects = Defects {
            divergence: maximum(divergences.iter().map(|divergence| divergence.abs())),
            jump: maximum(jumps),
        };
        self.table.add_row(&[&interpolation], &[defects.divergence, defects.jump]);
        defects
    }

    fn conclude(mut self, claims: Vec<Claim>) -> Findings {
        self.findings.tables.push(self.table);
        self.findings.claims = claims;
        self.findings
    }
}

/// `u(x + h d) - u(x - h d)`, where `h` is [`STEP`] and `d` the direction.
fn central_difference(velocity: &dyn Fn(DVec2) -> DVec2, x: DVec2, direction: DVec2) -> DVec2 {
    velocity(x + STEP * direction) - velocity(x - STEP * direction)
}

fn divergence_at(velocity: &dyn Fn(DVec2) -> DVec2, x: DVec2) -> f64 {
    let du = central_difference(velocity, x, DVec2::X).x;
    let dv = central_difference(velocity, x, DVec2::Y).y;
    (du + dv) / (2.0 * STEP)
}
