//! What each way of ramping the stream function does to the flow along walls and solids.

use std::f64::consts::{PI, TAU};

use glam::DVec2;

use super::{largest, plane_flow};
use crate::reproduce::findings::{Claim, Findings, Table, named, number};
use crate::reproduce::lab::{finish, scene};
use crate::reproduce::methods::ramp::Ramp;
use crate::reproduce::report::{Chart, Sketch};
use crate::reproduce::{Lab, Result};
use crate::scene::Interpolation;
use crate::simulation::{Frame, Solver};

/// The disk's radius, in metres. It lies in the middle of the channel.
const RADIUS: f64 = 0.09;

/// How far from a surface the slip is measured, in cells.
const CLEARANCE: f64 = 0.01;

/// In cells. Reverse flow is sought only this far outside the disk, whose outline is approximate.
const DISK_MARGIN: f64 = 0.1;

/// The mean speed on a disk in an unbounded potential flow of 1 m/s. Walls only raise it.
const EXACT_SLIP: f64 = 4.0 / PI;

/// In m/s. A ramp that flows backwards as fast as this would flatten the chart's other profiles.
const TOO_FAST_TO_CHART: f64 = 5.0;

/// In m/s.
#[derive(Clone, Copy)]
struct Speeds {
    /// The means along the bottom wall and round the disk.
    wall: f64,
    disk: f64,
    /// The fastest flow to the left.
    reverse: f64,
}

struct Study {
    frame: Frame,
    findings: Findings,
    profiles: Chart,
    table: Table,
}

pub(crate) fn run(_: &Lab) -> Result<Findings> {
    let mut solver = finish::<2>(&scene("channel")?)?;
    let mut study = Study {
        frame: solver.frame(),
        findings: Findings::new(
            "A steady flow of 1 m/s passes a disk in a channel of 30 × 20 cells. The additive \
             ramp is that of curl-flow-mesh. Slip is the mean speed a hundredth of a cell from a \
             surface. On a disk in an unbounded potential flow it is 4/π = 1.27 m/s, and walls \
             only raise it.",
        ),
        profiles: Chart::new("height above the top of the disk (cells)", "speed (m/s)"),
        table: Table::new(
            "speeds",
            "Speeds (m/s)",
            "ramp | slip on the bottom wall | slip on the disk | fastest flow to the left",
        ),
    };
    let polygon = rim(&mut solver, Interpolation::CurlFlowMesh)?;
    let curve = rim(&mut solver, Interpolation::CurlFlow)?;
    let cell = solver.flow.lattice.cell_size;
    let mesh = solver.flow.curl.mesh.as_ref().expect("the rim was probed");
    let mut examine =
        |name, ramp: Ramp| study.examine(name, &polygon, &|x| ramp.velocity(mesh, x / cell));
    let to_zero = examine("multiplicative to zero", Ramp::ToZero);
    let multiplicative = examine("multiplicative", Ramp::Multiplicative);
    let additive = examine("additive", Ramp::Additive);
    let flow = plane_flow(&mut solver, Interpolation::CurlFlow);
    let smooth = study.examine("curl-flow", &curve, &flow);

    let Study { mut findings, profiles, table, .. } = study;
    findings.tables.push(table);
    profiles.publish(&mut findings, "profiles", "The speed above the disk")?;
    findings.claims = claims(to_zero, multiplicative, additive, smooth);
    Ok(findings)
}

fn claims(to_zero: Speeds, multiplicative: Speeds, additive: Speeds, smooth: Speeds) -> Vec<Claim> {
    let slips = |Speeds { wall, disk, .. }| {
        format!("slip (m/s): {}", named(&["wall", "disk"], &[wall, disk]))
    };
    let undamped = |name, statement, speeds: Speeds| {
        Claim::new(name, statement).ours(slips(speeds)).holds_if(
            "Slip of at least 90% of 1 m/s on the wall, and of 1.27 m/s on the disk.",
            speeds.wall >= 0.9 && speeds.disk >= 0.9 * EXACT_SLIP,
        )
    };
    let reverses = "Ramping to zero reverses the flow at the top, and stops it at the bottom.";
    let damps =
        "A multiplicative ramp to the right value damps the slip more than the additive one.";
    let Speeds { reverse, wall, .. } = to_zero;
    vec![
        Claim::new("to-zero", reverses)
            .ours(format!("{} m/s to the left; slip {} m/s", number(reverse), number(wall)))
            .holds_if(
                "Over 1 m/s to the left, and slip below 0.1 m/s on the bottom wall.",
                reverse > 1.0 && wall < 0.1,
            ),
        Claim::new("multiplicative", damps).ours(slips(multiplicative)).holds_if(
            "Under half the additive ramp's slip, on both.",
            multiplicative.wall < 0.5 * additive.wall && multiplicative.disk < 0.5 * additive.disk,
        ),
        undamped("additive", "The additive ramp does not damp free slip.", additive),
        undamped("smooth", "Our smooth ramp does not damp free slip.", smooth)
            .paper("Not in the paper"),
    ]
}

/// Points just outside the disk as an interpolation sees it, evenly round it from its top.
fn rim(solver: &mut Solver<2>, seen: Interpolation) -> Result<Vec<DVec2>> {
    let lattice = solver.flow.lattice;
    let centre = 0.5 * lattice.size().truncate();
    let outwards = |n: u32| DVec2::from_angle(0.25 * TAU + (f64::from(n) + 0.1) * TAU / 360.0);
    let mut points: Vec<_> = (0..360).map(|n| centre + RADIUS * outwards(n)).collect();
    for _ in 0..8 {
        let probes = solver.probe(seen, &Vec::from_iter(points.iter().map(|x| [x.x, x.y, 0.0])))?;
        for (n, (x, probe)) in (0..).zip(points.iter_mut().zip(probes)) {
            *x += (CLEARANCE * lattice.cell_size - probe.distance) * outwards(n);
        }
    }
    Ok(points)
}

impl Study {
    fn examine(&mut self, name: &str, rim: &[DVec2], flow: &dyn Fn(DVec2) -> DVec2) -> Speeds {
        let (size, cell) = (self.frame.lattice.size().truncate(), self.frame.lattice.cell_size);
        let mut sketch = Sketch::new(size, 600);
        let samples = sketch.samples();
        let speeds = Vec::from_iter(samples.iter().map(|&x| flow(x).length()));
        sketch.shade(&speeds, [0.0, 3.0], colorous::YELLOW_GREEN_BLUE, "speed (m/s)");
        sketch.streaks(15.0, "#ff4d3d", flow);
        sketch.solids(&self.frame.obstacles.mesh);
        self.findings.show(name, format!("{name}; red streaks go to the left"), sketch);

        let mean_speed = |points: &[DVec2]| {
            points.iter().map(|&x| flow(x).length()).sum::<f64>() / points.len() as f64
        };
        let on_wall = |n: i32| DVec2::new(size.x * f64::from(n) / 100.0, CLEARANCE * cell);
        let wall = Vec::from_iter((1..100).map(on_wall));
        let clear = |x: &DVec2| x.distance(0.5 * size) > RADIUS + DISK_MARGIN * cell;
        let reverse = largest(samples.into_iter().filter(clear).map(|x| -flow(x).x)).max(0.0);
        let heights = (0..=40).map(|n| f64::from(n) / 20.0);
        for height in heights.filter(|_| reverse < TOO_FAST_TO_CHART) {
            self.profiles.add(name, height, flow(rim[0] + height * cell * DVec2::Y).length());
        }
        let speeds = Speeds { wall: mean_speed(&wall), disk: mean_speed(rim), reverse };
        self.table.add(&[&name], &[speeds.wall, speeds.disk, speeds.reverse]);
        speeds
    }
}
