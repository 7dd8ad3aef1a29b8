//! Whether evenly spread particles stay evenly spread.

use crate::reproduce::error::Result;
use crate::reproduce::figures::Chart;
use crate::reproduce::findings::{Claim, Findings, Table};
use crate::reproduce::format::{grid_size, named_numbers};
use crate::reproduce::lab::Lab;
use crate::reproduce::measure::Bins;
use crate::reproduce::scenes;
use crate::scene::{Force, Scene};
use crate::simulation::Frame;

/// The number of frames from one count of the particles to the next.
const COUNT_EVERY: usize = 10;

/// The number of bins across a cell of the stirred flow.
const STIRRED_SUBDIVISIONS: usize = 3;

pub(crate) fn steady_2d(_: &Lab) -> Result<Findings> {
    let scene = scenes::load("static_2d")?;
    let run = track_clumping::<2>(&scene, 16, &[100, 300])?;
    Ok(run.findings)
}

pub(crate) fn steady_3d(lab: &Lab) -> Result<Findings> {
    let mut scene = scenes::load("static_3d")?;
    if lab.is_quick() {
        for set in &mut scene.tracers {
            set.count = Some(64_000);
        }
    }
    let subdivisions = lab.size(4, 2);
    let run = track_clumping::<3>(&scene, subdivisions, &[160])?;
    Ok(run.findings)
}

pub(crate) fn stirred(_: &Lab) -> Result<Findings> {
    let scene = scenes::load("stirred_2d")?;
    let Run { mut findings, first_bins, last_bins } =
        track_clumping::<2>(&scene, STIRRED_SUBDIVISIONS, &[150])?;
    let linear = &last_bins[0];
    let curl_flow = &last_bins[1];

    let mut chart = Chart::new("particles in a bin", "bins").log_y();
    add_histogram(&mut chart, "linear", linear);
    add_histogram(&mut chart, "curl-flow", curl_flow);
    add_histogram(&mut chart, "at the start", &first_bins[0]);
    chart.publish(&mut findings, "histogram", "The bins by their count, in the last frame")?;

    findings.claims.push(tails_claim(linear, curl_flow));
    findings.setup += " The random force has eddies one cell wide. The paper does not give their \
                       size, so a table shows what others do.";
    findings.tables.push(clumping_by_eddy_size()?);
    Ok(findings)
}

fn add_histogram(chart: &mut Chart, name: &str, bins: &Bins) {
    for count in 0..=bins.max_count() {
        chart.add_point(name, count.into(), bins.frequency(count));
    }
}

/// Compares the two ends of the histograms: the empty bins and the fullest bin.
fn tails_claim(linear: &Bins, curl_flow: &Bins) -> Claim {
    let linear_empty = linear.frequency(0);
    let curl_flow_empty = curl_flow.frequency(0);
    let linear_fullest = f64::from(linear.max_count());
    let curl_flow_fullest = f64::from(curl_flow.max_count());
    let holds = linear_empty > 5.0 * curl_flow_empty && linear_fullest > 2.0 * curl_flow_fullest;

    let names = ["linear", "curl-flow"];
    let empty = named_numbers(&names, &[linear_empty, curl_flow_empty]);
    let fullest = named_numbers(&names, &[linear_fullest, curl_flow_fullest]);
    Claim::new("tails", "Direct interpolation leaves far more empty bins, and far fuller ones.")
        .paper("linear: 137 empty, the fullest 149")
        .ours(format!("empty: {empty}; the fullest: {fullest}"))
        .holds_if(
            "Over five times the empty bins, and the fullest holds over twice as many.",
            holds,
        )
}

fn clumping_by_eddy_size() -> Result<Table> {
    let header = "eddy size (cells) | linear | curl-flow";
    let mut table =
        Table::new("eddies", "Clumping in the last frame, by the force's eddy size", header);
    let mut scene = scenes::load("stirred_2d")?;
    let cell_size = scene.lattice().cell_size;
    for eddy_size in [1.0, 2.0, 4.0] {
        for force in &mut scene.flow.forces {
            if let Force::Noise { scale, .. } = force {
                *scale = eddy_size * cell_size;
            }
        }
        let frame = scenes::run_to_end::<2>(&scene)?.frame();
        let bins = bin_each_set(&frame, STIRRED_SUBDIVISIONS);
        let clumping: Vec<f64> = bins.iter().map(Bins::clumping).collect();
        table.add_row(&[&eddy_size], &clumping);
    }
    Ok(table)
}

fn bin_each_set(frame: &Frame, subdivisions: usize) -> Vec<Bins> {
    frame.particles.iter().map(|set| Bins::new(frame, set, subdivisions)).collect()
}

struct Run {
    findings: Findings,
    /// Each set's counts in frame 0.
    first_bins: Vec<Bins>,
    /// Each set's counts in the last frame that was counted.
    last_bins: Vec<Bins>,
}

/// Runs a scene, and counts its particles in bins that are `1 / subdivisions` of a cell wide.
///
/// The scene's last set must follow Curl-Flow, and its other sets direct interpolations.
fn track_clumping<const D: usize>(
    scene: &Scene,
    subdivisions: usize,
    pictured_frames: &[usize],
) -> Result<Run> {
    let mut findings = Findings::new(format!(
        "{} particles in each set ride one flow on {} cells for {} frames. They are counted in \
         bins 1/{subdivisions} of a cell wide. Clumping is the counts' variance over their mean: 0 \
         for a lattice, and 1 for independent random positions.",
        scene.tracers[0].count.unwrap_or(0),
        grid_size(&scene.lattice()),
        scene.time.frames
    ));
    let mut chart = Chart::new("time (s)", "clumping (variance / mean)");
    let mut first_bins = Vec::new();
    let mut last_bins = Vec::new();
    scenes::simulate::<D>(scene, |number, run| {
        if !number.is_multiple_of(COUNT_EVERY) {
            return;
        }
        let frame = run.frame();
        let bins = bin_each_set(&frame, subdivisions);
        for (set, bins) in frame.particles.iter().zip(&bins) {
            chart.add_point(&set.name, frame.time, bins.clumping());
        }
        if number == 0 {
            first_bins = bins;
        } else {
            last_bins = bins;
        }
        if pictured_frames.contains(&number) {
            let view = if D == 3 { ", a thin slice" } else { "" };
            for (set, image) in scene.tracers.iter().zip(scenes::paint_each_set(scene, frame)) {
                let name = format!("{} {number}", set.name);
                findings.add_figure(name, format!("{}, frame {number}{view}", set.name), image);
            }
        }
    })?;
    chart.publish(&mut findings, "clumping", "Clumping over time")?;
    findings.claims = clumping_claims(scene, &last_bins);
    Ok(Run { findings, first_bins, last_bins })
}

fn clumping_claims(scene: &Scene, bins: &[Bins]) -> Vec<Claim> {
    let names: Vec<&String> = scene.tracers.iter().map(|set| &set.name).collect();
    let clumping: Vec<f64> = bins.iter().map(Bins::clumping).collect();
    let (direct_names, curl_flow_name) = names.split_at(names.len() - 1);
    let (direct, curl_flow) = clumping.split_at(names.len() - 1);
    vec![
        Claim::new("clumps", "Direct interpolation gathers particles in clumps, and leaves voids.")
            .ours(format!("clumping: {}", named_numbers(direct_names, direct)))
            .holds_if("Clumping above 2.", direct.iter().all(|&clumping| clumping > 2.0)),
        Claim::new("even", "Curl-Flow keeps particles evenly spread.")
            .ours(format!("clumping: {}", named_numbers(curl_flow_name, curl_flow)))
            .holds_if("Clumping below 1.1: no worse than random.", curl_flow[0] < 1.1),
    ]
}
