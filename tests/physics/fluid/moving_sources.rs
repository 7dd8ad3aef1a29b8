//! Sources that move.

use std::f64::consts::PI;

use curlflow::scene::Interpolation::Linear;
use ndarray::s;

use crate::support::*;

/// The radius of the fast source, in metres.
const RADIUS: f64 = 0.04;
/// How far the fast source moves in one frame: ten of its diameters.
const TRAVEL: f64 = 0.8;

fn fast_source(dimension: usize) -> Value {
    let end = json!({ "time": 1, "translate": &[TRAVEL, 0.0, 0.0][..dimension] });
    json!({
        "shape": sphere(&[0.1, 0.125, 0.125][..dimension], RADIUS),
        "motion": { "keyframes": [{ "time": 0 }, end] }
    })
}

/// An empty domain for the fast source to cross, with frames of 1 s.
fn corridor(dimension: usize) -> Value {
    json!({
        "domain": { "size": &[1.0, 0.25, 0.25][..dimension], "resolution": 160 },
        "time": { "fps": 1 }
    })
}

/// Asserts that every slice of the fast source's path has within 10% of the mean count of points.
fn assert_trail_is_even(points: &[DVec3]) {
    let low = DVec3::new(0.15, -1.0, -1.0);
    let high = DVec3::new(0.85, 1.0, 1.0);
    let counts = histogram(points, low, high, [35, 1, 1]);
    let average = mean(counts.iter().copied());
    let min_ratio = minimum(counts.iter().copied()) / average;
    let max_ratio = max_abs(counts) / average;
    assert!(min_ratio > 0.9 && max_ratio < 1.1, "{min_ratio} {max_ratio}");
}

#[test]
fn a_fast_source_of_smoke_fills_all_that_it_passes() {
    let mut scene = corridor(3);
    scene["smoke"] = json!({ "sources": [fast_source(3)], "buoyancy": 0 });
    let mut run = Run::new(&scene);
    let stats = run.stats_after(1);
    let capsule_volume = PI * RADIUS.powi(2) * (TRAVEL + 4.0 / 3.0 * RADIUS);
    let error = stats.smoke_mass / capsule_volume - 1.0;
    println!("the trail's volume is off by {error:.4}");
    assert_eq!(stats.steps, 1);
    assert!(error.abs() < 0.02);

    let frame = run.frame();
    let centre_line = frame.scalar("density").unwrap().slice_move(s![16..144, 20, 20]);
    assert!(centre_line.iter().all(|&density| density == 1.0));
}

#[test]
fn a_fast_source_of_tracers_leaves_an_even_trail() {
    let mut scene = corridor(3);
    scene["tracers"] = json!([fast_source(3)]);
    scene["tracers"][0]["rate"] = json!(20_000);
    let mut run = Run::new(&scene);
    assert_eq!(run.stats_after(1).particles["tracers"].count, 20_000);
    assert_trail_is_even(&run.positions("tracers"));
}

#[test]
fn a_fast_source_of_liquid_pours_its_flux_without_a_gap() {
    for (dimension, cross_section) in [(2, 2.0 * RADIUS), (3, PI * RADIUS * RADIUS)] {
        // The liquid leaves the back of the source at the source's own speed, and so stands still.
        let mut source = fast_source(dimension);
        source["velocity"] = json!(&[-TRAVEL, 0.0, 0.0][..dimension]);
        let mut scene = corridor(dimension);
        scene["liquid"] = json!({ "sources": [source], "gravity": vec![0; dimension] });
        let mut run = Run::new(&scene);
        let count_before = run.stats().particles["fluid"].count as f64;
        let count_after = run.stats_after(1).particles["fluid"].count as f64;
        let particles_per_volume = PARTICLES_PER_CELL * 160f64.powi(dimension as i32);
        let poured = (count_after - count_before) / particles_per_volume;
        let error = poured / (TRAVEL * cross_section) - 1.0;
        println!("{dimension}D: what is poured is off by {error:.4}");
        assert!(error.abs() < 0.02);
        assert_trail_is_even(&run.positions("fluid"));
    }
}

#[test]
fn a_source_passes_on_its_velocity_and_turns_its_jet() {
    let domain = json!({ "size": [1, 1], "resolution": 64 });
    let source = json!({
        "shape": sphere(&[0.3, 0.3], 0.05),
        "motion": {
            "keyframes": [
                { "time": 0, "rotate": 90 },
                { "time": 1, "rotate": 90, "translate": [0.5, 0] }
            ]
        },
        "velocity": [1, 0]
    });
    // The source's own 0.5 m/s along x, plus its jet of 1 m/s turned from x to y.
    let expected = DVec3::new(0.5, 1.0, 0.0);

    let mut liquid = Run::new(&json!({
        "domain": domain,
        "liquid": { "sources": [source], "gravity": [0, 0] }
    }));
    liquid.advance(10);
    for velocity in liquid.particle_set("fluid").velocity {
        assert!(to_dvec3(velocity).distance(expected) < 0.01);
    }

    let mut gas = Run::new(&json!({
        "domain": domain,
        "smoke": { "sources": [source], "buoyancy": 0 }
    }));
    gas.advance(10);
    let source_centre = DVec3::new(0.3 + 0.5 / 3.0, 0.3, 0.0);
    let velocity = gas.velocity_at(Linear, source_centre);
    assert!(velocity.distance(expected) < 0.25, "{velocity}");
}
