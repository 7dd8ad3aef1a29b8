//! Whether a layer of particles closes up again after it passes an obstacle in a steady flow.
//!
//! Both scenes have four sets: linear interpolation that halts particles at the solid, linear
//! interpolation that pushes them out, the paper's method, and ours.

use glam::{DVec2, DVec3, Vec3Swizzles};

use crate::reproduce::error::Result;
use crate::reproduce::figures::Sketch;
use crate::reproduce::findings::{Claim, Findings, Table};
use crate::reproduce::format::named_numbers;
use crate::reproduce::lab::Lab;
use crate::reproduce::measure::maximum;
use crate::reproduce::scenes;
use crate::simulation::{Frame, ParticleFrame, Stats};

/// About how many paths are drawn for each set.
const DRAWN_PATHS: usize = 50;

/// The frame that shows the layer passing the sphere.
const PASSING_FRAME: usize = 36;

/// How far short of the exit, in metres, rounding may leave a particle that stopped there.
const EXIT_TOLERANCE: f64 = 1e-4;

/// The flow past the disk goes along y.
const DISK_FLOW_AXIS: usize = 1;

/// The flow past the sphere goes along x.
const SPHERE_FLOW_AXIS: usize = 0;

const PARTICLE_COLOUR: &str = "#1558b0";
const HALTED_COLOUR: &str = "#e0201a";

/// A particle's position in each frame, in metres.
type Path = Vec<DVec2>;

/// What became of one set.
struct Outcome<'a> {
    name: &'a str,
    /// The width of the gap in the layer at the exit, in cells.
    gap: f64,
    /// The number of frozen particles.
    halted: f64,
}

impl<'a> Outcome<'a> {
    fn new(set: &'a ParticleFrame, gap: f64, stats: &Stats) -> Self {
        Self { name: &set.name, gap, halted: stats.particles[&set.name].frozen as f64 }
    }
}

pub(crate) fn disk(_: &Lab) -> Result<Findings> {
    let scene = scenes::load("static_disk")?;
    let count = scene.tracers[0].count.unwrap_or(0);
    let mut paths_by_set = vec![vec![Path::new(); count]; scene.tracers.len()];
    let run = scenes::simulate::<2>(&scene, |_, run| {
        for (set, paths) in run.frame().particles.iter().zip(&mut paths_by_set) {
            for (&id, position) in set.id.iter().zip(positions(set)) {
                paths[id as usize].push(position.xy());
            }
        }
    })?;

    let mut findings = Findings::new(
        "A row of 2000 particles rises past a disk, in a steady flow on 15 × 30 cells. The gap is \
         the widest between the places where they leave. Particles that hit the disk halt, except \
         in “linear push”.",
    );
    let frame = run.frame();
    let stats = run.stats();
    let mut outcomes = Vec::new();
    for (set, paths) in frame.particles.iter().zip(paths_by_set) {
        let caption = format!("{}; halted particles are red", set.name);
        findings.add_figure(&set.name, caption, sketch_paths(&frame, set, paths));
        outcomes.push(Outcome::new(set, gap_behind_disk(&frame, set), &stats));
    }
    add_verdicts(&mut findings, &outcomes);
    Ok(findings)
}

/// Draws the disk, an even selection of the paths, and the particles that halted before the exit.
fn sketch_paths(frame: &Frame, set: &ParticleFrame, mut paths: Vec<Path>) -> Sketch {
    let mut sketch = Sketch::new(frame.lattice.size().xy(), 290);
    sketch.solids(&frame.obstacles.mesh);

    paths.retain(|path| !path.is_empty());
    paths.sort_by(|a, b| a[0].x.total_cmp(&b[0].x));
    let spacing = (paths.len() / DRAWN_PATHS).max(1);
    for path in paths.iter_mut().skip(spacing / 2).step_by(spacing) {
        path.dedup();
        sketch.line(path, PARTICLE_COLOUR);
    }

    let mut halted = Vec::new();
    for (position, &is_frozen) in positions(set).zip(&set.frozen) {
        if is_frozen && !is_at_exit(frame, position, DISK_FLOW_AXIS) {
            halted.push(position.xy());
        }
    }
    sketch.dots(&halted, 3.0, HALTED_COLOUR);
    sketch
}

/// The widest stretch of the exit that no particle reached, in cells.
fn gap_behind_disk(frame: &Frame, set: &ParticleFrame) -> f64 {
    let mut crossings: Vec<f64> =
        positions_at_exit(frame, set, DISK_FLOW_AXIS).map(|position| position.x).collect();
    crossings.extend([0.0, frame.lattice.size().x]);
    crossings.sort_by(f64::total_cmp);
    let widest = maximum(crossings.windows(2).map(|pair| pair[1] - pair[0]));
    widest / frame.lattice.cell_size
}

pub(crate) fn sphere(lab: &Lab) -> Result<Findings> {
    let mut scene = scenes::load("sphere_sweep")?;
    let count = lab.size(40_000, 10_000);
    for set in &mut scene.tracers {
        set.count = Some(count);
    }
    let mut findings = Findings::new(format!(
        "A layer of {count} particles passes a sphere, in a steady flow on 40 × 20 × 20 cells, \
         and stops at the exit. The gap is the diameter of the empty circle round the axis there. \
         Particles that hit the sphere halt, except in “linear push”."
    ));
    let run = scenes::simulate::<3>(&scene, |number, run| {
        if number == PASSING_FRAME {
            let caption = "Passing the sphere; halted particles are red";
            findings.add_figure("passing", caption, scenes::paint(&scene, &run.frame()));
        }
    })?;

    let frame = run.frame();
    let stats = run.stats();
    let mut outcomes = Vec::new();
    for set in &frame.particles {
        let layer: Vec<DVec2> = positions_at_exit(&frame, set, SPHERE_FLOW_AXIS)
            .map(|position| position.zy())
            .collect();
        let mut sketch = Sketch::new(DVec2::ONE, 290);
        sketch.dots(&layer, 180.0 / (count as f64).sqrt(), PARTICLE_COLOUR);
        findings.add_figure(&set.name, format!("{}: the layer at the exit", set.name), sketch);

        let centre = DVec2::splat(0.5);
        let empty_radius = layer.iter().map(|point| point.distance(centre)).fold(0.5, f64::min);
        let gap = 2.0 * empty_radius / frame.lattice.cell_size;
        outcomes.push(Outcome::new(set, gap, &stats));
    }
    add_verdicts(&mut findings, &outcomes);
    Ok(findings)
}

fn positions(set: &ParticleFrame) -> impl Iterator<Item = DVec3> {
    set.position.iter().map(|position| position.map(f64::from).into())
}

/// The exit is the upper side of `axis`.
fn is_at_exit(frame: &Frame, position: DVec3, axis: usize) -> bool {
    position[axis] > frame.lattice.size()[axis] - EXIT_TOLERANCE
}

fn positions_at_exit(
    frame: &Frame,
    set: &ParticleFrame,
    axis: usize,
) -> impl Iterator<Item = DVec3> {
    positions(set).filter(move |&position| is_at_exit(frame, position, axis))
}

/// Adds the table of the four sets' outcomes, and the claims about them.
fn add_verdicts(findings: &mut Findings, outcomes: &[Outcome]) {
    let mut table = Table::new("gaps", "At the end", "set | gap (cells) | halted");
    for outcome in outcomes {
        table.add_row(&[&outcome.name], &[outcome.gap, outcome.halted]);
    }
    findings.tables.push(table);

    let [linear, pushed, curl_flow_mesh, curl_flow] = outcomes else {
        unreachable!("the scenes have four sets")
    };
    findings.claims = vec![
        push_claim(linear, pushed),
        closing_claim(linear, curl_flow_mesh),
        closing_claim(linear, curl_flow),
    ];
}

fn push_claim(linear: &Outcome, pushed: &Outcome) -> Claim {
    let gaps = named_numbers(&[linear.name, pushed.name], &[linear.gap, pushed.gap]);
    Claim::new("push", "Pushing particles out of the solid does not close the gap.")
        .ours(format!("gap (cells): {gaps}"))
        .holds_if("Over half the gap remains.", pushed.gap > 0.5 * linear.gap)
}

fn closing_claim(linear: &Outcome, curl_flow: &Outcome) -> Claim {
    let name = curl_flow.name;
    let gaps = named_numbers(&[linear.name, name], &[linear.gap, curl_flow.gap]);
    let halted = named_numbers(&[linear.name, name], &[linear.halted, curl_flow.halted]);
    let holds = curl_flow.gap < 0.5 * linear.gap && curl_flow.halted < 0.1 * linear.halted;
    let statement =
        format!("With {name}, few particles collide and the flow closes up behind the solid.");
    Claim::new(name, statement)
        .ours(format!("gap (cells): {gaps}; halted: {halted}"))
        .holds_if("Under half the gap of linear, and under a tenth of its halted particles.", holds)
}
