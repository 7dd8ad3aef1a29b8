//! Wind tunnels, and the solids that stand in them.

use crate::support::*;

/// A point near the middle of [`tunnel_3d`], off every grid plane.
pub const CENTRE: [f64; 3] = [20.13, 14.27, 14.41];

pub fn tunnel_2d(shapes: &[Value]) -> Value {
    wind_tunnel(&[60, 40], shapes)
}

pub fn tunnel_3d(shapes: &[Value]) -> Value {
    wind_tunnel(&[44, 28, 28], shapes)
}

/// Turns a shape about the origin, and moves it to [`CENTRE`].
pub fn at_centre(shape: Value, degrees: [f64; 3]) -> Value {
    json!({ "transform": { "shape": shape, "rotate": degrees, "translate": CENTRE } })
}

/// A cube about the origin.
pub fn cube(half_size: f64) -> Value {
    block(&[-half_size; 3], &[half_size; 3])
}

/// A cube whose faces lie on grid planes.
pub fn aligned_box() -> Value {
    block(&[14.0, 9.0, 9.0], &[25.0, 20.0, 20.0])
}

/// The union of four turned cubes, which has many sharp edges and creases.
pub fn jagged_union() -> Value {
    let rotations =
        [[10.0, 20.0, 30.0], [50.0, 70.0, 15.0], [80.0, 35.0, 60.0], [25.0, 55.0, 85.0]];
    let cubes = rotations.map(|degrees| at_centre(cube(4.5), degrees));
    json!({ "union": cubes })
}

/// A torus that faces the stream.
pub fn torus(hole_diameter: f64) -> Value {
    json!({
        "torus": {
            "center": CENTRE,
            "axis": [1, 0, 0],
            "major_radius": hole_diameter / 2.0 + 3.0,
            "minor_radius": 3
        }
    })
}
