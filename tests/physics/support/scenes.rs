//! Shapes and scenes, as JSON.

use glam::DVec3;
use serde_json::{Value, json};

/// The default of `solver.particles_per_cell`, which turns a count of particles into a volume.
pub const PARTICLES_PER_CELL: f64 = 8.0;

/// A point from two or three coordinates. In 2D its z is 0.
pub fn point(coordinates: &[f64]) -> DVec3 {
    DVec3::new(coordinates[0], coordinates[1], coordinates.get(2).copied().unwrap_or(0.0))
}

/// A sphere, or in 2D a disk.
pub fn sphere(center: &[f64], radius: f64) -> Value {
    json!({ "sphere": { "center": center, "radius": radius } })
}

/// An axis-aligned box.
pub fn block(min: &[f64], max: &[f64]) -> Value {
    json!({ "box": { "min": min, "max": max } })
}

/// A list of obstacles with these shapes, which do not move.
pub fn fixed_obstacles(shapes: &[Value]) -> Value {
    shapes.iter().map(|shape| json!({ "shape": shape })).collect()
}

/// A steady stream of speed 1 along x past some shapes. Cells are 1 m.
pub fn wind_tunnel(cells: &[usize], shapes: &[Value]) -> Value {
    let stream = &[1, 0, 0][..cells.len()];
    json!({
        "domain": {
            "size": cells,
            "resolution": cells.iter().max(),
            "sides": { "x-": { "inflow": stream }, "x+": "open" }
        },
        "time": { "fps": 0.5 },
        "obstacles": fixed_obstacles(shapes),
        "flow": { "initial": { "uniform": stream }, "steady": true },
        "solver": { "tolerance": 1e-6 }
    })
}
