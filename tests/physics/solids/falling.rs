//! Bodies that fall through a fluid.

use crate::support::*;

/// A ball's speed over its speed in Stokes flow, at twice the density of the fluid in a tube.
fn settling_speed_ratio(is_liquid: bool, order: usize) -> f64 {
    const RADIUS: f64 = 0.04;
    /// The factor on Stokes's drag in a tube of 2.5 times the ball's radius (Haberman and Sayre 1958).
    const WALL_FACTOR: f64 = 3.596;
    const VISCOSITY: f64 = 0.02;
    let bore = json!({ "from": [0.11, -1, 0.11], "to": [0.11, 1, 0.11], "radius": 2.5 * RADIUS });
    let ball = sphere(&[0.11, 0.22, 0.11], RADIUS);
    let mut scene = json!({
        "domain": { "size": [0.22, 0.44, 0.22], "resolution": 66 },
        "flow": { "viscosity": VISCOSITY, "density": 1000 },
        "obstacles": [
            { "shape": { "invert": { "cylinder": bore } }, "no_slip": true },
            { "name": "ball", "shape": ball, "no_slip": true, "density": 2000 }
        ],
        "solver": { "order": order }
    });
    if is_liquid {
        scene["liquid"] =
            json!({ "volumes": [block(&[0.0; 3], &[1.0, 0.4, 1.0])], "surface": false });
    }
    let mut run = Run::new(&scene);
    let [earlier, later] = [8, 6].map(|frames| run.stats_after(frames));
    let fall = earlier.obstacles["ball"].position[1] - later.obstacles["ball"].position[1];
    let exact = 2.0 / 9.0 * GRAVITY * RADIUS * RADIUS / VISCOSITY / WALL_FACTOR;
    fall / (later.time - earlier.time) / exact
}

/// The Reynolds number is 0.2, and viscosity spreads over 4 cells in a frame.
#[test]
fn a_ball_settles_in_a_tube_at_the_published_speed() {
    for (is_liquid, order) in [(false, 1), (false, 2), (true, 2)] {
        let ratio = settling_speed_ratio(is_liquid, order);
        println!("liquid: {is_liquid}, order {order}: {ratio:.3} of the published speed");
        assert!((ratio - 1.0).abs() < 0.1);
    }
}

/// A first-order step would be off by `g t Δt / 4`, which is 3 cm here.
#[test]
fn a_heavy_ball_falls_through_a_gas_along_a_parabola() {
    let ball = json!({ "name": "ball", "shape": sphere(&[0.5, 1.7], 0.2), "density": 1e5 });
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 2], "resolution": 16 },
        "time": { "steps_per_frame": 1 },
        "obstacles": [ball]
    }));
    let start = run.stats().obstacles["ball"].position[1];
    let last = run.stats_after(12);
    let fall = start - last.obstacles["ball"].position[1];
    assert!((fall - 0.5 * GRAVITY * last.time.powi(2)).abs() < 1e-3, "{fall}");
}
