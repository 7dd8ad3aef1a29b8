//! Laws for moving solids, deforming meshes and free bodies.

use std::f64::consts::TAU;

use curlflow::scene::Interpolation::CurlFlow;
use curlflow::simulation::Stats;
use tempfile::TempDir;

use super::check::{Verdict, at_most, run_and_check};
use super::generator::Generator;
use crate::support::*;

/// A box that is half full of liquid, or as often a gas with tracers, for 2 s.
fn fluid_with_particles(random: &mut Generator, sides: Value) -> Value {
    let is_liquid = random.pick(&[true, false]);
    if is_liquid {
        return random.liquid(2.0, sides, 1.0, 0.5);
    }
    let mut scene = random.gas(2.0, sides);
    scene["tracers"] = json!([{ "count": 3000 }]);
    scene
}

/// No particle may end inside a solid, and few may ever have met one. Those are the particles that
/// a solid traps against a wall or between its own parts, in a film that is a small part of the fluid.
fn particles_stay_out(stats: &[Stats], run: &mut Run) -> Verdict {
    for (name, set) in &stats.last().unwrap().particles {
        let per_particle = set.collisions as f64 / stats[0].particles[name].count as f64;
        at_most("the collisions of a particle", per_particle, 0.05)?;
        let positions = run.positions(name);
        let depth = penetration_depth(run, CurlFlow, &positions);
        at_most("a particle's depth in the solid", depth, 1e-5)?;
    }
    Ok(())
}

/// The liquid must end within 0.5% of its volume. The change is absolute, so that a gas passes too.
fn liquid_keeps_its_volume(stats: &[Stats]) -> Verdict {
    let initial_volume = stats[0].liquid_volume;
    let change = stats.last().unwrap().liquid_volume - initial_volume;
    at_most("the change of volume", change.abs(), 0.005 * initial_volume)
}

pub fn a_moving_solid_keeps_particles_out_and_throws_nothing(random: &mut Generator) -> Verdict {
    let mut scene = fluid_with_particles(random, json!({ "y+": "open" }));
    scene["obstacles"] = json!([random.moving_obstacle()]);
    run_and_check(&scene, |stats, run| {
        at_most("the top speed", top_speed(stats), 8.0)?;
        particles_stay_out(stats, run)
    })
}

/// Two lobes that stretch, bend and pass through each other. Their meshes are written to `folder`.
fn deforming_lobes(random: &mut Generator, folder: &TempDir) -> Value {
    let height = random.uniform(0.4, 0.6);
    let centre = point(&random.vector([0.5, height, 0.5]));
    let bend = random.uniform(0.0, 0.1);
    let stretch = random.uniform(0.0, 0.4);
    let pose = |frame: u32| {
        let swing = (TAU * f64::from(frame) / 12.0).sin();
        // The scaling keeps the lobe's volume.
        let elongation = 1.0 + stretch * swing;
        let scale = DVec3::new(elongation, 1.0 / elongation, 1.0);
        uv_sphere_obj(8, |x| {
            let sway = DVec3::X * swing * (0.15 + bend * x.y * x.y);
            centre + 0.14 * x * scale + sway
        })
    };
    let mut first = mesh_sequence(folder, (0..12).map(pose));
    first["mesh"]["loop"] = json!(true);
    first["mesh"]["fps"] = json!(6);
    let mut second = first.clone();
    second["mesh"]["speed"] = json!(random.uniform(0.3, 1.5));
    json!({ "union": [first, second] })
}

pub fn a_deforming_mesh_keeps_particles_out_and_the_volume(random: &mut Generator) -> Verdict {
    let folder = tempfile::tempdir().unwrap();
    let sides = random.pick(&[json!({}), json!({ "y+": "open" })]);
    let mut scene = fluid_with_particles(random, sides);
    scene["obstacles"] = json!([{ "shape": deforming_lobes(random, &folder) }]);
    run_and_check(&scene, |stats, run| {
        at_most("the top speed", top_speed(stats), 8.0)?;
        liquid_keeps_its_volume(stats)?;
        particles_stay_out(stats, run)
    })
}

/// A free box or ball at some x, with a density between 10 and about 8000 kg/m³.
fn free_body(random: &mut Generator, x: f64, is_viscous: bool) -> Value {
    let half_size = random.uniform_triple(0.08, 0.13);
    let ball = sphere(&random.vector([0.0; 3]), half_size[0]);
    let shape = random.pick(&[random.centred_box(half_size), ball]);
    let height = random.uniform(0.3, 0.7);
    json!({
        "shape": {
            "transform": {
                "shape": shape,
                "rotate": random.rotation(),
                "translate": random.vector([x, height, 0.5])
            }
        },
        "density": 10f64.powf(random.uniform(1.0, 3.9)),
        "no_slip": is_viscous && random.pick(&[true, false])
    })
}

fn bodies_stay_slow_and_inside(stats: &[Stats], dimension: usize) -> Verdict {
    // No body can outrun a fall through the tank by much. One that rises can at most swap places
    // with the liquid.
    let fall_speed = (2.0 * GRAVITY).sqrt();
    let frame_time = stats[1].time;
    for [before, after] in stats.array_windows() {
        for (earlier, later) in before.obstacles.values().zip(after.obstacles.values()) {
            let from = DVec3::from(earlier.position);
            let to = DVec3::from(later.position);
            at_most("a body's speed", from.distance(to) / frame_time, 1.5 * fall_speed)?;
            // The smallest body touches a wall when its centre is 0.42 m from the middle.
            let offset = max_abs((0..dimension).map(|axis| to[axis] - 0.5));
            at_most("a body's distance from the middle", offset, 0.43)?;
        }
    }
    Ok(())
}

pub fn free_bodies_gain_no_energy_and_stay_in_the_tank(random: &mut Generator) -> Verdict {
    let depth = random.uniform(0.25, 0.5);
    let is_liquid = random.pick(&[true, true, false]);
    let mut scene = if is_liquid {
        random.liquid(4.0, json!({}), 1.0, depth)
    } else {
        random.gas(2.0, json!({}))
    };
    let is_viscous = scene["flow"]["viscosity"] != 0.0;
    scene["obstacles"] =
        json!([free_body(random, 0.25, is_viscous), free_body(random, 0.75, is_viscous)]);
    run_and_check(&scene, |stats, run| {
        bodies_stay_slow_and_inside(stats, run.dimension())?;
        // The statistics leave out the bodies' own motion, which can only add to this.
        let lowest = minimum(stats.iter().map(|frame| frame.potential_energy));
        let highest = stats.iter().map(total_energy).fold(f64::MIN, f64::max);
        let gain = (highest - total_energy(&stats[0])) / (stats[0].potential_energy - lowest);
        at_most("the gain in energy, over what the bodies release", gain, 0.05)?;
        // Bodies that sink into a wall or into each other take up less of the domain.
        let loss = 1.0 - stats.last().unwrap().solid_volume / stats[0].solid_volume;
        at_most("the bodies' loss of volume", loss, 0.2)?;
        liquid_keeps_its_volume(stats)
    })
}
