//! Constants and exact solutions.

use glam::DVec3;

/// The magnitude of a scene's default gravity, in m/s².
pub const GRAVITY: f64 = 9.81;

/// Potential flow of speed 1 along x past a sphere or disk at the origin, in `d` dimensions:
/// `u = (1 + s) e − d s (e · x) x / r²`, where `s = (R / r)ᵈ / (d − 1)` and `e` is the x axis.
pub fn potential_flow(x: DVec3, radius: f64, dimension: usize) -> DVec3 {
    let strength = (radius / x.length()).powi(dimension as i32) / (dimension - 1) as f64;
    DVec3::X * (1.0 + strength) - x * (dimension as f64 * strength * x.x / x.length_squared())
}
