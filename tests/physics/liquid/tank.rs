//! A closed tank of liquid, which several tests start from.

use crate::support::*;

/// A closed box with liquid in some shapes and fixed solids in others. It makes no surface mesh.
pub fn tank(size: &[f64], resolution: usize, volumes: &[Value], solids: &[Value]) -> Value {
    json!({
        "domain": { "size": size, "resolution": resolution },
        "obstacles": fixed_obstacles(solids),
        "liquid": { "volumes": volumes, "surface": false },
        "solver": { "tolerance": 1e-4 }
    })
}

/// The mean height of the liquid's particles.
pub fn mean_height(run: &Run) -> f64 {
    mean(run.positions("fluid").iter().map(|x| x.y))
}
