//! Inflows and open sides with a water level.

use crate::support::*;

const LENGTH: f64 = 2.0;
/// The channel's width in 3D.
const WIDTH: f64 = 0.25;
const FPS: usize = 10;

/// A straight channel of 32 cells a metre, which starts in its exact, uniform flow.
fn channel(dimension: usize, level: f64, speed: f64) -> Value {
    let stream = &[speed, 0.0, 0.0][..dimension];
    json!({
        "domain": {
            "size": &[LENGTH, 0.5, WIDTH][..dimension],
            "resolution": 64,
            "sides": { "x-": { "inflow": stream }, "x+": "open" }
        },
        "time": { "fps": FPS },
        "flow": { "initial": { "uniform": stream } },
        "liquid": {
            "volumes": [block(&vec![0.0; dimension], &[LENGTH, level, 1.0][..dimension])],
            "levels": { "x-": level, "x+": level }
        }
    })
}

/// A river's largest relative errors.
#[derive(Debug)]
struct Errors {
    /// The error in the mean level, which the volume gives, in any frame.
    level: f64,
    /// The error in the outflow over any one second.
    discharge: f64,
}

/// Runs a [`channel`] for 30 s, and measures it once it has had some seconds to settle.
fn river_errors(scene: &Value, settling_seconds: usize) -> Errors {
    let mut run = Run::new(scene);
    assert_eq!(run.warnings(), "");
    let level = scene["liquid"]["levels"]["x+"].as_f64().unwrap();
    let speed = scene["domain"]["sides"]["x-"]["inflow"][0].as_f64().unwrap();
    let cross_section = if run.dimension() == 3 { WIDTH * level } else { level };
    let exact_volume = LENGTH * cross_section;
    let particles_per_volume = PARTICLES_PER_CELL * 32f64.powi(run.dimension() as i32);
    let exact_exits_per_second = cross_section * speed * particles_per_volume;

    let stats = run.advance(30 * FPS);
    let settled = &stats[FPS * settling_seconds..];
    let exited: Vec<_> =
        settled.iter().step_by(FPS).map(|frame| frame.particles["fluid"].exited as f64).collect();
    let exits_per_second = exited.array_windows().map(|[before, after]| after - before);
    Errors {
        level: max_abs(settled.iter().map(|frame| frame.liquid_volume / exact_volume - 1.0)),
        discharge: max_abs(exits_per_second.map(|exits| exits / exact_exits_per_second - 1.0)),
    }
}

#[test]
fn a_straight_river_holds_its_level_and_its_discharge() {
    // The third river is supercritical: its speed is over √(g · depth).
    for (dimension, level, speed) in
        [(2, 0.2, 0.5), (2, 0.26, 1.0), (2, 0.175, 2.5), (3, 0.21, 0.5)]
    {
        let errors = river_errors(&channel(dimension, level, speed), 0);
        println!("{dimension}D, {level} m deep at {speed} m/s: {errors:.4?}");
        assert!(errors.level < 0.02);
        assert!(errors.discharge < 0.02);
    }
}

#[test]
fn a_river_settles_from_rest_and_from_a_dry_bed() {
    let mut at_rest = channel(2, 0.2, 0.5);
    at_rest["flow"] = json!({});
    let mut dry = channel(2, 0.2, 0.5);
    dry["liquid"]["volumes"] = json!([]);
    for (name, scene) in [("rest", at_rest), ("a dry bed", dry)] {
        let errors = river_errors(&scene, 20);
        println!("from {name}, after 20 s: {errors:.4?}");
        assert!(errors.level < 0.02);
        assert!(errors.discharge < 0.05);
    }
}

#[test]
fn an_inflow_without_a_level_is_warned_of() {
    let mut scene = channel(2, 0.2, 0.5);
    scene["liquid"]["levels"] = json!({});
    assert!(Run::new(&scene).warnings().contains("set liquid.levels.x- to"));
}
