//! Small scenes that between them use every kind of state that a run has.

use serde_json::{Value, json};

/// A tetrahedron, for `mesh()`.
pub const OBJ: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";

fn ball(center: &[f64], radius: f64) -> Value {
    json!({ "sphere": { "center": center, "radius": radius } })
}

fn with_outputs(mut scene: Value) -> Value {
    scene["time"] = json!({ "frames": 4 });
    scene["output"] = json!({
        "formats": ["vtk", "ply", "vdb", "npz", "png"],
        "checkpoint_every": 2,
        "preview": { "size": 32 }
    });
    scene
}

pub fn smoke() -> Value {
    with_outputs(json!({
        "domain": { "size": [1, 1, 1], "resolution": 12, "sides": { "y+": "open" } },
        "obstacles": [{ "shape": ball(&[0.5, 0.6, 0.5], 0.2) }],
        "flow": { "forces": [{ "noise": { "strength": 1 } }] },
        "smoke": {
            "sources": [{ "shape": ball(&[0.45, 0.2, 0.5], 0.15), "end": 0.4 }],
            "vorticity": 0.5,
            "cooling": 0.3
        }
    }))
}

/// A tunnel with a set for each way of seeding.
pub fn tracers() -> Value {
    with_outputs(json!({
        "domain": {
            "size": [2, 1, 1],
            "resolution": 16,
            "sides": { "x-": { "inflow": [2, 0, 0] }, "x+": "open" }
        },
        "obstacles": [{ "shape": ball(&[0.8, 0.5, 0.5], 0.27) }],
        "flow": { "initial": { "uniform": [2, 0, 0] } },
        "tracers": [
            { "name": "dust", "count": 300, "on_exit": "freeze", "interpolation": "curl-flow-mesh" },
            { "name": "stream", "per_cell": 0.5, "interpolation": "linear", "on_collision": "freeze" },
            { "name": "puff", "rate": 700, "lifetime": 0.3, "shape": ball(&[0.3, 0.5, 0.5], 0.2) }
        ]
    }))
}

pub fn liquid() -> Value {
    with_outputs(json!({
        "domain": { "size": [1, 1, 0.5], "resolution": 12 },
        "obstacles": [{ "shape": ball(&[0.7, 0.1, 0.25], 0.18) }],
        "liquid": {
            "volumes": [{ "box": { "min": [0, 0, 0], "max": [0.35, 0.6, 0.5] } }],
            "sources": [{ "shape": ball(&[0.7, 0.8, 0.25], 0.12), "velocity": [0, -1, 0], "end": 0.3 }]
        }
    }))
}

/// A paddle that turns in a pool with tracers, in 2D.
pub fn moving() -> Value {
    with_outputs(json!({
        "domain": { "size": [1, 1], "resolution": 24 },
        "obstacles": [{
            "shape": { "box": { "min": [0.3, 0.4], "max": [0.7, 0.55] } },
            "motion": { "keyframes": [
                { "time": 0.05 },
                { "time": 0.45, "translate": [0.05, -0.1], "rotate": 70 }
            ] }
        }],
        "liquid": { "volumes": [{ "box": { "min": [0, 0], "max": [1, 0.5] } }] },
        "tracers": [{ "count": 200, "shape": { "box": { "min": [0, 0], "max": [1, 0.3] } } }],
        "solver": { "advection": "apic" }
    }))
}

/// FLIP particles in a periodic channel with a sliding lid, in 2D.
pub fn viscous() -> Value {
    with_outputs(json!({
        "domain": {
            "size": [1, 1],
            "resolution": 20,
            "sides": { "x-": "periodic", "x+": "periodic", "y+": { "no_slip": [1, 0] } }
        },
        "obstacles": [{ "shape": ball(&[0.5, 0.5], 0.15), "no_slip": true }],
        "flow": { "initial": { "random": { "speed": 1 } }, "viscosity": 0.01 },
        "solver": { "advection": "flip" }
    }))
}

/// Needs `meshes/solid.obj`.
pub fn mesh() -> Value {
    let fit = json!({ "center": [0.5, 0.6, 0.5], "size": 0.6 });
    let mut scene = smoke();
    scene["obstacles"][0]["shape"] = json!({ "mesh": { "path": "meshes/solid.obj", "fit": fit } });
    scene
}

/// A uniform stream in 2D, which costs next to nothing.
pub fn stream() -> Value {
    json!({
        "domain": {
            "size": [2, 1],
            "resolution": 16,
            "sides": { "x-": { "inflow": [1.5, 0] }, "x+": "open" }
        },
        "time": { "frames": 3 },
        "flow": { "initial": { "uniform": [1.5, 0] } },
        "tracers": [{ "name": "dust", "count": 50 }],
        "output": { "formats": ["vtk", "ply"] }
    })
}
