//! What only the solver's own fields can show.

use ndarray::{Array3, s};
use serde_json::{Value, json};

use super::solver::Fluid;
use super::{Dimension, STATE_VERSION, Sections, Simulation};
use crate::gas::{ScalarField, ScalarSpec};
use crate::particles::Attribute;
use crate::scene::Scene;

fn start(scene: &Value) -> Simulation {
    Simulation::new(&Scene::parse(&scene.to_string(), "test", ".".as_ref(), &[]).unwrap()).unwrap()
}

/// The smoke in each cell, and the cells' fluid shares.
fn smoke(simulation: &Simulation) -> (Array3<f32>, Array3<f32>) {
    let frame = simulation.frame();
    (frame.scalar("density").unwrap().to_owned(), 1.0 - &frame.obstacles.fraction)
}

#[test]
fn smoke_stays_in_its_chamber_and_within_its_bounds() {
    let mut random = fastrand::Rng::with_seed(1);
    for case in 0..24 {
        let (dimension, cells) = if case % 4 == 3 { (3, 16) } else { (2, 32) };
        let (middle, half) = (vec![0.5; dimension], 0.2 + 0.5 * random.f64() / f64::from(cells));
        let cube = |half: f64| {
            let shape =
                json!({ "box": { "min": vec![-half; dimension], "max": vec![half; dimension] } });
            json!({ "transform": { "shape": shape, "rotate": [0, 0, 17 * case], "translate": middle } })
        };
        let motion = (case % 3 == 0).then(|| json!({ "keyframes": [{ "time": 0 }, { "time": 2, "translate": &[0.05, 0.0, 0.0][..dimension] }] }));
        // The box is full of smoke, and the wind round it is violent.
        let mut simulation = start(&json!({
            "domain": { "size": vec![1; dimension], "resolution": cells },
            "time": { "fps": 5, "cfl": ([1, 3, 8][case as usize / 2 % 3]) },
            "obstacles": [{ "shape": { "difference": [cube(half), cube(0.19)] }, "motion": motion }],
            "flow": { "forces": [{ "noise": { "strength": 20 } }] },
            "smoke": { "sources": [{ "shape": cube(0.13), "end": 1e-9 }] },
            "solver": { "advection": (["maccormack", "semi-lagrangian"][case as usize % 2]) }
        }));
        simulation.advance().unwrap();
        let mass = simulation.stats().smoke_mass;
        for _ in 0..8 {
            simulation.advance().unwrap();
            let (density, _) = smoke(&simulation);
            assert!(density.iter().all(|value| (0.0..=1.0 + 1e-6).contains(value)), "case {case}");
            assert!((simulation.stats().smoke_mass / mass - 1.0).abs() < 1e-4, "case {case}");
            // The outside is one chamber, so any leak would reach the domain's rim.
            assert!(
                density.slice(s![..2, .., ..]).iter().all(|&value| value == 0.0),
                "case {case}"
            );
        }
    }
}

#[test]
fn each_of_two_chambers_keeps_its_own_smoke() {
    let puff = |x: f64, radius: f64| json!({ "shape": { "sphere": { "center": [x, 0.2], "radius": radius } }, "end": 1e-9 });
    let mut simulation = start(&json!({
        "domain": { "size": [1, 1], "resolution": 32 },
        "obstacles": [{ "shape": { "box": { "min": [0.49, -1], "max": [0.51, 2] } } }],
        "smoke": { "sources": [puff(0.2, 0.15), puff(0.8, 0.06)] }
    }));
    let masses = |simulation: &Simulation| {
        let (density, volume) = smoke(simulation);
        let amounts = density * volume;
        [amounts.slice(s![..16, .., ..]).sum(), amounts.slice(s![16.., .., ..]).sum()]
    };
    let before = masses(&simulation);
    (0..120).for_each(|_| simulation.advance().unwrap());
    let after = masses(&simulation);
    assert!(
        (0..2).all(|side| (after[side] / before[side] - 1.0).abs() < 1e-4),
        "{before:?} {after:?}"
    );
}

#[test]
fn a_new_scalar_and_a_new_attribute_are_carried_and_saved() {
    let scene = json!({
        "domain": { "size": [1, 1], "resolution": 24 },
        "smoke": { "sources": [{ "shape": { "sphere": { "center": [0.5, 0.2], "radius": 0.1 } } }] },
        "tracers": [{ "count": 500 }]
    });
    // A third scalar that starts as the density does, and an attribute that is `scale` times the id.
    let extended = |scale: f32| {
        let mut simulation = start(&scene);
        let Dimension::Two(solver) = &mut simulation.0 else { panic!("the scene is 2D") };
        let Fluid::Gas(gas, _) = &mut solver.fluid else { panic!("the scene has smoke") };
        let ScalarField { spec, values, budget } = &gas.smoke.scalars[0];
        let spec = ScalarSpec { name: "soot", ..spec.clone() };
        gas.smoke.scalars.push(ScalarField { spec, values: values.clone(), budget: *budget });
        let particles = &mut solver.tracers[0].particles;
        let values = particles.id.iter().map(|&id| scale * id as f32).collect();
        particles.attributes.push(Attribute { name: "tag", since_version: STATE_VERSION, values });
        simulation
    };
    let (mut first, mut resumed, mut sections) = (extended(1.0), extended(0.0), Sections::new());
    (0..10).for_each(|_| first.advance().unwrap());
    first.save(&mut |name, bytes| _ = sections.insert(name, bytes));
    resumed.restore(sections, STATE_VERSION).unwrap();
    (0..10).for_each(|_| resumed.advance().unwrap());

    let frame = resumed.frame();
    assert!(frame.scalar("soot").is_some() && frame.scalar("soot") == frame.scalar("density"));
    let set = &frame.particles()[0];
    let (_, tags) = set.attributes().find(|&(name, _)| name == "tag").unwrap();
    assert!(!set.id.is_sorted() && set.id.iter().zip(tags).all(|(&id, &tag)| id as f32 == tag));
}
