//! A membrane that a flow deforms and its tension restores, with the potential found in two ways.

use std::array::from_fn;
use std::f64::consts::TAU;

use glam::{DQuat, DVec2, DVec3};

use super::largest;
use crate::grid::Site;
use crate::grid::parallel::each_chunk;
use crate::reproduce::findings::{Claim, Findings, Table, number};
use crate::reproduce::methods::membrane::{Membrane, Recovery, sphere};
use crate::reproduce::methods::periodic::Cube;
use crate::reproduce::report::{Chart, Sketch};
use crate::reproduce::{Lab, Result};

const FRAMES: usize = 60;
const FPS: f64 = 30.0;

/// Each way to the potential, with the paper's time for it.
const METHODS: [(&str, Recovery, f64); 2] = [
    ("three FFT solves", Cube::potential_by_three_solves, 2.324e-3),
    ("a sweep and one FFT solve", Cube::potential_by_sweeping, 9.397e-4),
];

pub(crate) fn run(lab: &Lab) -> Result<Findings> {
    let (cells, levels, steps) = lab.size((32, 5, 10), (16, 5, 4));
    let mut findings = Findings::new(format!(
        "A sphere of radius 0.2 m with a tension of 0.2 m³/s² sits in a periodic 1 m cube of \
         {cells}³ cells, in a fluid of viscosity 0.025 m²/s. A straining flow deforms it, while a \
         mean flow of 0.25 m/s carries it along. There is one run for each way to the potential. \
         The paper does not give its sizes. Distortion is the largest radius over the least, less \
         one."
    ));
    let mut membranes = METHODS.map(|_| start(cells, levels, (FPS * steps as f64).recip()));
    let volume = membranes[0].mesh.volume();
    let mut chart = Chart::new("time (s)", "per cent");
    let (mut peak, mut leak, mut apart) = (0.0, 0.0, 0.0);
    for frame in 0..=FRAMES {
        if frame > 0 {
            each_chunk(&mut membranes, 1, &|method, membrane| {
                (0..steps).for_each(|_| membrane[0].step(METHODS[method].1));
            });
        }
        let [solved, swept] = &membranes;
        let distortion = 100.0 * swept.distortion();
        let change = 100.0 * (swept.mesh.volume() / volume - 1.0);
        chart.add("distortion", frame as f64 / FPS, distortion);
        chart.add("change of volume", frame as f64 / FPS, change);
        let pairs = solved.mesh.vertices.iter().zip(&swept.mesh.vertices);
        peak = largest([peak, distortion]);
        leak = largest([leak, change.abs()]);
        apart = largest(pairs.map(|(a, b)| a.distance(*b)).chain([apart]));
        if [0, 5, 15, FRAMES].contains(&frame) {
            findings.show(format!("frame {frame}"), format!("Frame {frame}"), portrait(swept));
        }
    }
    let Membrane { cube, velocity, .. } = &membranes[1];
    let times = METHODS.map(|(_, recover, _)| lab.time(|| recover(cube, velocity)).0);
    let mut table = Table::new("times", "Seconds for one potential", "method | ours | the paper's");
    for ((name, _, paper), ours) in METHODS.into_iter().zip(times) {
        table.add(&[&name], &[ours, paper]);
    }
    findings.tables.push(table);
    chart.publish(&mut findings, "shape", "The membrane's shape over time")?;

    let (last, gain) = (100.0 * membranes[1].distortion(), times[0] / times[1]);
    findings.claims = vec![
        Claim::new("agreement", "Both potentials give identical results.")
            .ours(format!("vertices at most {} cells apart", number(apart)))
            .holds_if("Under 10⁻⁸ cells, in every frame.", apart < 1e-8),
        Claim::new("relaxes", "The membrane returns to a sphere.")
            .ours(format!("distortion {}% at most, {}% at the end", number(peak), number(last)))
            .holds_if("Distortion rises above 20% and ends below 2%.", peak > 20.0 && last < 2.0),
        Claim::new("volume", "The membrane keeps its volume.")
            .ours(format!("within {}%", number(leak)))
            .holds_if("Within 0.1%, in every frame.", leak < 0.1),
        Claim::timed("speed", "Sweeping finds the potential about 2.5 times faster.")
            .paper("2.47 times")
            .ours(format!("{} times", number(gain)))
            .holds_if("From 2 to 3 times.", (2.0..=3.0).contains(&gain)),
    ];
    Ok(findings)
}

/// The initial state, in cells and steps of `dt` seconds.
fn start(cells: usize, levels: usize, dt: f64) -> Membrane {
    let (cube, per_metre) = (Cube::new(cells), cells as f64);
    let velocity = from_fn(|c| {
        cube.field(|face| {
            let position = Site::Face(c).position(cube.point(face));
            let angles = position.map(|x| TAU * (x / per_metre - 0.5));
            let factor = |a: usize| if a == c { angles[a].sin() } else { angles[a].cos() };
            let strain = [-0.3, 0.6, -0.3][c] * (0..3).map(factor).product::<f64>();
            (strain + [0.25, 0.0, 0.0][c]) * per_metre * dt
        })
    });
    Membrane {
        cube,
        velocity,
        mesh: sphere(DVec3::splat(0.5 * per_metre), 0.2 * per_metre, levels),
        tension: 0.2 * per_metre.powi(3) * dt * dt,
        viscosity: 0.025 * per_metre.powi(2) * dt,
    }
}

/// The shaded membrane, in the middle of a view 0.7 m wide.
fn portrait(Membrane { mesh, cube, .. }: &Membrane) -> Sketch {
    let centre = mesh.bounds().center();
    let turn = DQuat::from_rotation_x(0.3) * DQuat::from_rotation_y(0.4);
    let mut sketch = Sketch::new(DVec2::splat(0.7), 290);
    for &triangle in &mesh.triangles {
        let [a, b, c] =
            mesh.corners(triangle).map(|x| turn * (x - centre) / cube.cells as f64 + 0.35);
        let normal = (b - a).cross(c - a).normalize_or_zero();
        if normal.z > 0.0 {
            let light = normal.dot(DVec3::new(-0.4, 0.5, 0.77));
            let colour = colorous::BLUES.eval_continuous(0.75 - 0.55 * light);
            sketch.polygon(&[a, b, c].map(DVec3::truncate), &format!("#{colour:x}"));
        }
    }
    sketch
}
