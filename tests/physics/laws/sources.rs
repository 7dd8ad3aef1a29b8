//! Laws for sources and inflows of liquid.

use std::f64::consts::PI;

use super::check::{Verdict, at_most, run_and_check};
use super::generator::{Generator, PERIODIC, WALLS};
use crate::support::*;

/// How long a source pours, in seconds.
const POURING_TIME: f64 = 1.5;

/// The radius of a source, which is larger on the coarser grids of 3D.
fn source_radius(random: &Generator) -> f64 {
    if random.dimension() == 2 { 0.07 } else { 0.17 }
}

/// A round source that pours downward.
fn round_source(random: &Generator, centre: &[f64], speed: f64) -> Value {
    json!({
        "shape": sphere(centre, source_radius(random)),
        "velocity": random.vector([0.0, -speed, 0.0]),
        "end": POURING_TIME
    })
}

/// Runs a scene with a [`round_source`], which must pour its cross-section times its speed.
fn check_pouring(random: &Generator, scene: &Value, speed: f64) -> Verdict {
    let radius = source_radius(random);
    let cross_section = if random.dimension() == 2 { 2.0 * radius } else { PI * radius * radius };
    run_and_check(scene, |stats, _| {
        let poured = stats.last().unwrap().liquid_poured;
        let pouring_error = poured / (POURING_TIME * speed * cross_section) - 1.0;
        at_most("the error in what was poured", pouring_error.abs(), 0.1)?;
        at_most("the error in the budget", max_budget_error(stats), 0.005)
    })
}

pub fn a_submerged_source_pours_its_flux(random: &mut Generator) -> Verdict {
    let speed = random.uniform(0.3, 1.0);
    let width = random.uniform(0.4, 0.6);
    let bottom = random.pick(&[0.0, 0.1]);
    let mut scene = random.liquid(0.2, json!({ "y+": "open" }), 1.0, 0.45);
    let min = random.vector([0.5 - 0.5 * width, bottom, 0.0]);
    let max = random.vector([0.5 + 0.5 * width, bottom + 0.17, 1.0]);
    let velocity = random.vector([0.0, speed, 0.0]);
    scene["liquid"]["sources"] = json!([{ "shape": block(&min, &max), "velocity": velocity }]);
    run_and_check(&scene, |stats, _| {
        let errors =
            stats[1..].iter().map(|frame| frame.liquid_poured / (width * speed * frame.time) - 1.0);
        at_most("the error in what was poured", max_abs(errors), 0.03)?;
        at_most("the error in the budget", max_budget_error(stats), 0.005)
    })
}

pub fn a_source_pours_its_flux(random: &mut Generator) -> Verdict {
    let speed = random.uniform(0.3, 1.5);
    let depth = random.uniform(0.1, 0.2);
    let mut scene = random.liquid(4.0, json!({}), 1.0, depth);
    let centre = random.position(0.75, 0.8);
    scene["liquid"]["sources"] = json!([round_source(random, &centre, speed)]);
    check_pouring(random, &scene, speed)
}

pub fn a_moving_source_pours_its_flux(random: &mut Generator) -> Verdict {
    let speed = random.uniform(0.5, 1.5);
    let mut scene = random.liquid(4.0, json!({}), 1.0, 0.1);
    let end = json!({
        "time": random.uniform(0.3, 1.0),
        "translate": random.vector([0.5, 0.0, 0.0]),
        "rotate": [0.0, 0.0, random.uniform(-40.0, 40.0)]
    });
    let mut source = round_source(random, &random.vector([0.25, 0.75, 0.5]), speed);
    source["motion"] = random.motion_to(end);
    scene["liquid"]["sources"] = json!([source]);
    check_pouring(random, &scene, speed)
}

pub fn an_inflow_delivers_its_flux(random: &mut Generator) -> Verdict {
    let sides = random.sides("xz", &[WALLS, PERIODIC]);
    let mut scene = random.liquid(3.0, sides, 1.0, 0.1);
    // The tank starts empty, and fills through its floor to reach a level in the last frame.
    let level = random.uniform(0.2, 0.7);
    let fps = scene["time"]["fps"].as_f64().unwrap();
    let frames = scene["time"]["frames"].as_f64().unwrap();
    let speed = level * fps / frames;
    scene["domain"]["sides"]["y-"] = json!({ "inflow": random.vector([0.0, speed, 0.0]) });
    scene["liquid"]["volumes"] = json!([]);
    run_and_check(&scene, |stats, _| {
        let error = stats.last().unwrap().liquid_volume / level - 1.0;
        at_most("the error in the volume", error.abs(), 0.03)
    })
}

pub fn a_river_passes_on_what_it_is_given(random: &mut Generator) -> Verdict {
    let level = random.uniform(0.3, 0.6);
    let speed = random.uniform(0.2, 0.8);
    let stream = random.vector([speed, 0.0, 0.0]);
    let sides = json!({ "x-": { "inflow": stream }, "x+": "open" });
    let mut scene = random.liquid(6.0, sides, 1.0, level);
    scene["liquid"]["levels"] = json!({ "x-": level, "x+": level });
    scene["flow"]["initial"] = json!({ "uniform": stream });
    let has_boulder = random.pick(&[true, false]);
    if has_boulder {
        scene["obstacles"] = json!([{ "shape": sphere(&random.vector([0.4, 0.0, 0.5]), 0.1) }]);
    }
    run_and_check(&scene, |stats, _| {
        let last = stats.last().unwrap();
        let exited_volume = last.particles["fluid"].exited as f64 / random.particles_per_volume();
        let discharge = exited_volume / last.time;
        at_most("the error in the discharge", (discharge / (level * speed) - 1.0).abs(), 0.05)?;
        at_most("the change of volume", max_volume_drift(stats), 0.06)?;
        at_most("the error in the budget", max_budget_error(stats), 0.005)
    })
}
