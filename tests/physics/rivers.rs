//! Inflows and open sides with a water level.

use crate::support::*;

fn channel(dimension: usize, level: f64, speed: f64) -> Value {
    let stream = &[speed, 0.0, 0.0][..dimension];
    json!({
        "domain": { "size": &[2.0, 0.5, 0.25][..dimension], "resolution": 64, "sides": { "x-": { "inflow": stream }, "x+": "open" } },
        "time": { "fps": 10 }, "flow": { "initial": { "uniform": stream } },
        "liquid": { "volumes": [block(&vec![0.0; dimension], &[2.0, level, 1.0][..dimension])], "levels": { "x-": level, "x+": level } }
    })
}

/// The worst errors in the volume and in each second's discharge, from one second on to the 30th.
fn errors(scene: &Value, from: usize) -> [f64; 2] {
    let mut run = Run::new(scene);
    assert_eq!(run.warnings(), "");
    let width = if run.dimension() == 3 { 0.25 } else { 1.0 };
    let area = width * scene["liquid"]["levels"]["x+"].as_f64().unwrap();
    let discharge = area
        * scene["domain"]["sides"]["x-"]["inflow"][0].as_f64().unwrap()
        * 8.0
        * 32f64.powi(run.dimension() as i32);
    let stats = run.advance(300).split_off(10 * from);
    let exited: Vec<_> =
        stats.iter().step_by(10).map(|frame| frame.particles["fluid"].exited as f64).collect();
    [
        largest(stats.iter().map(|frame| frame.liquid_volume / (2.0 * area) - 1.0)),
        largest(exited.array_windows().map(|[a, b]| (b - a) / discharge - 1.0)),
    ]
}

#[test]
fn a_straight_river_holds_its_level_and_its_discharge() {
    for (dimension, level, speed) in
        [(2, 0.2, 0.5), (2, 0.26, 1.0), (2, 0.175, 2.5), (3, 0.21, 0.5)]
    {
        let errors = errors(&channel(dimension, level, speed), 0);
        println!(
            "{dimension}D, {level} m deep at {speed} m/s: level and discharge within {errors:.4?}"
        );
        assert!(largest(errors) < 0.02);
    }
}

#[test]
fn a_river_settles_from_rest_and_from_a_dry_bed() {
    for key in ["/flow", "/liquid/volumes"] {
        let mut scene = channel(2, 0.2, 0.5);
        *scene.pointer_mut(key).unwrap() = if key == "/flow" { json!({}) } else { json!([]) };
        let errors = errors(&scene, 20);
        println!("without {key}: level and discharge within {errors:.4?} after 20 s");
        assert!(errors[0] < 0.02 && errors[1] < 0.05);
    }
}

#[test]
fn an_inflow_without_a_level_is_warned_of() {
    let mut scene = channel(2, 0.2, 0.5);
    scene["liquid"]["levels"] = json!({});
    assert!(Run::new(&scene).warnings().contains("set liquid.levels.x- to"));
}
