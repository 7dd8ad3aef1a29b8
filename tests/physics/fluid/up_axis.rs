//! The choice of the axis that points up.

use curlflow::scene::Interpolation::CurlFlow;

use crate::support::*;

/// The velocity at the centre of a ball of `"smoke"` or `"liquid"`, soon after its release.
fn ball_velocity(fluid: &str, up: &str, centre: [f64; 3], size: [f64; 3]) -> DVec3 {
    let ball = sphere(&centre, 0.2);
    let mut scene = json!({ "domain": { "size": size, "resolution": 36, "up": up } });
    scene[fluid] = if fluid == "smoke" {
        json!({ "sources": [{ "shape": ball }] })
    } else {
        json!({ "volumes": [ball] })
    };
    let mut run = Run::new(&scene);
    run.advance(3);
    run.velocity_at(CurlFlow, centre.into())
}

#[test]
fn z_up_is_y_up_turned() {
    for fluid in ["smoke", "liquid"] {
        let y_up = ball_velocity(fluid, "y", [0.4, 0.3, 0.5], [1.0, 1.5, 1.0]);
        let z_up = ball_velocity(fluid, "z", [0.4, 0.5, 0.3], [1.0, 1.0, 1.5]);
        assert!(y_up.y.abs() > 0.2, "{y_up}");
        assert!((z_up.z / y_up.y - 1.0).abs() < 0.01, "{y_up} {z_up}");
        assert!(z_up.y.abs() < 0.01, "{z_up}");
    }
}
