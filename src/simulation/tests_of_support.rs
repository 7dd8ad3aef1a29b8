//! Leaving out the empty part of the grid must not change a liquid at all.

use serde_json::{Value, json};

use super::Run;
use super::fluid::Fluid;
use crate::scene::Scene;

/// A drop and a slanting stream in a room that is mostly empty, with a random choice of features.
fn room<const D: usize>(random: &mut fastrand::Rng) -> Value {
    let point = |x: f64, y: f64| [x, y, 0.3][..D].to_vec();
    let vector = |x: f64, y: f64| [x, y, 0.0][..D].to_vec();
    let ball = |x, y, radius: f64| json!({ "sphere": { "center": point(x, y), "radius": radius } });
    let side = ["wall", "open", "periodic"][random.usize(..3)];
    let viscosity = [0.0, 0.02][random.usize(..2)];
    let mut obstacles = vec![json!({ "shape": ball(0.8, 0.8, 0.06) })];
    if random.bool() {
        let keyframes = json!([{ "time": 0 }, { "time": 1, "translate": vector(0.2, 0.0) }]);
        let motion = json!({ "keyframes": keyframes });
        obstacles.push(
            json!({ "shape": ball(0.2, 0.1, 0.05), "motion": motion, "no_slip": viscosity > 0.0 }),
        );
    }
    if random.bool() {
        obstacles.push(json!({ "shape": ball(0.1, 0.33, 0.04), "density": 500 }));
    }
    let region = ball(0.6, 0.3, 0.3);
    let forces = json!([
        { "noise": { "strength": 2 } },
        { "constant": { "acceleration": vector(3.0, 0.0), "shape": region } }
    ]);
    let tension = [0.0, 2.0][random.usize(..2)];
    let particles = ["all", "band"][random.usize(..2)];
    let advection = ["flip", "apic"][random.usize(..2)];
    json!({
        "domain": {
            "size": vec![1; D],
            "resolution": if D == 2 { 128 } else { 64 },
            "sides": { "x-": side, "x+": side }
        },
        "obstacles": obstacles,
        "flow": { "viscosity": viscosity, "forces": if random.bool() { forces } else { json!([]) } },
        "liquid": {
            "volumes": [ball(0.1, 0.15, 0.09)],
            "sources": [{ "shape": ball(0.45, 0.3, 0.04), "velocity": vector(-1.5, -1.0), "start": 0.05 }],
            "particles": particles,
            "surface_tension": tension,
            "surface_detail": if D == 3 { random.usize(1..3) } else { 1 },
            "whitewater": { "speed": 0.5 }
        },
        "solver": { "order": random.usize(1..3), "advection": advection }
    })
}

fn check_rooms<const D: usize>(seeds: std::ops::Range<u64>, frames: usize) {
    for seed in seeds {
        let text = room::<D>(&mut fastrand::Rng::with_seed(seed)).to_string();
        let scene = Scene::parse(&text, "test", ".".as_ref(), &[]).unwrap();
        let [mut confined, mut whole] = [(); 2].map(|()| Run::<D>::new(&scene).unwrap());
        let Fluid::Liquid(liquid) = &mut whole.solver_mut().fluid else { panic!("it is a liquid") };
        liquid.keep_support_whole();
        for _ in 0..frames {
            confined.advance().unwrap();
            whole.advance().unwrap();
        }

        let [confined, whole] = [confined, whole].map(|run| run.frame());
        assert!(!confined.liquid.as_ref().unwrap().support().is_whole(), "{text}");
        assert!(whole.liquid.as_ref().unwrap().support().is_whole());
        for (ours, theirs) in confined.particles().iter().zip(whole.particles()) {
            assert!(ours.position == theirs.position, "{} in {text}", ours.name);
        }
        assert!(confined.velocity == whole.velocity, "{text}");
        assert!(confined.liquid_distance() == whole.liquid_distance(), "{text}");
        let vertices = [&confined, &whole].map(|frame| frame.surface().map(|mesh| mesh.vertices()));
        assert!(vertices[0] == vertices[1], "{text}");
    }
}

#[test]
fn a_liquid_is_exactly_the_same_on_its_support_as_on_the_whole_grid() {
    check_rooms::<2>(0..24, 10);
    check_rooms::<3>(0..4, 6);
}
