//! What each ramp of the stream function does to the flow along walls and solids.

use std::f64::consts::{PI, TAU};

use glam::DVec2;

use crate::reproduce::error::Result;
use crate::reproduce::figures::{Chart, ColourScale, Sketch};
use crate::reproduce::findings::{Claim, Findings, Table};
use crate::reproduce::format::{named_numbers, number};
use crate::reproduce::lab::Lab;
use crate::reproduce::measure::{maximum, velocity_function};
use crate::reproduce::methods::ramp::Ramp;
use crate::reproduce::scenes;
use crate::scene::Interpolation;
use crate::simulation::{Frame, Run};

/// The radius of the disk in the middle of the channel, in metres.
const RADIUS: f64 = 0.09;

/// How far from a surface the slip is measured, in cells.
const CLEARANCE: f64 = 0.01;

/// Reverse flow is ignored within this many cells of the disk, whose outline is approximate.
const DISK_MARGIN: f64 = 0.1;

/// The mean speed on a disk in an unbounded potential flow of 1 m/s. Walls only raise it.
const EXACT_SLIP: f64 = 4.0 / PI;

/// A ramp whose reverse flow reaches this speed, in m/s, is left out of the chart, where it would
/// flatten the other profiles.
const MAX_CHARTED_REVERSE_SPEED: f64 = 5.0;

const SPEED_SCALE: ColourScale =
    ColourScale { min: 0.0, max: 3.0, gradient: colorous::YELLOW_GREEN_BLUE, label: "speed (m/s)" };

/// What is measured of one ramp, in m/s.
#[derive(Clone, Copy)]
struct Speeds {
    /// The mean speed along the bottom wall.
    wall_slip: f64,
    /// The mean speed round the disk.
    disk_slip: f64,
    /// The fastest flow to the left.
    reverse: f64,
}

pub(crate) fn run(_: &Lab) -> Result<Findings> {
    let mut run = scenes::run_to_end::<2>(&scenes::load("channel")?)?;
    let mut study = Study::new(run.frame());
    let polygonal_rim = rim(&mut run, Interpolation::CurlFlowMesh)?;
    let smooth_rim = rim(&mut run, Interpolation::CurlFlow)?;

    let cell_size = run.flow().cell_size();
    let mesh = run.flow().curl().mesh_ramp().expect("the rim was probed");
    let mut examine_ramp = |name, ramp: Ramp| {
        study.examine(name, &polygonal_rim, &|x| ramp.velocity(mesh, x / cell_size))
    };
    let to_zero = examine_ramp("multiplicative to zero", Ramp::ToZero);
    let multiplicative = examine_ramp("multiplicative", Ramp::Multiplicative);
    let additive = examine_ramp("additive", Ramp::Additive);
    let velocity = velocity_function(&mut run, Interpolation::CurlFlow);
    let smooth = study.examine("curl-flow", &smooth_rim, &velocity);

    study.conclude(vec![
        reversal_claim(to_zero),
        damping_claim(multiplicative, additive),
        free_slip_claim("additive", "The additive ramp does not damp free slip.", additive),
        free_slip_claim("smooth", "Our smooth ramp does not damp free slip.", smooth)
            .paper("Not in the paper"),
    ])
}

fn reversal_claim(to_zero: Speeds) -> Claim {
    let Speeds { reverse, wall_slip, .. } = to_zero;
    let statement = "Ramping to zero reverses the flow at the top, and stops it at the bottom.";
    Claim::new("to-zero", statement)
        .ours(format!("{} m/s to the left; slip {} m/s", number(reverse), number(wall_slip)))
        .holds_if(
            "Over 1 m/s to the left, and slip below 0.1 m/s on the bottom wall.",
            reverse > 1.0 && wall_slip < 0.1,
        )
}

fn damping_claim(multiplicative: Speeds, additive: Speeds) -> Claim {
    let statement =
        "A multiplicative ramp to the right value damps the slip more than the additive one.";
    let holds = multiplicative.wall_slip < 0.5 * additive.wall_slip
        && multiplicative.disk_slip < 0.5 * additive.disk_slip;
    Claim::new("multiplicative", statement)
        .ours(slip_summary(multiplicative))
        .holds_if("Under half the additive ramp's slip, on both.", holds)
}

fn free_slip_claim(name: &str, statement: &str, speeds: Speeds) -> Claim {
    Claim::new(name, statement).ours(slip_summary(speeds)).holds_if(
        "Slip of at least 90% of 1 m/s on the wall, and of 1.27 m/s on the disk.",
        speeds.wall_slip >= 0.9 && speeds.disk_slip >= 0.9 * EXACT_SLIP,
    )
}

fn slip_summary(speeds: Speeds) -> String {
    let slips = named_numbers(&["wall", "disk"], &[speeds.wall_slip, speeds.disk_slip]);
    format!("slip (m/s): {slips}")
}

/// Points [`CLEARANCE`] outside the disk as an interpolation represents it. They are one degree
/// apart, starting at the top.
fn rim(run: &mut Run<2>, interpolation: Interpolation) -> Result<Vec<DVec2>> {
    const ITERATIONS: usize = 8;

    let lattice = *run.flow().lattice();
    let centre = 0.5 * lattice.size().truncate();
    let normals: Vec<DVec2> = (0..360)
        .map(|degrees| DVec2::from_angle(0.25 * TAU + (f64::from(degrees) + 0.1) * TAU / 360.0))
        .collect();
    let mut points: Vec<DVec2> = normals.iter().map(|&normal| centre + RADIUS * normal).collect();
    // Each iteration moves a point along its radius by the error in its distance from the disk.
    for _ in 0..ITERATIONS {
        let positions: Vec<[f64; 3]> = points.iter().map(|point| [point.x, point.y, 0.0]).collect();
        let probes = run.probe(interpolation, &positions)?;
        for ((point, &normal), probe) in points.iter_mut().zip(&normals).zip(probes) {
            *point += (CLEARANCE * lattice.cell_size - probe.distance) * normal;
        }
    }
    Ok(points)
}

/// The channel, and the results of the ramps that have been examined in it.
struct Study {
    frame: Frame,
    findings: Findings,
    profiles: Chart,
    table: Table,
}

impl Study {
    fn new(frame: Frame) -> Self {
        Self {
            frame,
            findings: Findings::new(
                "A steady flow of 1 m/s passes a disk in a channel of 30 × 20 cells. The additive \
                 ramp is that of curl-flow-mesh. Slip is the mean speed a hundredth of a cell from \
                 a surface. On a disk in an unbounded potential flow it is 4/π = 1.27 m/s, and \
                 walls only raise it.",
            ),
            profiles: Chart::new("height above the top of the disk (cells)", "speed (m/s)"),
            table: Table::new(
                "speeds",
                "Speeds (m/s)",
                "ramp | slip on the bottom wall | slip on the disk | fastest flow to the left",
            ),
        }
    }

    /// Measures a ramp's velocity, and adds its picture, its profile and its row of the table.
    fn examine(&mut self, name: &str, rim: &[DVec2], velocity: &dyn Fn(DVec2) -> DVec2) -> Speeds {
        let mut sketch = Sketch::new(self.size(), 600);
        let samples = sketch.pixel_centres();
        let sampled_speeds: Vec<f64> = samples.iter().map(|&x| velocity(x).length()).collect();
        sketch.shade(&sampled_speeds, &SPEED_SCALE);
        sketch.streamlines(15.0, "#ff4d3d", velocity);
        sketch.solids(&self.frame.obstacles.mesh);
        self.findings.add_figure(name, format!("{name}; red streaks go to the left"), sketch);

        let speeds = Speeds {
            wall_slip: mean_speed(&self.bottom_wall(), velocity),
            disk_slip: mean_speed(rim, velocity),
            reverse: self.max_reverse_speed(&samples, velocity),
        };
        if speeds.reverse < MAX_CHARTED_REVERSE_SPEED {
            self.add_profile(name, rim[0], velocity);
        }
        self.table.add_row(&[&name], &[speeds.wall_slip, speeds.disk_slip, speeds.reverse]);
        speeds
    }

    /// The channel's size, in metres.
    fn size(&self) -> DVec2 {
        self.frame.lattice.size().truncate()
    }

    /// Points [`CLEARANCE`] above the bottom wall.
    fn bottom_wall(&self) -> Vec<DVec2> {
        let length = self.size().x;
        let y = CLEARANCE * self.frame.lattice.cell_size;
        (1..100).map(|percent| DVec2::new(length * f64::from(percent) / 100.0, y)).collect()
    }

    fn max_reverse_speed(&self, samples: &[DVec2], velocity: &dyn Fn(DVec2) -> DVec2) -> f64 {
        let centre = 0.5 * self.size();
        let min_distance = RADIUS + DISK_MARGIN * self.frame.lattice.cell_size;
        let outside_disk = samples.iter().filter(|x| x.distance(centre) > min_distance);
        maximum(outside_disk.map(|&x| -velocity(x).x)).max(0.0)
    }

    /// Charts the speed over the two cells above the top of the disk.
    fn add_profile(&mut self, name: &str, top: DVec2, velocity: &dyn Fn(DVec2) -> DVec2) {
        for sample in 0..=40 {
            let height = f64::from(sample) / 20.0;
            let position = top + height * self.frame.lattice.cell_size * DVec2::Y;
            self.profiles.add_point(name, height, velocity(position).length());
        }
    }

    fn conclude(mut self, claims: Vec<Claim>) -> Result<Findings> {
        self.findings.tables.push(self.table);
        self.profiles.publish(&mut self.findings, "profiles", "The speed above the disk")?;
        self.findings.claims = claims;
        Ok(self.findings)
    }
}

fn mean_speed(points: &[DVec2], velocity: &dyn Fn(DVec2) -> DVec2) -> f64 {
    points.iter().map(|&x| velocity(x).length()).sum::<f64>() / points.len() as f64
}
