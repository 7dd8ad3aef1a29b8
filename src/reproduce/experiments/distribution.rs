//! Whether evenly spread particles stay so.

use super::bins::Bins;
use super::cells;
use crate::reproduce::findings::{Claim, Findings, Table, named};
use crate::reproduce::lab::{finish, paint_each, scene, simulate};
use crate::reproduce::report::Chart;
use crate::reproduce::{Lab, Result};
use crate::scene::{Force, Scene};

/// Frames from one count of the particles to the next.
const COUNT_EVERY: usize = 10;

pub(crate) fn steady_2d(_: &Lab) -> Result<Findings> {
    Ok(follow::<2>(&scene("static_2d")?, 16, &[100, 300])?.findings)
}

pub(crate) fn steady_3d(lab: &Lab) -> Result<Findings> {
    let mut scene = scene("static_3d")?;
    if lab.quick {
        scene.tracers.iter_mut().for_each(|set| set.count = Some(64_000));
    }
    Ok(follow::<3>(&scene, lab.size(4, 2), &[160])?.findings)
}

pub(crate) fn stirred(_: &Lab) -> Result<Findings> {
    let Run { mut findings, first, last } = follow::<2>(&scene("stirred_2d")?, 3, &[150])?;
    let names = ["linear", "curl-flow"];
    let mut chart = Chart::new("particles in a bin", "bins").log_y();
    for (name, bins) in names.into_iter().zip(&last).chain([("at the start", &first[0])]) {
        for count in 0..=bins.fullest() {
            chart.add(name, count.into(), bins.holding(count));
        }
    }
    chart.publish(&mut findings, "histogram", "The bins by their count, in the last frame")?;
    let empty = [0, 1].map(|set| last[set].holding(0));
    let fullest = [0, 1].map(|set| f64::from(last[set].fullest()));
    let statement = "Direct interpolation leaves far more empty bins, and far fuller ones.";
    let holds = empty[0] > 5.0 * empty[1] && fullest[0] > 2.0 * fullest[1];
    let claim = Claim::new("tails", statement)
        .paper("linear: 137 empty, the fullest 149")
        .ours(format!("empty: {}; the fullest: {}", named(&names, &empty), named(&names, &fullest)))
        .holds_if(
            "Over five times the empty bins, and the fullest holds over twice as many.",
            holds,
        );
    findings.claims.push(claim);
    findings.setup += " The random force has eddies one cell wide. The paper does not give their \
                       size, so a table shows what others do.";
    findings.tables.push(by_eddy_size()?);
    Ok(findings)
}

fn by_eddy_size() -> Result<Table> {
    let header = "eddy size (cells) | linear | curl-flow";
    let mut table =
        Table::new("eddies", "Clumping in the last frame, by the force's eddy size", header);
    let mut scene = scene("stirred_2d")?;
    for size in [1.0, 2.0, 4.0] {
        let cell_size = scene.lattice().cell_size;
        for force in &mut scene.flow.forces {
            if let Force::Noise { scale, .. } = force {
                *scale = size * cell_size;
            }
        }
        let frame = finish::<2>(&scene)?.frame();
        let clumping = |set| Bins::new(&frame, set, 3).clumping();
        table.add(&[&size], &Vec::from_iter(frame.particles.iter().map(clumping)));
    }
    Ok(table)
}

struct Run {
    findings: Findings,
    /// Each set's counts, in the first frame and in the last that was counted.
    first: Vec<Bins>,
    last: Vec<Bins>,
}

/// Runs a scene whose last set follows Curl-Flow, with bins of `1 / parts` cells.
fn follow<const D: usize>(scene: &Scene, parts: usize, pictured: &[usize]) -> Result<Run> {
    let mut findings = Findings::new(format!(
        "{} particles in each set ride one flow on {} cells for {} frames. They are counted in \
         bins 1/{parts} of a cell wide. Clumping is the counts' variance over their mean: 0 for a \
         lattice, and 1 for independent random positions.",
        scene.tracers[0].count.unwrap_or(0),
        cells(&scene.lattice()),
        scene.time.frames
    ));
    let mut chart = Chart::new("time (s)", "clumping (variance / mean)");
    let (mut first, mut last) = (Vec::new(), Vec::new());
    simulate::<D>(scene, |number, solver| {
        if !number.is_multiple_of(COUNT_EVERY) {
            return;
        }
        let frame = solver.frame();
        let counted = if number == 0 { &mut first } else { &mut last };
        *counted = frame.particles.iter().map(|set| Bins::new(&frame, set, parts)).collect();
        for (set, bins) in frame.particles.iter().zip(counted) {
            chart.add(&set.name, frame.time, bins.clumping());
        }
        if pictured.contains(&number) {
            let view = if D == 3 { ", a thin slice" } else { "" };
            for (set, image) in scene.tracers.iter().zip(paint_each(scene, frame)) {
                let name = format!("{} {number}", set.name);
                findings.show(name, format!("{}, frame {number}{view}", set.name), image);
            }
        }
    })?;
    chart.publish(&mut findings, "clumping", "Clumping over time")?;

    let names: Vec<_> = scene.tracers.iter().map(|set| &set.name).collect();
    let clumping: Vec<_> = last.iter().map(Bins::clumping).collect();
    let direct = names.len() - 1;
    findings.claims = vec![
        Claim::new("clumps", "Direct interpolation gathers particles in clumps, and leaves voids.")
            .ours(format!("clumping: {}", named(&names[..direct], &clumping)))
            .holds_if("Clumping above 2.", clumping[..direct].iter().all(|&each| each > 2.0)),
        Claim::new("even", "Curl-Flow keeps particles evenly spread.")
            .ours(format!("clumping: {}", named(&names[direct..], &clumping[direct..])))
            .holds_if("Clumping below 1.1: no worse than random.", clumping[direct] < 1.1),
    ];
    Ok(Run { findings, first, last })
}
