//! Tests of the reader, through its public interface.

mod mutation;
mod reading;
mod reference;
mod refusals;
mod shapes;

use std::path::Path;

use super::{Override, Scene, SceneError};

/// A 3D scene with smoke and most other keys.
const SMOKE: &str = r#"{
  "$schema": "scene.schema.json", // ignored
  "version": 1, "seed": 18446744073709551615,
  "domain": {
    "size": [2, 1, 1], "origin": [-1, 0, 0.1], "resolution": 80,
    "sides": { "x-": { "inflow": [1, 0, 0] }, "x+": "open", "y-": { "no_slip": [1, 0, 0] } },
  },
  "time": { "frames": 60, "fps": 30, "steps_per_frame": null },
  "obstacles": [
    { "shape": { "mesh": { "path": "meshes/bunny é.obj", "fit": { "center": [0, 0.5, 0.5], "size": 0.5 } } } },
    { "name": "ring", "no_slip": true,
      "shape": { "transform": { "rotate": [0, 30, 0], "shape":
        { "torus": { "center": [0, 0, 0], "axis": [1, 0, 0], "major_radius": 0.2, "minor_radius": 0.08 } } } },
      "motion": { "keyframes": [{ "time": 0 }, { "time": 1, "translate": [0, 1, 0] }] } },
  ],
  "flow": { "initial": { "taylor_green": {} }, "viscosity": 1e-3,
    "forces": [{ "noise": {} }, { "constant": { "acceleration": [0, 1, 0] } }] },
  "smoke": { "sources": [{ "shape": { "sphere": { "center": [0, 0.2, 0.5], "radius": 0.1 } }, "end": 1 }] },
  "tracers": [
    { "name": "dust", "count": 1000 },
    { "name": "ink", "rate": 500, "start": 0.5, "lifetime": 1, "interpolation": "linear" },
  ],
  "output": { "formats": ["vdb", "npz"], "preview": { "slice": [0.4, 0.6] } },
}"#;

/// A 2D scene with a liquid.
const POOL: &str = r#"{
  "domain": { "size": [2, 1], "resolution": 20, "sides": { "x-": "periodic", "x+": "periodic" } },
  "obstacles": [{ "shape": { "difference": [
    { "polygon": { "points": [[0, 0], [1, 0], [0, 0.3]] } },
    { "invert": { "half_space": { "point": [0, 0.1], "normal": [0, 1] } } },
    { "transform": { "rotate": 90, "shape": { "cylinder": { "from": [0, 0], "to": [1, 0], "radius": 0.1 } } } }
  ] } }],
  "liquid": { "volumes": [{ "box": { "min": [-5, 0], "max": [0.95, 0.45] } }] }
}"#;

/// The smallest valid scene.
const BARE: &str = r#"{ "domain": { "size": [1, 1, 1] } }"#;

/// Reads a scene with overrides that are separated by spaces.
fn parse(text: &str, overrides: &str) -> Result<Scene, SceneError> {
    let overrides: Result<Vec<Override>, _> =
        overrides.split_whitespace().map(str::parse).collect();
    Scene::parse(text, "s.json", Path::new("scenes"), &overrides?)
}

/// The message with which a scene is refused.
#[track_caller]
fn refusal(text: &str, overrides: &str) -> String {
    parse(text, overrides).expect_err(overrides).to_string()
}

/// Asserts that a scene, written out and read from another folder, is equal to itself.
#[track_caller]
fn assert_round_trip(scene: &Scene) {
    let again = Scene::parse(&scene.to_json(), "run.json", Path::new("elsewhere"), &[]);
    assert_eq!(&again.unwrap(), scene);
}
