//! A free body changes neither the scheme nor the checks in a chamber that it is not in.

use curlflow::scene::Interpolation::Linear;

use crate::support::*;

/// A domain of 2 by 1 m, which a wall divides at x = 1, with some obstacles on the left.
fn divided_domain(on_the_left: &[Value]) -> Value {
    let mut obstacles = on_the_left.to_vec();
    obstacles.push(json!({ "shape": block(&[1.0, -1.0], &[1.2, 2.0]) }));
    json!({ "domain": { "size": [2, 1], "resolution": 96 }, "obstacles": obstacles })
}

/// The same scene with a crate on the floor, to the right of the wall.
fn with_crate(scene: &Value) -> Value {
    let mut scene = scene.clone();
    let body = json!({ "shape": block(&[1.5, 0.002], &[1.7, 0.2]), "density": 500 });
    scene["obstacles"].as_array_mut().unwrap().push(body);
    scene
}

#[test]
fn the_flow_round_a_post_is_the_same_with_a_crate_behind_a_wall() {
    let mut scene = divided_domain(&[json!({ "shape": sphere(&[0.52, 0.55], 0.12) })]);
    scene["time"] = json!({ "steps_per_frame": 2 });
    scene["smoke"] = json!({ "sources": [{ "shape": sphere(&[0.5, 0.2], 0.1) }] });
    let line: Vec<_> = (1..20).map(|n| point(&[f64::from(n) / 20.0, 0.7])).collect();
    let [alone, with_body] = [scene.clone(), with_crate(&scene)].map(|scene| {
        let mut run = Run::new(&scene);
        run.advance(24);
        run.velocities(Linear, &line)
    });
    let difference = max_abs(alone.iter().zip(&with_body).map(|(a, &b)| a.distance(b)));
    let speed = max_abs(alone.iter().map(|u| u.length()));
    // A hundred times the pressure solve's tolerance.
    assert!(difference < 1e-3 * speed, "{difference} of {speed}");
}

#[test]
fn a_crushed_pocket_is_warned_of_and_counted_with_a_crate_behind_a_wall() {
    let press = json!({ "keyframes": [{ "time": 0.1 }, { "time": 0.6, "translate": [0, -0.05] }] });
    let scene = divided_domain(&[
        json!({ "shape": block(&[0.3, -1.0], &[0.45, 0.3]) }),
        json!({ "shape": block(&[0.55, -1.0], &[0.7, 0.3]) }),
        json!({ "shape": block(&[0.43, 0.12], &[0.57, 0.25]), "motion": press }),
    ]);
    for mut scene in [scene.clone(), with_crate(&scene)] {
        scene["domain"]["sides"] = json!({ "y+": "open" });
        let mut run = Run::new(&scene);
        let squeezed = run.stats_after(14).fluid_squeezed;
        assert!(run.warnings().contains("small pocket"));
        // The pocket is 0.1 m wide, and its lid sinks at 0.1 m/s.
        let exact = 0.1 * 0.1 * (14.0 / 30.0 - 0.1);
        assert!((squeezed / exact - 1.0).abs() < 0.2, "{squeezed}");
    }
}
