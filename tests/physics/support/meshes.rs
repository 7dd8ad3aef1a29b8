//! Meshes and sequences of meshes, as OBJ files.

use std::f64::consts::PI;

use glam::DVec3;
use serde_json::{Value, json};
use tempfile::TempDir;

/// The OBJ text of a unit sphere about the origin, with each vertex moved by `deform`.
/// The sphere has `rings` bands of latitude, and `4 · rings · (rings − 1)` triangles.
pub fn uv_sphere_obj(rings: usize, deform: impl Fn(DVec3) -> DVec3) -> String {
    let meridians = 2 * rings;
    let mut text = String::new();
    for ring in 0..=rings {
        let (sin_polar, cos_polar) = (PI * ring as f64 / rings as f64).sin_cos();
        // The sine of π is not exactly 0, and a pole's vertices must coincide.
        let is_pole = ring == 0 || ring == rings;
        let radius = if is_pole { 0.0 } else { sin_polar };
        for meridian in 0..meridians {
            let (sin_azimuth, cos_azimuth) = (PI * meridian as f64 / rings as f64).sin_cos();
            let vertex = DVec3::new(radius * cos_azimuth, cos_polar, radius * sin_azimuth);
            let DVec3 { x, y, z } = deform(vertex);
            text += &format!("v {x} {y} {z}\n");

            // The quad below this vertex, less any triangle with two corners at a pole.
            // OBJ counts vertices from 1.
            let here = ring * meridians + meridian + 1;
            let next = ring * meridians + (meridian + 1) % meridians + 1;
            let below_here = here + meridians;
            let below_next = next + meridians;
            if !is_pole {
                text += &format!("f {here} {next} {below_next}\n");
            }
            if ring + 1 < rings {
                text += &format!("f {here} {below_next} {below_here}\n");
            }
        }
    }
    text
}

/// Writes numbered OBJ files to a folder, and returns the shape that plays them.
pub fn mesh_sequence(folder: &TempDir, files: impl Iterator<Item = String>) -> Value {
    for (number, text) in files.enumerate() {
        std::fs::write(folder.path().join(format!("pose_{number:03}.obj")), text).unwrap();
    }
    json!({ "mesh": { "path": folder.path().join("pose_###.obj") } })
}
