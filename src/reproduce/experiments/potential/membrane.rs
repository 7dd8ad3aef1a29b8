//! A membrane that a flow deforms and its tension restores, with the potential found by two methods.

use std::array::from_fn;
use std::f64::consts::TAU;

use glam::{DQuat, DVec2, DVec3};

use crate::grid::Site;
use crate::grid::parallel::each_chunk;
use crate::reproduce::error::Result;
use crate::reproduce::figures::{Chart, Sketch};
use crate::reproduce::findings::{Claim, Findings, Table};
use crate::reproduce::format::number;
use crate::reproduce::lab::Lab;
use crate::reproduce::measure::maximum;
use crate::reproduce::methods::membrane::{Material, Membrane, Recovery, sphere};
use crate::reproduce::methods::periodic::Cube;

const FRAMES: usize = 60;
const FPS: f64 = 30.0;
const PICTURED_FRAMES: [usize; 4] = [0, 5, 15, FRAMES];

/// How often the triangles of an octahedron are split to make the membrane.
const SUBDIVISIONS: usize = 5;

/// The initial radius, in metres.
const RADIUS: f64 = 0.2;

/// The surface tension over the density, in m³/s².
const TENSION: f64 = 0.2;

/// The kinematic viscosity, in m²/s.
const VISCOSITY: f64 = 0.025;

/// The amplitude of each component of the straining flow, in m/s. Their sum is zero, which makes
/// the flow divergence-free.
const STRAIN: [f64; 3] = [-0.3, 0.6, -0.3];

/// The velocity that carries the membrane along, in m/s.
const MEAN_FLOW: [f64; 3] = [0.25, 0.0, 0.0];

struct Method {
    name: &'static str,
    recover: Recovery,
    /// The paper's time for one potential.
    paper_seconds: f64,
}

const METHODS: [Method; 2] = [
    Method {
        name: "three FFT solves",
        recover: Cube::potential_by_three_solves,
        paper_seconds: 2.324e-3,
    },
    Method {
        name: "a sweep and one FFT solve",
        recover: Cube::potential_by_sweeping,
        paper_seconds: 9.397e-4,
    },
];

/// The largest values over all frames.
#[derive(Default)]
struct Peaks {
    /// The distortion, in per cent.
    distortion: f64,
    /// The size of the change in volume, in per cent.
    volume_change: f64,
    /// The distance between a vertex and its twin in the other method's run, in cells.
    separation: f64,
}

pub(crate) fn run(lab: &Lab) -> Result<Findings> {
    let cells = lab.size(32, 16);
    let steps_per_frame: usize = lab.size(10, 4);
    let mut findings = Findings::new(format!(
        "A sphere of radius 0.2 m with a tension of 0.2 m³/s² sits in a periodic 1 m cube of \
         {cells}³ cells, in a fluid of viscosity 0.025 m²/s. A straining flow deforms it, while a \
         mean flow of 0.25 m/s carries it along. There is one run for each way to the potential. \
         The paper does not give its sizes. Distortion is the largest radius over the least, less \
         one."
    ));
    let dt = (FPS * steps_per_frame as f64).recip();
    let mut membranes = METHODS.map(|_| initial_membrane(cells, dt));
    let initial_volume = membranes[0].mesh().volume();

    let mut chart = Chart::new("time (s)", "per cent");
    let mut peaks = Peaks::default();
    for frame in 0..=FRAMES {
        if frame > 0 {
            advance(&mut membranes, steps_per_frame);
        }
        let [solved, swept] = &membranes;
        let time = frame as f64 / FPS;
        let distortion = 100.0 * swept.distortion();
        let volume_change = 100.0 * (swept.mesh().volume() / initial_volume - 1.0);
        chart.add_point("distortion", time, distortion);
        chart.add_point("change of volume", time, volume_change);
        peaks.distortion = maximum([peaks.distortion, distortion]);
        peaks.volume_change = maximum([peaks.volume_change, volume_change.abs()]);
        peaks.separation = maximum([peaks.separation, separation(solved, swept)]);
        if PICTURED_FRAMES.contains(&frame) {
            findings.add_figure(format!("frame {frame}"), format!("Frame {frame}"), draw(swept));
        }
    }

    let [_, swept] = &membranes;
    let seconds =
        METHODS.map(|method| lab.time(|| (method.recover)(swept.cube(), swept.velocity())).seconds);
    findings.tables.push(time_table(seconds));
    chart.publish(&mut findings, "shape", "The membrane's shape over time")?;

    let [solving_seconds, sweeping_seconds] = seconds;
    let final_distortion = 100.0 * swept.distortion();
    findings.claims = claims(&peaks, final_distortion, solving_seconds / sweeping_seconds);
    Ok(findings)
}

/// The initial state, converted to units of cells and of steps that are `dt` seconds long.
fn initial_membrane(cells: usize, dt: f64) -> Membrane {
    let cube = Cube::new(cells);
    let cells_per_metre = cells as f64;
    let velocity = from_fn(|component| {
        cube.field(|face| {
            let in_cells = Site::Face(component).position(cube.point(face));
            let in_metres = in_cells.map(|x| x / cells_per_metre);
            initial_velocity(component, in_metres) * cells_per_metre * dt
        })
    });
    let mesh = sphere(DVec3::splat(0.5 * cells_per_metre), RADIUS * cells_per_metre, SUBDIVISIONS);
    let material = Material {
        tension: TENSION * cells_per_metre.powi(3) * dt * dt,
        viscosity: VISCOSITY * cells_per_metre.powi(2) * dt,
    };
    Membrane::new(cube, velocity, mesh, material)
}

/// One component of the initial velocity, in m/s. The strain's x component is `A sin X cos Y cos Z`
/// with `X = 2π (x - 1/2)`, and the other components follow by symmetry.
fn initial_velocity(component: usize, position: [f64; 3]) -> f64 {
    let mut shape = 1.0;
    for axis in 0..3 {
        let angle = TAU * (position[axis] - 0.5);
        shape *= if axis == component { angle.sin() } else { angle.cos() };
    }
    STRAIN[component] * shape + MEAN_FLOW[component]
}

/// Steps the membranes in parallel, each with its own method.
fn advance(membranes: &mut [Membrane; 2], steps: usize) {
    each_chunk(membranes, 1, &|method, chunk| {
        for _ in 0..steps {
            chunk[0].step(METHODS[method].recover);
        }
    });
}

/// The largest distance between corresponding vertices of two membranes, in cells.
fn separation(first: &Membrane, second: &Membrane) -> f64 {
    let pairs = first.mesh().vertices.iter().zip(&second.mesh().vertices);
    maximum(pairs.map(|(a, b)| a.distance(*b)))
}

fn time_table(seconds: [f64; 2]) -> Table {
    let mut table = Table::new("times", "Seconds for one potential", "method | ours | the paper's");
    for (method, ours) in METHODS.iter().zip(seconds) {
        table.add_row(&[&method.name], &[ours, method.paper_seconds]);
    }
    table
}

fn claims(peaks: &Peaks, final_distortion: f64, speedup: f64) -> Vec<Claim> {
    vec![
        Claim::new("agreement", "Both potentials give identical results.")
            .ours(format!("vertices at most {} cells apart", number(peaks.separation)))
            .holds_if("Under 10⁻⁸ cells, in every frame.", peaks.separation < 1e-8),
        Claim::new("relaxes", "The membrane returns to a sphere.")
            .ours(format!(
                "distortion {}% at most, {}% at the end",
                number(peaks.distortion),
                number(final_distortion)
            ))
            .holds_if(
                "Distortion rises above 20% and ends below 2%.",
                peaks.distortion > 20.0 && final_distortion < 2.0,
            ),
        Claim::new("volume", "The membrane keeps its volume.")
            .ours(format!("within {}%", number(peaks.volume_change)))
            .holds_if("Within 0.1%, in every frame.", peaks.volume_change < 0.1),
        Claim::timed("speed", "Sweeping finds the potential about 2.5 times faster.")
            .paper("2.47 times")
            .ours(format!("{} times", number(speedup)))
            .holds_if("From 2 to 3 times.", (2.0..=3.0).contains(&speedup)),
    ]
}

/// Draws the membrane with diffuse shading, in the middle of an orthographic view.
fn draw(membrane: &Membrane) -> Sketch {
    /// The view's width and height, in metres.
    const VIEW_SIZE: f64 = 0.7;
    const TOWARDS_LIGHT: DVec3 = DVec3::new(-0.4, 0.5, 0.77);

    let mesh = membrane.mesh();
    let centre = mesh.bounds().center();
    let cells_per_metre = membrane.cube().cells() as f64;
    let rotation = DQuat::from_rotation_x(0.3) * DQuat::from_rotation_y(0.4);
    let to_view = |x: DVec3| rotation * (x - centre) / cells_per_metre + 0.5 * VIEW_SIZE;

    let mut sketch = Sketch::new(DVec2::splat(VIEW_SIZE), 290);
    for &triangle in &mesh.triangles {
        let [a, b, c] = mesh.corners(triangle).map(to_view);
        let normal = (b - a).cross(c - a).normalize_or_zero();
        let faces_viewer = normal.z > 0.0;
        if faces_viewer {
            let colour = colorous::BLUES.eval_continuous(0.75 - 0.55 * normal.dot(TOWARDS_LIGHT));
            sketch.polygon(&[a, b, c].map(DVec3::truncate), &format!("#{colour:x}"));
        }
    }
    sketch
}
