//! The time of one step of each benchmark scene, and of tracing under each interpolation.
//! Trilinear tracing and the paper's method are the peers of `curl-flow` here;
//! `scripts/compare_mantaflow.py` measures against another solver.

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use curlflow::scene::Scene;
use curlflow::simulation::Simulation;

fn load(name: &str, changes: &[&str]) -> Scene {
    let changes: Vec<_> = changes.iter().map(|change| change.parse().unwrap()).collect();
    Scene::load(
        format!("{}/scenes/bench/{name}.json", env!("CARGO_MANIFEST_DIR")).as_ref(),
        &changes,
    )
    .unwrap()
}

/// The time of `runs` mean steps. A step's cost changes as the flow develops, so each is a whole run's mean.
fn mean_steps(scene: &Scene, runs: u64) -> Duration {
    let run = |_| {
        let mut simulation = Simulation::new(scene).unwrap();
        let began = Instant::now();
        (0..scene.frames()).for_each(|_| simulation.advance().unwrap());
        began.elapsed() / scene.frames() as u32
    };
    (0..runs).map(run).sum()
}

fn group(
    criterion: &mut Criterion,
    name: &str,
    scenes: impl IntoIterator<Item = (&'static str, Scene)>,
) {
    let mut group = criterion.benchmark_group(name);
    let brief = Duration::from_millis(1);
    group
        .sampling_mode(SamplingMode::Flat)
        .sample_size(10)
        .warm_up_time(brief)
        .measurement_time(brief);
    for (name, scene) in scenes {
        group.bench_function(name, |bencher| bencher.iter_custom(|runs| mean_steps(&scene, runs)));
    }
}

fn steps(criterion: &mut Criterion) {
    group(criterion, "step", ["smoke", "tracers", "dam_break"].map(|name| (name, load(name, &[]))));
}

fn interpolations(criterion: &mut Criterion) {
    let names = ["curl-flow", "curl-flow-mesh", "curl-flow-linear", "linear", "cubic"];
    group(
        criterion,
        "trace",
        names.map(|name| (name, load("tracers", &[&format!("tracers.0.interpolation={name}")]))),
    );
}

criterion_group!(benches, steps, interpolations);
criterion_main!(benches);
