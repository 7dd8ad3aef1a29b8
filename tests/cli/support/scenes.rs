//! Small scenes that between them use every kind of state that a run has.

use serde_json::{Value, json};

/// A tetrahedron, for `mesh()`.
pub const OBJ: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";

fn ball(center: &[f64], radius: f64) -> Value {
    json!({ "sphere": { "center": center, "radius": radius } })
}

/// Gives a scene four frames, every output format, and a checkpoint every second frame.
fn with_outputs(mut scene: Value) -> Value {
    scene["time"] = json!({ "frames": 4 });
    scene["output"] = json!({
        "formats": ["vtk", "ply", "vdb", "npz", "png", "usd"],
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

/// A tunnel with a tracer set for each kind of seeding.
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

/// A puddle with a narrow band and a late stream, in a room that is mostly empty, in 2D.
pub fn room() -> Value {
    with_outputs(json!({
        "domain": { "size": [2, 1], "resolution": 128 },
        "obstacles": [{ "shape": ball(&[0.2, 0.32], 0.05), "density": 500 }],
        "flow": { "viscosity": 0.01 },
        "liquid": {
            "volumes": [{ "box": { "min": [0, 0], "max": [0.4, 0.25] } }],
            "sources": [{ "shape": ball(&[1.5, 0.6], 0.04), "velocity": [-1, 0], "start": 0.1 }],
            "particles": "band"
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

/// The smoke scene with a mesh as its obstacle. The caller must write `meshes/solid.obj`.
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

/// Smoke on a flow map, with an inflow and a force that formulas give.
pub fn mapped() -> Value {
    let mut scene = smoke();
    scene["domain"]["sides"]["x-"] = json!({ "inflow": ["0.3*y*(1 + sin(9*t))", 0, 0] });
    scene["flow"]["forces"][0] = json!({ "formula": { "acceleration": [0, "sin(5*x + t)", 0] } });
    scene["solver"] = json!({ "advection": "flow-map" });
    scene["time"]["steps_per_frame"] = json!(3);
    scene["output"]["fields"] = json!(["pressure", "vorticity"]);
    scene
}

/// A river at second order, with free bodies in it and a source that moves, in 2D.
pub fn river() -> Value {
    let motion = json!({
        "keyframes": [{ "time": 0 }, { "time": 0.6, "translate": [0.5, 0], "rotate": 40 }],
        "interpolation": "smooth"
    });
    let block = json!({ "box": { "min": [0.3, 0.3], "max": [0.6, 0.5] } });
    with_outputs(json!({
        "domain": {
            "size": [1.5, 1],
            "resolution": 36,
            "sides": { "x-": { "inflow": [0.4, 0] }, "x+": "open" }
        },
        "obstacles": [
            { "shape": block, "density": 500, "no_slip": true },
            { "shape": ball(&[1.0, 0.15], 0.13), "density": 3000 }
        ],
        "flow": { "viscosity": 0.001 },
        "liquid": {
            "volumes": [{ "box": { "min": [0, 0], "max": [1.5, 0.4] } }],
            "levels": { "x-": 0.41, "x+": 0.39 },
            "sources": [{ "shape": ball(&[0.5, 0.8], 0.08), "velocity": [0, -1], "motion": motion }]
        },
        "solver": { "order": 2 }
    }))
}

/// The example's creature as an obstacle and as a source, with a trail of smoke and a falling ball.
pub fn animated() -> Value {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/meshes/creature.gltf");
    let creature = |x: f64| {
        let fit = json!({ "center": [x, 0.5, 0.5], "size": 0.8 });
        json!({ "mesh": { "path": path, "animation": "Walk", "fit": fit } })
    };
    let motion = json!({ "keyframes": [{ "time": 0 }, { "time": 0.6, "translate": [0.5, 0, 0] }] });
    with_outputs(json!({
        "domain": { "size": [2, 1, 1], "resolution": 24, "up": "z" },
        "obstacles": [
            { "shape": creature(0.5), "motion": motion, "glass": true },
            { "shape": ball(&[1.7, 0.5, 0.4], 0.2), "density": 3 }
        ],
        "smoke": {
            "sources": [
                { "shape": ball(&[0.3, 0.2, 0.2], 0.15), "motion": motion, "velocity": [0, 0, 1] }
            ]
        },
        "tracers": [{ "shape": creature(1.4), "rate": 500 }]
    }))
}

/// A fire that a wind carries through an adaptive domain, with embers.
pub fn fire() -> Value {
    let source = ball(&[0.4, 0.3], 0.08);
    let mut scene = with_outputs(json!({
        "domain": {
            "size": [4, 2],
            "resolution": 160,
            "adaptive": true,
            "sides": { "x-": "open", "x+": "open", "y+": "open" }
        },
        "obstacles": [{ "shape": ball(&[1.2, 0.4], 0.15) }],
        "flow": { "initial": { "uniform": [2, 0] } },
        "smoke": { "sources": [{ "shape": source, "fuel": 1, "expansion": 2 }] },
        "tracers": [{ "shape": source, "rate": 500 }]
    }));
    scene["output"]["compress"] = json!(true);
    scene["output"]["half"] = json!(true);
    scene
}

/// A dam break with surface tension, whitewater and a fine surface.
pub fn foam() -> Value {
    with_outputs(json!({
        "domain": { "size": [1, 1, 0.5], "resolution": 14 },
        "obstacles": [{ "shape": ball(&[0.7, 0.1, 0.25], 0.18) }],
        "liquid": {
            "volumes": [{ "box": { "min": [0, 0, 0], "max": [0.4, 0.8, 0.5] } }],
            "surface_tension": 1,
            "contact_angle": 70,
            "whitewater": { "speed": 0.2 },
            "surface_detail": 2
        }
    }))
}
