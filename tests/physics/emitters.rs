//! Sources that move.

use std::f64::consts::PI;

use curlflow::scene::Interpolation::Linear;

use crate::support::*;

/// A ball 0.08 m across that crosses ten times that in the one frame of a second.
fn dash(dimension: usize) -> Value {
    let keyframes =
        json!([{ "time": 0 }, { "time": 1, "translate": &[0.8, 0.0, 0.0][..dimension] }]);
    json!({ "shape": sphere(&[0.1, 0.125, 0.125][..dimension], 0.04), "motion": { "keyframes": keyframes } })
}

fn hall(dimension: usize) -> Value {
    json!({ "domain": { "size": &[1.0, 0.25, 0.25][..dimension], "resolution": 160 }, "time": { "fps": 1 } })
}

/// The least and the most particles in the slices of the ball's path, over their mean.
fn evenness(points: &[DVec3]) -> [f64; 2] {
    let counts =
        histogram(points, [DVec3::new(0.15, -1.0, -1.0), DVec3::new(0.85, 1.0, 1.0)], [35, 1, 1]);
    let average = mean(counts.iter().copied());
    [counts.iter().copied().fold(f64::MAX, f64::min) / average, largest(counts) / average]
}

#[test]
fn a_fast_source_of_smoke_fills_all_that_it_passes() {
    let mut scene = hall(3);
    scene["smoke"] = json!({ "sources": [dash(3)], "buoyancy": 0 });
    let mut run = Run::new(&scene);
    let stats = run.advance(1).remove(0);
    let error = stats.smoke_mass / (PI * 0.04f64.powi(2) * (0.8 + 4.0 / 3.0 * 0.04)) - 1.0;
    println!("the trail's volume is off by {error:.4}");
    let frame = run.simulation.frame();
    assert!(
        stats.steps == 1
            && error.abs() < 0.02
            && frame
                .scalar("density")
                .unwrap()
                .slice(ndarray::s![16..144, 20, 20])
                .iter()
                .all(|&density| density == 1.0)
    );
}

#[test]
fn a_fast_source_of_tracers_leaves_an_even_trail() {
    let mut scene = hall(3);
    scene["tracers"] = json!([dash(3)]);
    scene["tracers"][0]["rate"] = json!(20_000);
    let mut run = Run::new(&scene);
    assert_eq!(run.advance(1)[0].particles["tracers"].count, 20_000);
    let [least, most] = evenness(&run.positions("tracers"));
    assert!(least > 0.9 && most < 1.1, "{least} {most}");
}

#[test]
fn a_fast_source_of_liquid_pours_its_flux_without_a_gap() {
    for (dimension, section) in [(2, 0.08), (3, PI * 0.04 * 0.04)] {
        // The liquid leaves the back of the source at the source's own speed, and so stands still.
        let mut scene = hall(dimension);
        scene["liquid"] = json!({ "sources": [dash(dimension)], "gravity": vec![0; dimension] });
        scene["liquid"]["sources"][0]["velocity"] = json!(&[-0.8, 0.0, 0.0][..dimension]);
        let mut run = Run::new(&scene);
        let counts = [run.stats(), run.advance(1).remove(0)]
            .map(|stats| stats.particles["fluid"].count as f64);
        let error =
            (counts[1] - counts[0]) / (8.0 * 160f64.powi(dimension as i32)) / (0.8 * section) - 1.0;
        let [least, most] = evenness(&run.positions("fluid"));
        println!("{dimension}D: what is poured is off by {error:.4}");
        assert!(error.abs() < 0.02 && least > 0.9 && most < 1.1, "{least} {most}");
    }
}

#[test]
fn a_source_passes_on_its_velocity_and_turns_its_jet() {
    let keyframes =
        json!([{ "time": 0, "rotate": 90 }, { "time": 1, "rotate": 90, "translate": [0.5, 0] }]);
    let source = json!({ "shape": sphere(&[0.3, 0.3], 0.05), "motion": { "keyframes": keyframes }, "velocity": [1, 0] });
    let mut run = Run::new(
        &json!({ "domain": { "size": [1, 1], "resolution": 64 }, "liquid": { "sources": [source], "gravity": [0, 0] } }),
    );
    run.advance(10);
    assert!(
        run.set("fluid")
            .velocity
            .iter()
            .all(|&velocity| vector(velocity).distance(DVec3::new(0.5, 1.0, 0.0)) < 0.01)
    );

    let mut run = Run::new(
        &json!({ "domain": { "size": [1, 1], "resolution": 64 }, "smoke": { "sources": [source], "buoyancy": 0 } }),
    );
    run.advance(10);
    let gas = run.velocities(Linear, &[DVec3::new(0.3 + 0.5 / 3.0, 0.3, 0.0)])[0];
    assert!(gas.distance(DVec3::new(0.5, 1.0, 0.0)) < 0.25, "{gas}");
}
