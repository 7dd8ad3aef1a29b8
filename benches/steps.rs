//! The time of one step of each benchmark scene, and of tracing under each interpolation.
//! Trilinear tracing and the paper's method are the peers of `curl-flow` here;
//! `scripts/compare_mantaflow.py` measures against another solver.

use std::time::Instant;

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

/// A step's time in milliseconds. Its cost changes as the flow develops, so this is the mean over a
/// whole run, and the median of three runs.
fn step_time(scene: &Scene) -> f64 {
    let mut times = [(); 3].map(|()| {
        let mut simulation = Simulation::new(scene).unwrap();
        let began = Instant::now();
        (0..scene.frames()).for_each(|_| simulation.advance().unwrap());
        1e3 * began.elapsed().as_secs_f64() / scene.frames() as f64
    });
    times.sort_by(f64::total_cmp);
    times[1]
}

fn main() {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    for name in ["smoke", "tracers", "dam_break"] {
        println!("step   {name:<17}{:8.1} ms", step_time(&load(name, &[])));
    }
    let mut peer = None;
    for name in ["linear", "cubic", "curl-flow", "curl-flow-mesh", "curl-flow-linear"] {
        let time = step_time(&load("tracers", &[&format!("tracers.0.interpolation={name}")]));
        println!(
            "trace  {name:<17}{time:8.1} ms, {:.2} of linear",
            time / *peer.get_or_insert(time)
        );
    }
}
