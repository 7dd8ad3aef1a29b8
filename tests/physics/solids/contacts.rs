//! Free bodies that touch the walls, obstacles and each other.

use std::f64::consts::PI;

use fastrand::Rng;

use super::scenes::{body_position, free_box, pool};
use crate::support::*;

#[test]
fn heavy_bodies_rest_on_the_floor_on_obstacles_and_on_each_other() {
    let cell_size = 1.0 / 48.0;
    for has_liquid in [true, false] {
        let on_floor = free_box(&[0.15, 0.06], &[0.25, 0.3], 10.0, 8000.0);
        let on_first_body = free_box(&[0.08, 0.05], &[0.25, 0.6], 0.0, 8000.0);
        let on_ledge = free_box(&[0.07, 0.07], &[0.75, 0.7], 0.0, 8000.0);
        let ledge = json!({ "shape": block(&[0.55, -1.0], &[0.95, 0.2]) });
        let mut scene = pool(2, 48, json!([on_floor, on_first_body, on_ledge, ledge]));
        if !has_liquid {
            scene["liquid"] = Value::Null;
        }
        let stats = Run::new(&scene).advance(120);
        for (body, resting_height) in [(0, 0.06), (1, 0.17), (2, 0.27)] {
            let gaps: Vec<_> = stats
                .iter()
                .map(|frame| (body_position(frame, body).y - resting_height) / cell_size)
                .collect();
            let final_gap = gaps[119];
            let creep = final_gap - gaps[90];
            let min_gap = minimum(gaps);
            println!(
                "body {body} rests {final_gap:.3} cells up, came as low as {min_gap:.3}, \
                 and moves {creep:.4} in the last second"
            );
            assert!((0.0..0.2).contains(&final_gap));
            assert!(min_gap > -0.15);
            assert!(creep.abs() < 0.01);
        }
    }
}

/// The fluid weakens a contact impulse far more in one direction than in another. That anisotropy
/// must not give the bodies energy.
#[test]
fn bodies_that_land_on_each_other_in_a_gas_come_to_rest() {
    let lower = free_box(&[0.1, 0.12], &[0.494, 0.29], 0.0, 2.4);
    let upper = free_box(&[0.1, 0.12], &[0.546, 0.554], 0.0, 2.4);
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 156, "sides": { "y+": "open" } },
        "time": { "cfl": 4, "fps": 12 },
        "obstacles": [lower, upper]
    }));
    let stats = run.advance(30);
    let speed = top_speed(&stats);
    println!("the top speed is {speed:.1} m/s");
    assert!(speed < 10.0);
    assert_eq!(run.warnings(), "");
    // The lower body stays upright. The upper body topples off, and ends on its side.
    for frame in &stats[26..] {
        assert!((body_position(frame, 0).y - 0.12).abs() < 0.002);
        assert!((body_position(frame, 1).y - 0.1).abs() < 0.002);
    }
}

#[test]
fn a_body_that_starts_in_the_floor_is_eased_out_with_a_warning() {
    let body = free_box(&[0.15, 0.1], &[0.5, 0.06], 0.0, 2000.0);
    let mut run = Run::new(&pool(2, 64, json!([body])));
    let stats = run.advance(120);
    let height = body_position(&stats[119], 0).y;
    let speed = top_speed(&stats);
    println!("it ends at {height:.4} m; the top speed is {speed:.2} m/s");
    assert!(run.warnings().contains("\"obstacle 0\" is 0.04"));
    assert!((height - 0.1).abs() < 0.003);
    assert!(speed < 1.0);
}

#[test]
fn a_light_ball_that_a_heavy_one_wedges_against_a_post_throws_neither() {
    let post =
        json!({ "cylinder": { "from": [0.779, 0.444], "to": [0.56, 0.365], "radius": 0.0758 } });
    // The gas can get no more energy than the heavy ball gives by falling to the floor, and the
    // light ball by rising to the lid. Each term is |density ratio − 1| · area · distance.
    let potential_energy = GRAVITY * (7.0 * 0.0697 * 0.555 + 0.9 * 0.0475 * 0.586);
    for (shift, fps) in [(0.0, 24), (0.012, 24), (0.002, 240), (0.012, 240)] {
        let mut run = Run::new(&json!({
            "domain": { "size": [1.5, 1], "resolution": 78 },
            "time": { "fps": fps },
            "obstacles": [
                { "shape": sphere(&[1.084 + shift, 0.704], 0.149), "density": 9.6 },
                { "shape": sphere(&[0.924, 0.291], 0.123), "density": 0.12 },
                { "shape": post }
            ]
        }));
        let energy = max_kinetic_energy(&run.advance(fps));
        println!("the gas gets an energy of {energy:.2}");
        assert!(energy < potential_energy);
    }
}

/// A free body in a unit box of gas.
struct RandomBody {
    obstacle: Value,
    /// The energy that the body releases by reaching the floor or the lid, over the gas's density.
    potential_energy: f64,
}

/// A square or a disk near a point, of 0.01 to 50 times the gas's density.
fn random_body(random: &mut Rng, near: [f64; 2]) -> RandomBody {
    const GAS_DENSITY: f64 = 1.2;
    let x = near[0] + 0.2 * (random.f64() - 0.5);
    let y = near[1];
    let half_size = 0.07 + 0.03 * random.f64();
    let density_ratio = 0.01 * 5000_f64.powf(random.f64());
    let density = GAS_DENSITY * density_ratio;
    let is_square = random.bool();
    let obstacle = if is_square {
        free_box(&[half_size; 2], &[x, y], 90.0 * random.f64(), density)
    } else {
        json!({ "shape": sphere(&[x, y], half_size), "density": density })
    };
    let area = if is_square { 4.0 * half_size * half_size } else { PI * half_size * half_size };
    let sinks = density_ratio > 1.0;
    let travel = if sinks { y - half_size } else { 1.0 - y - half_size };
    RandomBody { obstacle, potential_energy: GRAVITY * area * (density_ratio - 1.0).abs() * travel }
}

#[test]
fn bodies_in_a_closed_box_give_the_gas_no_more_energy_than_they_had() {
    for seed in 0..24 {
        let mut random = Rng::with_seed(seed);
        let mut obstacles = Vec::new();
        let mut potential_energy = 0.0;
        for near in [[0.45, 0.2], [0.5, 0.5], [0.55, 0.8]] {
            let body = random_body(&mut random, near);
            obstacles.push(body.obstacle);
            potential_energy += body.potential_energy;
        }
        let fps = [12, 24, 120][seed as usize % 3];
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1], "resolution": random.u32(32..64) },
            "time": { "fps": fps },
            "solver": { "order": random.u32(1..=2) },
            "obstacles": obstacles
        }));
        let energy = max_kinetic_energy(&run.advance(2 * fps));
        assert!(energy < potential_energy, "seed {seed}: {energy} of {potential_energy}");
    }
}
