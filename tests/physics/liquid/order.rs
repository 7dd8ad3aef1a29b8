//! The order in time of a liquid's step.

use super::tank::tank;
use crate::support::*;

/// The particles' positions after 0.4 s in so many steps, in the order of their ids.
fn final_positions(scene: &Value, steps: usize) -> Vec<DVec3> {
    let mut scene = scene.clone();
    scene["time"] = json!({ "fps": 2.5, "steps_per_frame": steps });
    // Blending with PIC and evening out the particles both act once a step, however short that is.
    scene["solver"] = json!({ "flip_ratio": 1, "tolerance": 1e-6 });
    scene["liquid"]["volume_correction"] = json!(false);
    let mut run = Run::new(&scene);
    run.advance(1);
    let set = run.particle_set("fluid");
    let mut by_id: Vec<_> = set.id.iter().zip(set.position.iter().copied()).collect();
    by_id.sort_by_key(|&(id, _)| id);
    by_id.into_iter().map(|(_, position)| to_dvec3(position)).collect()
}

/// A pool of some depth with one obstacle in it.
fn pool_with(depth: f64, obstacle: Value) -> Value {
    let mut scene = tank(&[1.0, 1.0], 64, &[block(&[0.0, 0.0], &[1.0, depth])], &[]);
    scene["obstacles"] = json!([obstacle]);
    scene
}

/// A shape that sets off along x, and stops after a distance and a time.
fn gliding(shape: Value, distance: f64, seconds: f64) -> Value {
    let keyframes = json!([{ "time": 0 }, { "time": seconds, "translate": [distance, 0] }]);
    json!({ "shape": shape, "motion": { "keyframes": keyframes, "interpolation": "smooth" } })
}

#[test]
fn halving_the_step_quarters_the_error_beside_moving_solids() {
    let piston = gliding(block(&[-1.0, -1.0], &[0.103, 2.0]), 0.1, 0.6);
    let ball = gliding(sphere(&[0.3, 0.3], 0.12), 0.2, 0.8);
    let sinker = json!({ "shape": sphere(&[0.4, 0.55], 0.12), "density": 1200 });
    for (name, scene) in [
        ("piston", pool_with(0.4, piston)),
        ("ball", pool_with(0.6, ball)),
        ("free body", pool_with(0.8, sinker)),
    ] {
        let reference = final_positions(&scene, 64);
        let [coarse, fine] = [8, 16].map(|steps| {
            let positions = final_positions(&scene, steps);
            mean(positions.iter().zip(&reference).map(|(a, &b)| a.distance(b)))
        });
        let order = (coarse / fine).log2();
        println!("{name}: order {order:.2}");
        assert!(order > 1.5);
    }
}
