//! Laws for pools, dam breaks, surface tension, whitewater and the fine surface.

use curlflow::scene::Interpolation::Linear;

use super::check::{Verdict, at_most, run_and_check};
use super::generator::{Generator, PERIODIC, WALLS};
use crate::support::*;

pub fn a_pool_stays_at_rest(random: &mut Generator) -> Verdict {
    let sides = random.sides("xz", &[WALLS, PERIODIC]);
    let depth = random.uniform(0.2, 0.7);
    let mut scene = random.liquid(2.0, sides, 1.0, depth);
    scene["obstacles"] = json!([random.obstacle(0.3, 0.7)]);
    scene["time"]["steps_per_frame"] = json!(random.pick(&[None, Some(1)]));
    run_and_check(&scene, |stats, _| {
        let wave_speed = (GRAVITY * depth).sqrt();
        at_most("the top speed", top_speed(stats), 0.01 * wave_speed)
    })
}

pub fn a_dam_break_keeps_its_volume_and_gains_no_energy(random: &mut Generator) -> Verdict {
    let width = random.uniform(0.3, 0.5);
    let depth = random.uniform(0.4, 0.8);
    let sides = random.sides("xz", &[WALLS, WALLS, PERIODIC]);
    let mut scene = random.liquid(4.0, sides, width, depth);
    scene["obstacles"] = json!(random.obstacles(0.1, 0.4));
    run_and_check(&scene, |stats, _| {
        at_most("the change of volume", max_volume_drift(stats), 0.005)?;
        let lowest = minimum(stats.iter().map(|frame| frame.potential_energy));
        let released = stats[0].potential_energy - lowest;
        let gain = max_abs(stats.iter().map(total_energy)) - total_energy(&stats[0]);
        // A first-order step moves the liquid before it accelerates it. That adds `g Δt / 2` times
        // the speed of its fall, which is up to a quarter of what is released at the longest steps.
        let limit = if scene["solver"]["order"] == 2 { 0.01 } else { 0.25 };
        at_most("the gain in energy, over what the fall releases", gain / released, limit)
    })
}

pub fn a_tilted_pool_stays_at_rest_round_a_solid(random: &mut Generator) -> Verdict {
    let depth = random.uniform(0.3, 0.6);
    let tilt = random.pick(&[0.0, 1.0, 1.0]) * random.uniform(0.05, 0.6);
    let up = [-tilt.sin(), tilt.cos(), 0.0];
    let mut scene = random.liquid(6.0, json!({}), 1.0, depth);
    scene["liquid"]["gravity"] = json!(random.vector(up.map(|component| -GRAVITY * component)));
    scene["liquid"]["volumes"][0] = json!({
        "half_space": { "point": random.vector([0.5, depth, 0.5]), "normal": random.vector(up) }
    });
    scene["obstacles"] = json!([random.obstacle(depth - 0.1, depth + 0.1)]);
    run_and_check(&scene, |stats, _| {
        at_most("the top speed", top_speed(stats), 0.003 * (GRAVITY * depth).sqrt())
    })
}

pub fn a_level_stream_stays_level(random: &mut Generator) -> Verdict {
    let speed = random.uniform(0.5, 3.0);
    let depth = random.uniform(0.25, 0.5);
    let mut scene = random.liquid(3.0, json!({ "x-": "periodic", "x+": "periodic" }), 1.0, depth);
    scene["flow"]["initial"] = json!({ "uniform": random.vector([speed, 0.0, 0.0]) });
    run_and_check(&scene, |stats, _| {
        at_most("the gain in top speed", top_speed(stats) / speed - 1.0, 0.01)
    })
}

pub fn gravity_is_the_same_as_a_force(random: &mut Generator) -> Verdict {
    let depth = random.uniform(0.6, 1.0);
    let mut scene = random.liquid(0.5, json!({}), 0.4, depth);
    scene["obstacles"] = json!([random.moving_or_fixed_obstacle(0.1, 0.4)]);
    let mut twin = scene.clone();
    twin["liquid"]["gravity"] = json!(random.vector([0.0; 3]));
    twin["flow"]["forces"] =
        json!([{ "constant": { "acceleration": random.vector([0.0, -GRAVITY, 0.0]) } }]);
    run_and_check(&scene, |_, run| {
        let positions = run.positions("fluid");
        run_and_check(&twin, |_, twin_run| {
            let pairs = positions.iter().zip(twin_run.positions("fluid"));
            at_most(
                "the distance between twin particles",
                max_abs(pairs.map(|(a, b)| a.distance(b))),
                0.0,
            )
        })
    })
}

pub fn a_tank_holds_however_thin_it_is(random: &mut Generator) -> Verdict {
    let thickness = random.uniform(0.05, 2.5) * random.cell_size();
    let rotation = random.rotation();
    let is_box = random.pick(&[true, true, false]);
    let tank_grown_by = |offset: f64| {
        let shape = if is_box {
            random.centred_box([0.2 + offset; 3])
        } else {
            sphere(&random.vector([0.0; 3]), 0.25 + offset)
        };
        let middle = random.vector([0.5; 3]);
        json!({ "transform": { "shape": shape, "rotate": rotation, "translate": middle } })
    };
    let inside = tank_grown_by(0.0);
    let outside = tank_grown_by(thickness);

    // Any particle that leaks falls out through the open floor, and is counted there.
    let level = random.uniform(0.45, 0.55);
    let mut scene = random.liquid(2.0, json!({ "y-": "open" }), 1.0, level);
    let below_level = scene["liquid"]["volumes"][0].take();
    scene["liquid"]["volumes"][0] = json!({ "intersection": [below_level, inside] });
    scene["obstacles"] = json!([{ "shape": { "difference": [outside, inside] } }]);
    run_and_check(&scene, |stats, _| {
        let lost = stats.last().unwrap().particles["fluid"].exited;
        at_most("the count of lost particles", lost as f64, 0.0)?;
        at_most("the top speed", top_speed(stats), 0.01)
    })
}

pub fn a_blob_rounds_off_and_gains_no_energy(random: &mut Generator) -> Verdict {
    const DENSITY: f64 = 1000.0;
    let half_size = random.uniform_triple(0.18, 0.27);
    let tension = random.uniform(5.0, 50.0);
    let mut scene = random.liquid(2.0, json!({}), 1.0, 1.0);
    let blob = json!({
        "transform": {
            "shape": random.centred_box(half_size),
            "rotate": random.rotation(),
            "translate": random.vector([0.5; 3])
        }
    });
    scene["liquid"] = json!({
        "volumes": [blob],
        "gravity": random.vector([0.0; 3]),
        "surface_tension": tension,
        "surface": false
    });
    let [a, b, c] = half_size;
    let area = if random.dimension() == 2 { 4.0 * (a + b) } else { 8.0 * (a * b + b * c + c * a) };
    run_and_check(&scene, |stats, _| {
        // The blob releases σ times the area that it loses. A ball has a fifth less area than such
        // a box, and a ball that sticks to a wall has half.
        let energy_limit = 0.25 * area * tension / DENSITY;
        at_most("the energy", max_kinetic_energy(stats), energy_limit)?;
        at_most("the change of volume", max_volume_drift(stats), 0.005)
    })
}

pub fn whitewater_stays_in_the_tank(random: &mut Generator) -> Verdict {
    const MAX_WHITEWATER: u32 = 5000;
    let sides = random.sides("xz", &[WALLS, WALLS, PERIODIC]);
    let depth = random.uniform(0.5, 0.9);
    let mut scene = random.liquid(1.5, sides, 0.4, depth);
    scene["obstacles"] = json!([random.moving_or_fixed_obstacle(0.1, 0.4)]);
    scene["liquid"]["whitewater"] =
        json!({ "limit": MAX_WHITEWATER, "speed": 0.5, "lifetime": 0.5 });
    run_and_check(&scene, |stats, run| {
        let count = max_abs(stats.iter().map(|frame| frame.particles["whitewater"].count as f64));
        at_most("the count of whitewater", count, MAX_WHITEWATER.into())?;
        if count < 1.0 {
            return Err("no whitewater was made".to_owned());
        }

        let positions = run.positions("whitewater");
        let outside = positions.iter().filter(|&&x| !run.contains(x, -1e-6)).count();
        at_most("the count outside the tank", outside as f64, 0.0)?;
        let frame = run.frame();
        let depth_in_cells = penetration_depth(run, Linear, &positions) / frame.cell_size();
        at_most("a particle's depth in the solid", depth_in_cells, 0.6)
    })
}

/// Only a run in 3D has a surface mesh.
pub fn the_fine_surface_holds_the_volume(random: &mut Generator) -> Verdict {
    random.make_three_dimensional();
    let sides = random.sides("xz", &[WALLS, WALLS, PERIODIC]);
    let depth = random.uniform(0.5, 0.9);
    let mut scene = random.liquid(1.5, sides, 0.4, depth);
    scene["obstacles"] = json!([random.moving_or_fixed_obstacle(0.1, 0.4)]);
    scene["liquid"]["surface"] = json!(true);
    scene["liquid"]["surface_detail"] = json!(random.pick(&[2, 3]));
    run_and_check(&scene, |_, run| {
        let volume = enclosed_volume(run.frame().surface().unwrap());
        let error = volume / run.stats().liquid_volume - 1.0;
        at_most("the error in the surface's volume", error.abs(), 0.02)
    })
}
