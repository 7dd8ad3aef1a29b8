//! Scenes with free bodies, which the fluid and gravity move.

use curlflow::simulation::Stats;

use crate::support::*;

/// A tank 1 m wide and high, half full, with viscosity enough to calm its waves.
pub fn pool(dimension: usize, resolution: usize, obstacles: Value) -> Value {
    let water = block(&vec![0.0; dimension], &[1.0, 0.5, 1.0][..dimension]);
    json!({
        "domain": { "size": vec![1; dimension], "resolution": resolution },
        "obstacles": obstacles,
        "flow": { "viscosity": 0.005 },
        "liquid": { "volumes": [water], "surface": false }
    })
}

/// A free body in the shape of a box, turned about z.
pub fn free_box(half_size: &[f64], centre: &[f64], degrees: f64, density: f64) -> Value {
    let min: Vec<_> = half_size.iter().map(|x| -x).collect();
    json!({
        "shape": {
            "transform": {
                "shape": block(&min, half_size),
                "rotate": [0.0, 0.0, degrees],
                "translate": centre
            }
        },
        "density": density
    })
}

/// The centre of an unnamed body, by its index among the scene's obstacles.
pub fn body_position(stats: &Stats, body: usize) -> DVec3 {
    stats.obstacles[&format!("obstacle {body}")].position.into()
}
