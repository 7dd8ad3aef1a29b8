//! The time of one step of each benchmark scene, and of tracing under each interpolation.
//!
//! Here `curl-flow` is compared with trilinear tracing and with the paper's method.
//! `scripts/compare_mantaflow.py` compares with another solver.

use std::time::Instant;

use curlflow::scene::Scene;
use curlflow::simulation::Simulation;

fn load(name: &str, overrides: &[&str]) -> Scene {
    let overrides: Vec<_> = overrides.iter().map(|text| text.parse().unwrap()).collect();
    let path = format!("{}/scenes/bench/{name}.json", env!("CARGO_MANIFEST_DIR"));
    Scene::load(path.as_ref(), &overrides).unwrap()
}

/// The mean over a whole run, because the cost of a step changes as the flow develops.
fn mean_step_milliseconds(scene: &Scene) -> f64 {
    let mut simulation = Simulation::new(scene).unwrap();
    let start = Instant::now();
    for _ in 0..scene.frames() {
        simulation.advance().unwrap();
    }
    1e3 * start.elapsed().as_secs_f64() / scene.frames() as f64
}

/// The median of three runs.
fn step_milliseconds(scene: &Scene) -> f64 {
    let mut times: [f64; 3] = std::array::from_fn(|_| mean_step_milliseconds(scene));
    times.sort_by(f64::total_cmp);
    times[1]
}

fn tracing_milliseconds(interpolation: &str) -> f64 {
    let choice = format!("tracers.0.interpolation={interpolation}");
    step_milliseconds(&load("tracers", &[&choice]))
}

fn print_tracing(interpolation: &str, time: f64, linear_time: f64) {
    println!("trace  {interpolation:<17}{time:8.1} ms, {:.2} of linear", time / linear_time);
}

fn main() {
    // `cargo test --all-targets` runs this program too, but without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    for name in ["smoke", "tracers", "dam_break"] {
        println!("step   {name:<17}{:8.1} ms", step_milliseconds(&load(name, &[])));
    }
    let linear_time = tracing_milliseconds("linear");
    print_tracing("linear", linear_time, linear_time);
    for interpolation in ["cubic", "curl-flow", "curl-flow-mesh", "curl-flow-linear"] {
        print_tracing(interpolation, tracing_milliseconds(interpolation), linear_time);
    }
}
