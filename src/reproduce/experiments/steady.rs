//! A layer of particles passes an obstacle in a steady flow. Does it close up behind?

use glam::{DVec2, DVec3, Vec3Swizzles};

use super::largest;
use crate::reproduce::findings::{Claim, Findings, Table, named};
use crate::reproduce::lab::{paint, scene, simulate};
use crate::reproduce::report::Sketch;
use crate::reproduce::{Lab, Result};
use crate::simulation::{Frame, ParticleFrame, Solver};

/// Paths that are drawn in each set.
const PATHS: usize = 50;
/// The frame that shows the layer passing the sphere.
const PASSING_FRAME: usize = 36;
/// In metres. A particle that stopped at the exit may be short of it by a rounding error.
const EXIT_TOLERANCE: f64 = 1e-4;

pub(crate) fn disk(_: &Lab) -> Result<Findings> {
    let scene = scene("static_disk")?;
    let count = scene.tracers[0].count.unwrap_or(0);
    let mut paths = vec![vec![Vec::new(); count]; scene.tracers.len()];
    let solver = simulate::<2>(&scene, |_, solver| {
        for (set, paths) in solver.frame().particles.iter().zip(&mut paths) {
            set.id.iter().zip(positions(set)).for_each(|(&id, x)| paths[id as usize].push(x.xy()));
        }
    })?;
    let mut findings = Findings::new(
        "A row of 2000 particles rises past a disk, in a steady flow on 15 × 30 cells. The gap is \
         the widest between the places where they leave. Particles that hit the disk halt, except \
         in “linear push”.",
    );
    let (frame, mut gaps) = (solver.frame(), Vec::new());
    for (set, mut paths) in frame.particles.iter().zip(paths) {
        let mut sketch = Sketch::new(frame.lattice.size().xy(), 290);
        sketch.solids(&frame.obstacles.mesh);
        paths.retain(|path| !path.is_empty());
        paths.sort_by(|a, b| a[0].x.total_cmp(&b[0].x));
        let spacing = (paths.len() / PATHS).max(1);
        for path in paths.iter_mut().skip(spacing / 2).step_by(spacing) {
            path.dedup();
            sketch.line(path, "#1558b0");
        }
        let is_halted = |&(x, &frozen): &(DVec3, &bool)| frozen && !has_left(&frame, x, 1);
        let halted = positions(set).zip(&set.frozen).filter(is_halted);
        sketch.dots(halted.map(|(x, _)| x.xy()), 3.0, "#e0201a");
        findings.show(&set.name, format!("{}; halted particles are red", set.name), sketch);

        let mut exits = Vec::from_iter(exited(&frame, set, 1).map(|x| x.x));
        exits.extend([0.0, frame.lattice.size().x]);
        exits.sort_by(f64::total_cmp);
        let widest = largest(exits.windows(2).map(|pair| pair[1] - pair[0]));
        gaps.push(widest / frame.lattice.cell_size);
    }
    judge(&mut findings, &solver, &frame, &gaps);
    Ok(findings)
}

pub(crate) fn sphere(lab: &Lab) -> Result<Findings> {
    let (mut scene, count) = (scene("sphere_sweep")?, lab.size(40_000, 10_000));
    scene.tracers.iter_mut().for_each(|set| set.count = Some(count));
    let mut findings = Findings::new(format!(
        "A layer of {count} particles passes a sphere, in a steady flow on 40 × 20 × 20 cells, \
         and stops at the exit. The gap is the diameter of the empty circle round the axis there. \
         Particles that hit the sphere halt, except in “linear push”."
    ));
    let solver = simulate::<3>(&scene, |number, solver| {
        if number == PASSING_FRAME {
            let caption = "Passing the sphere; halted particles are red";
            findings.show("passing", caption, paint(&scene, &solver.frame()));
        }
    })?;
    let (frame, mut gaps) = (solver.frame(), Vec::new());
    for set in &frame.particles {
        let exits = || exited(&frame, set, 0).map(|x| x.zy());
        let mut sketch = Sketch::new(DVec2::ONE, 290);
        sketch.dots(exits(), 180.0 / (count as f64).sqrt(), "#1558b0");
        findings.show(&set.name, format!("{}: the layer at the exit", set.name), sketch);
        let radius = exits().map(|x| x.distance(DVec2::splat(0.5))).fold(0.5, f64::min);
        gaps.push(2.0 * radius / frame.lattice.cell_size);
    }
    judge(&mut findings, &solver, &frame, &gaps);
    Ok(findings)
}

fn positions(set: &ParticleFrame) -> impl Iterator<Item = DVec3> {
    set.position.iter().map(|position| position.map(f64::from).into())
}

fn has_left(frame: &Frame, x: DVec3, axis: usize) -> bool {
    x[axis] > frame.lattice.size()[axis] - EXIT_TOLERANCE
}

fn exited(frame: &Frame, set: &ParticleFrame, axis: usize) -> impl Iterator<Item = DVec3> {
    positions(set).filter(move |&x| has_left(frame, x, axis))
}

/// The sets are linear with halting, linear with pushing, the paper's method and ours.
fn judge<const D: usize>(findings: &mut Findings, solver: &Solver<D>, frame: &Frame, gaps: &[f64]) {
    let stats = solver.stats();
    let names = Vec::from_iter(frame.particles.iter().map(|set| &set.name));
    let halted = Vec::from_iter(names.iter().map(|&name| stats.particles[name].frozen as f64));
    let mut table = Table::new("gaps", "At the end", "set | gap (cells) | halted");
    (0..names.len()).for_each(|set| table.add(&[names[set]], &[gaps[set], halted[set]]));
    findings.tables.push(table);
    let pair =
        |values: &[f64], set: usize| named(&[names[0], names[set]], &[values[0], values[set]]);
    findings.claims.push(
        Claim::new("push", "Pushing particles out of the solid does not close the gap.")
            .ours(format!("gap (cells): {}", pair(gaps, 1)))
            .holds_if("Over half the gap remains.", gaps[1] > 0.5 * gaps[0]),
    );
    for set in [2, 3] {
        let name = names[set];
        let statement =
            format!("With {name}, few particles collide and the flow closes up behind the solid.");
        let criterion = "Under half the gap of linear, and under a tenth of its halted particles.";
        let claim = Claim::new(name, statement)
            .ours(format!("gap (cells): {}; halted: {}", pair(gaps, set), pair(&halted, set)))
            .holds_if(criterion, gaps[set] < 0.5 * gaps[0] && halted[set] < 0.1 * halted[0]);
        findings.claims.push(claim);
    }
}
