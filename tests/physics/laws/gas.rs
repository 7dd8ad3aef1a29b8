//! Laws for gas, smoke, fire and the adaptive domain.

use curlflow::simulation::Stats;
use ndarray::s;

use super::check::{Verdict, at_most, run_and_check};
use super::generator::{ANY_SIDES, Generator, PERIODIC, WALLS};
use crate::support::*;

/// A source of hot smoke near the floor.
fn smoke_source(random: &mut Generator) -> Value {
    json!({ "shape": sphere(&random.position(0.15, 0.2), 0.13) })
}

/// The smoke in the domain must be what was emitted, less what has exited or dissipated. The flow must
/// do the carrying, and corrections only a small part of it.
fn smoke_budget_closes(stats: &[Stats]) -> Verdict {
    let last = stats.last().unwrap();
    let has_moving_solids = stats[0].solid_volume != last.solid_volume;
    if !has_moving_solids {
        // Gas that expands in a cut cell thins the smoke of its neighbours too. On these coarse
        // grids a tenth of a flame can lie in such cells.
        let limit = if stats.iter().any(|frame| frame.expansion > 0.0) { 0.1 } else { 0.05 };
        at_most("the repaired fraction", last.smoke_repaired / last.smoke_emitted, limit)?;
    }
    let errors = stats.iter().map(|frame| {
        let expected = frame.smoke_emitted - frame.smoke_exited - frame.smoke_dissipated;
        (expected - frame.smoke_mass) / frame.smoke_emitted
    });
    at_most("the gap in the smoke's budget", max_abs(errors), 1e-4)
}

/// The fuel that was emitted must be in the domain, or have burnt or exited.
fn fuel_budget_closes(stats: &[Stats]) -> Verdict {
    let errors = stats.iter().map(|frame| {
        (frame.fuel_mass + frame.fuel_burnt + frame.fuel_exited) / frame.fuel_emitted - 1.0
    });
    at_most("the gap in the fuel's budget", max_abs(errors), 1e-4)
}

pub fn without_forces_energy_does_not_grow(random: &mut Generator) -> Verdict {
    let sides = random.sides("xyz", &ANY_SIDES);
    let mut scene = random.gas(3.0, sides);
    scene["obstacles"] = json!(random.obstacles(0.3, 0.7));
    let initial_flow = random.pick(&["random", "taylor_green"]);
    scene["flow"]["initial"][initial_flow] = json!({ "speed": 1 });
    run_and_check(&scene, |stats, _| {
        let initial_energy = stats[0].kinetic_energy;
        let mut lowest_so_far = f64::MAX;
        for frame in stats {
            lowest_so_far = lowest_so_far.min(frame.kinetic_energy);
            let limit = 1.05 * lowest_so_far + 0.01 * initial_energy;
            at_most("the energy", frame.kinetic_energy, limit)?;
        }
        Ok(())
    })
}

pub fn a_plume_is_bounded_and_its_budget_closes(random: &mut Generator) -> Verdict {
    let mut sides = random.sides("xz", &ANY_SIDES);
    sides["y-"] = json!(random.pick(&["wall", "wall", "open"]));
    sides["y+"] = json!(random.pick(&["wall", "open", "open"]));
    let mut scene = random.gas(5.0, sides);
    scene["obstacles"] = json!(random.obstacles(0.55, 0.7));
    scene["smoke"] = json!({
        "sources": [smoke_source(random)],
        "vorticity": random.pick(&[0.0, 0.3, 1.0]),
        "dissipation": random.pick(&[0.0, 0.5]),
        "cooling": random.pick(&[0.0, 0.5])
    });
    run_and_check(&scene, |stats, _| {
        // √(2 a L), for a rise through the domain at the default buoyancy of 4 m/s².
        let rise_speed = 8f64.sqrt();
        at_most("the top speed", top_speed(stats), 2.0 * rise_speed)?;
        smoke_budget_closes(stats)
    })
}

pub fn a_closed_box_keeps_its_smoke(random: &mut Generator) -> Verdict {
    let sides = random.sides("xz", &[WALLS, PERIODIC]);
    let mut scene = random.gas(3.0, sides);
    scene["obstacles"] = json!(random.obstacles(0.55, 0.7));
    let is_stirred = random.pick(&[false, true]);
    if is_stirred {
        let mut paddle = random.obstacle(0.55, 0.65);
        paddle["motion"] =
            json!({ "keyframes": [{ "time": 0 }, { "time": 2, "rotate": [0, 0, 400] }] });
        scene["obstacles"] = json!([paddle]);
    }
    let mut puff = smoke_source(random);
    puff["end"] = json!(1e-6);
    scene["smoke"] = json!({ "sources": [puff], "vorticity": random.pick(&[0.0, 0.5]) });
    run_and_check(&scene, |stats, _| {
        let drift = stats[1..].iter().map(|frame| frame.smoke_mass / stats[1].smoke_mass - 1.0);
        at_most("the drift in smoke", max_abs(drift), 1e-4)
    })
}

pub fn wind_past_obstacles_is_bounded(random: &mut Generator) -> Verdict {
    let mut sides = random.sides("yz", &ANY_SIDES);
    sides["x-"] = json!({ "inflow": random.vector([1.0, 0.0, 0.0]) });
    sides["x+"] = json!("open");
    let mut scene = random.gas(4.0, sides);
    scene["obstacles"] = json!([random.obstacle(0.35, 0.65)]);
    scene["obstacles"][0]["thicken"] = json!(random.pick(&[true, true, false]));
    scene["smoke"] = json!({ "sources": [smoke_source(random)], "buoyancy": 0 });
    run_and_check(&scene, |stats, _| {
        at_most("the top speed", top_speed(stats), 5.0)?;
        smoke_budget_closes(stats)
    })
}

pub fn a_fire_closes_its_budgets_and_vents_its_gas(random: &mut Generator) -> Verdict {
    let mut sides = random.sides("xz", &ANY_SIDES);
    sides["y+"] = json!("open");
    let mut scene = random.gas(2.0, sides);
    scene["obstacles"] = json!(random.obstacles(0.45, 0.7));
    let fire = json!({
        "burn_rate": random.uniform(1.0, 20.0),
        "expansion": random.uniform(0.1, 1.0),
        "soot": random.uniform(0.2, 1.0)
    });
    let mut burner = smoke_source(random);
    burner["fuel"] = json!(1);
    scene["smoke"] = json!({
        "sources": [burner],
        "fire": fire,
        "buoyancy": 2,
        "cooling": random.pick(&[0.0, 1.0])
    });
    run_and_check(&scene, |stats, run| {
        // √(2 a L), for a rise through the domain of gas that the fire has heated to 3.
        let rise_speed = 12f64.sqrt();
        at_most("the top speed", top_speed(stats), 2.0 * rise_speed)?;
        fuel_budget_closes(stats)?;
        let outflow_error = net_outflow(run) / run.stats().expansion - 1.0;
        at_most("the error in the outflow", outflow_error.abs(), 0.01)?;
        smoke_budget_closes(stats)
    })
}

/// The lower corner of the adaptive domain, whose floor is at 0.
const ADAPTIVE_ORIGIN: [f64; 3] = [-1.0, 0.0, -1.0];

pub fn an_adaptive_domain_loses_nothing(random: &mut Generator) -> Verdict {
    let sides = random.sides("xz", &ANY_SIDES);
    let mut scene = random.gas(0.7, sides);
    // The domain is much wider than the window's margin, with a small source far from its walls.
    let width = if random.dimension() == 2 { 4 } else { 3 };
    let source = smoke_source(random);
    scene["domain"]["size"] = json!(vec![width; random.dimension()]);
    scene["domain"]["origin"] = json!(random.vector(ADAPTIVE_ORIGIN));
    scene["domain"]["resolution"] = json!(width * random.resolution());
    scene["domain"]["adaptive"] = json!(true);
    scene["domain"]["sides"]["y+"] = json!("open");
    if matches!(scene["solver"]["advection"].as_str(), Some("flip" | "apic")) {
        scene["solver"]["advection"] = json!("maccormack");
    }
    scene["obstacles"] = json!([random.moving_or_fixed_obstacle(0.55, 0.9)]);
    scene["tracers"] = json!([{ "shape": source["shape"], "rate": 500 }]);
    scene["smoke"] = json!({ "sources": [source], "buoyancy": 2 });
    let mut whole = scene.clone();
    whole["domain"]["adaptive"] = json!(false);
    run_and_check(&scene, |stats, run| {
        at_most("the top speed", top_speed(stats), 8.0)?;
        smoke_budget_closes(stats)?;
        // Smoke and tracers may leave through the domain's sides, but not through the window's.
        let last = run.stats();
        run_and_check(&whole, |_, whole_run| {
            let expected = whole_run.stats();
            let lost = last.smoke_exited - 2.0 * expected.smoke_exited;
            at_most("the smoke that is lost", lost / last.smoke_emitted, 1e-3)?;
            let exited = [&last, &expected].map(|frame| frame.particles["tracers"].exited as f64);
            at_most("the count of lost tracers", exited[0], 2.0 * exited[1])
        })
    })
}

pub fn a_cloud_keeps_its_smoke_far_from_a_plume(random: &mut Generator) -> Verdict {
    let mut scene = random.gas(0.7, json!({ "y+": "open" }));
    scene["domain"]["size"][0] = json!(4);
    scene["domain"]["resolution"] = json!(4 * random.resolution());
    scene["obstacles"] = json!([random.moving_or_fixed_obstacle(0.45, 0.6)]);
    let cloud = sphere(&random.vector([3.4, 0.4, 0.5]), 0.15);
    let cloud = json!({ "shape": cloud, "temperature": 0, "end": 1e-6 });
    scene["smoke"] = json!({ "sources": [smoke_source(random), cloud] });
    scene["flow"]["forces"] = json!([{ "noise": { "strength": 0.2, "scale": 0.3 } }]);
    let in_cloud = |run: &Run| {
        let frame = run.frame();
        let first_column = (2.5 / frame.cell_size()) as usize;
        f64::from(frame.scalar("density").unwrap().slice(s![first_column.., .., ..]).sum())
    };
    let initial = in_cloud(&Run::new(&scene));
    run_and_check(&scene, |_, run| {
        at_most("the change in the cloud", (in_cloud(run) / initial - 1.0).abs(), 1e-3)
    })
}
