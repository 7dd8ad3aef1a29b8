//! What only the solver's own fields can show.

use ndarray::{Array3, s};
use serde_json::{Value, json};

use super::fluid::Fluid;
use super::{Dimension, Simulation};
use crate::gas::smoke::DENSITY;
use crate::particles::Attribute;
use crate::scene::Scene;
use crate::state::{STATE_VERSION, Sections};

fn start(scene: &Value) -> Simulation {
    Simulation::new(&Scene::parse(&scene.to_string(), "test", ".".as_ref(), &[]).unwrap()).unwrap()
}

fn advance(simulation: &mut Simulation, frames: usize) {
    for _ in 0..frames {
        simulation.advance().unwrap();
    }
}

fn density(simulation: &Simulation) -> Array3<f32> {
    simulation.frame().scalar(DENSITY).unwrap().to_owned()
}

/// A hollow cube that is full of smoke, in a violent wind. The cases differ in the dimension, the
/// cube's angle, wall and motion, the step, and the scheme.
fn box_of_smoke(case: usize, random: &mut fastrand::Rng) -> Value {
    let dimension = if case % 4 == 3 { 3 } else { 2 };
    let cells = if dimension == 3 { 16 } else { 32 };
    let outer_half_side = 0.2 + 0.5 * random.f64() / f64::from(cells);
    let cube = |half_side: f64| {
        let min = vec![-half_side; dimension];
        let max = vec![half_side; dimension];
        json!({ "transform": {
            "shape": { "box": { "min": min, "max": max } },
            "rotate": [0, 0, 17 * case],
            "translate": vec![0.5; dimension]
        } })
    };
    let mut motion = Value::Null;
    if case.is_multiple_of(3) {
        let shift = &[0.05, 0.0, 0.0][..dimension];
        motion = json!({ "keyframes": [{ "time": 0 }, { "time": 2, "translate": shift }] });
    }
    let cfl = [1, 3, 8][case / 2 % 3];
    let advection = ["maccormack", "semi-lagrangian"][case % 2];
    json!({
        "domain": { "size": vec![1; dimension], "resolution": cells },
        "time": { "fps": 5, "cfl": cfl },
        "obstacles": [{
            "shape": { "difference": [cube(outer_half_side), cube(0.19)] },
            "motion": motion
        }],
        "flow": { "forces": [{ "noise": { "strength": 20 } }] },
        "smoke": { "sources": [{ "shape": cube(0.13), "end": 1e-9 }] },
        "solver": { "advection": advection }
    })
}

#[test]
fn smoke_stays_in_its_chamber_and_within_its_bounds() {
    let mut random = fastrand::Rng::with_seed(1);
    for case in 0..24 {
        let mut simulation = start(&box_of_smoke(case, &mut random));
        advance(&mut simulation, 1);
        let mass = simulation.stats().smoke_mass;
        for _ in 0..8 {
            advance(&mut simulation, 1);
            let density = density(&simulation);
            assert!(density.iter().all(|value| (0.0..=1.0 + 1e-6).contains(value)), "case {case}");
            // The grid gives a moving box a slightly different volume in each step. Smoke that has
            // become even stays even, and the difference counts as dissipated.
            let stats = simulation.stats();
            let max_density = density.fold(0.0f32, |max, &value| max.max(value));
            let is_even = density.iter().all(|&value| value == 0.0 || value > 0.9 * max_density);
            let excused = if is_even && case % 3 == 0 { stats.smoke_dissipated } else { 0.0 };
            assert!(((stats.smoke_mass + excused) / mass - 1.0).abs() < 1e-4, "case {case}");
            assert!(excused.abs() < 0.01 * mass, "case {case}");
            // The outside is one chamber, so any leak would reach the domain's rim.
            let rim = density.slice(s![..2, .., ..]);
            assert!(rim.iter().all(|&value| value == 0.0), "case {case}");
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
        let amounts = density(simulation) * (1.0 - &simulation.frame().solid_fraction());
        [amounts.slice(s![..16, .., ..]).sum(), amounts.slice(s![16.., .., ..]).sum()]
    };
    let before = masses(&simulation);
    advance(&mut simulation, 120);
    let after = masses(&simulation);
    for side in 0..2 {
        assert!((after[side] / before[side] - 1.0).abs() < 1e-4, "{before:?} {after:?}");
    }
}

/// A plume with a third scalar, `soot`, that starts as the density does. Its tracers have an
/// attribute `tag`, which is `scale` times the id.
fn extended_plume(scale: f32) -> Simulation {
    let mut simulation = start(&json!({
        "domain": { "size": [1, 1], "resolution": 24 },
        "smoke": { "sources": [{ "shape": { "sphere": { "center": [0.5, 0.2], "radius": 0.1 } } }] },
        "tracers": [{ "count": 500 }]
    }));
    let Dimension::Two(run) = &mut simulation.0 else { panic!("the scene is 2D") };
    let solver = run.solver_mut();
    let Fluid::Gas(gas, _) = &mut solver.fluid else { panic!("the scene has smoke") };
    let mut soot = gas.smoke().scalar(DENSITY).unwrap().clone();
    soot.spec.name = "soot";
    gas.smoke_mut().add_scalar(soot);

    let particles = solver.world.tracers[0].particles_mut();
    let values = particles.id.iter().map(|&id| scale * id as f32).collect();
    particles.attributes.push(Attribute { name: "tag", since_version: STATE_VERSION, values });
    simulation
}

#[test]
fn a_new_scalar_and_a_new_attribute_are_carried_and_saved() {
    let mut first = extended_plume(1.0);
    advance(&mut first, 10);
    let mut sections = Sections::new();
    first.save(&mut |name, bytes| _ = sections.insert(name, bytes));

    let mut resumed = extended_plume(0.0);
    resumed.restore(sections, STATE_VERSION).unwrap();
    advance(&mut resumed, 10);

    let frame = resumed.frame();
    assert!(frame.scalar("soot").is_some());
    assert!(frame.scalar("soot") == frame.scalar(DENSITY));
    let set = &frame.particles()[0];
    let (_, tags) = set.attributes().find(|&(name, _)| name == "tag").unwrap();
    assert!(!set.id.is_sorted());
    assert!(set.id.iter().zip(tags).all(|(&id, &tag)| id as f32 == tag));
}
