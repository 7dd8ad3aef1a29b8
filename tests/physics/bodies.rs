//! Free bodies, which the fluid and gravity move.

use curlflow::scene::Interpolation::CurlFlow;
use curlflow::simulation::Stats;

use crate::support::*;

/// A tank 1 m wide and high, half full, with viscosity enough to calm its waves.
fn pool(dimension: usize, cells: usize, bodies: Value) -> Value {
    json!({
        "domain": { "size": vec![1; dimension], "resolution": cells }, "obstacles": bodies, "flow": { "viscosity": 0.005 },
        "liquid": { "volumes": [block(&vec![0.0; dimension], &[1.0, 0.5, 1.0][..dimension])], "surface": false }
    })
}

fn brick(half: &[f64], centre: &[f64], degrees: f64, density: f64) -> Value {
    let shape = block(&half.iter().map(|x| -x).collect::<Vec<_>>(), half);
    json!({ "shape": { "transform": { "shape": shape, "rotate": [0.0, 0.0, degrees], "translate": centre } }, "density": density })
}

fn height(stats: &Stats, body: usize) -> f64 {
    stats.obstacles[&format!("obstacle {body}")].position[1]
}

#[test]
fn boxes_float_at_their_draught() {
    for (dimension, cells) in [(2, 64), (3, 32)] {
        for ratio in [0.1, 0.5, 0.9] {
            let body = brick(
                &[0.22, 0.1, 0.22][..dimension],
                &[0.5, 0.58 - 0.1 * ratio, 0.5][..dimension],
                0.0,
                1000.0 * ratio,
            );
            let stats = Run::new(&pool(dimension, cells, json!([body]))).advance(150);
            // The level is what the liquid and the part that the body displaces fill.
            let error = |frame: &Stats| {
                let level = frame.liquid_volume + ratio * 0.2 * 0.44f64.powi(dimension as i32 - 1);
                (level - (height(frame, 0) - 0.1) - 0.2 * ratio) * cells as f64
            };
            let error = mean(stats[90..].iter().map(error));
            println!("{dimension}D, density ratio {ratio}: the draught is off by {error:.2} cells");
            assert!(error.abs() < 0.25);
        }
    }
}

#[test]
fn a_square_heels_and_a_plank_rights_itself() {
    for (half, upright) in [([0.12, 0.12], false), ([0.25, 0.06], true)] {
        let mut run = Run::new(&pool(2, 64, json!([brick(&half, &[0.5, 0.5], 4.0, 500.0)])));
        let centre = DVec3::from(run.advance(180)[179].obstacles["obstacle 0"].position);
        // The surface is nearest to the centre along the normal of the widest face.
        let degrees: Vec<_> = (-45..45).map(f64::from).collect();
        let probes: Vec<_> = degrees
            .iter()
            .map(|angle| {
                centre + glam::DQuat::from_rotation_z(angle.to_radians()) * DVec3::Y * half[1]
            })
            .collect();
        let heel = run
            .distances(CurlFlow, &probes)
            .into_iter()
            .zip(degrees)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap()
            .1
            .abs();
        println!("{half:?} heels by {heel}°");
        assert!(if upright { heel <= 3.0 } else { heel >= 38.0 });
    }
}

#[test]
fn a_sphere_sets_off_with_an_added_mass_of_half() {
    for ratio in [0.01, 0.5, 3.0] {
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1.25, 1], "resolution": 100 }, "time": { "fps": 200 },
            "obstacles": [{ "shape": sphere(&[0.5, 0.5, 0.5], 0.1), "density": 1000.0 * ratio }],
            "liquid": { "volumes": [block(&[0.0; 3], &[1.0; 3])] }
        }));
        let stats = run.advance(3);
        let acceleration = (height(&stats[2], 0) - 2.0 * height(&stats[1], 0)
            + height(&stats[0], 0))
            * 200.0
            * 200.0;
        let error = acceleration / (9.81 * (1.0 - ratio) / (ratio + 0.5)) - 1.0;
        println!("density ratio {ratio}: the acceleration is off by {error:.3}");
        assert!(error.abs() < 0.05);
    }
}

#[test]
fn a_very_light_body_stays_afloat_and_calm() {
    for no_slip in [false, true] {
        let mut scene = pool(
            2,
            48,
            json!([{ "shape": sphere(&[0.45, 0.55], 0.12), "density": 10, "no_slip": no_slip }]),
        );
        scene["flow"]["viscosity"] = json!(if no_slip { 0.01 } else { 0.0 });
        let stats = Run::new(&scene).advance(300);
        let heights =
            stats[200..].iter().map(|frame| height(frame, 0) - 0.12 - frame.liquid_volume);
        let (gap, speed) = (largest(heights), top_speed(&stats[200..]));
        println!(
            "its bottom is within {gap:.3} m of the level, and the top speed is {speed:.2} m/s"
        );
        assert!(gap < 0.04 && speed < 0.5);
    }
}

#[test]
fn heavy_bodies_rest_on_the_floor_on_obstacles_and_on_each_other() {
    let cell = 1.0 / 48.0;
    for is_liquid in [true, false] {
        let bodies = json!([
            brick(&[0.15, 0.06], &[0.25, 0.3], 10.0, 8000.0), brick(&[0.08, 0.05], &[0.25, 0.6], 0.0, 8000.0),
            brick(&[0.07, 0.07], &[0.75, 0.7], 0.0, 8000.0), { "shape": block(&[0.55, -1.0], &[0.95, 0.2]) }
        ]);
        let mut scene = pool(2, 48, bodies);
        if !is_liquid {
            scene["liquid"] = Value::Null;
        }
        let stats = Run::new(&scene).advance(120);
        for (body, resting) in [(0, 0.06), (1, 0.17), (2, 0.27)] {
            let gaps: Vec<_> =
                stats.iter().map(|frame| (height(frame, body) - resting) / cell).collect();
            let (lowest, creep) =
                (gaps.iter().copied().fold(f64::MAX, f64::min), gaps[119] - gaps[90]);
            println!(
                "body {body} rests {:.3} cells up, came as low as {lowest:.3}, and moves {creep:.4} in the last second",
                gaps[119]
            );
            assert!((0.0..0.2).contains(&gaps[119]) && lowest > -0.15 && creep.abs() < 0.01);
        }
    }
}

#[test]
fn a_thrown_body_flies_on_a_parabola_through_thin_gas() {
    let mut run = Run::new(&json!({
        "domain": { "size": [2, 1], "resolution": 64, "sides": { "y+": "open" } }, "time": { "fps": 10, "steps_per_frame": 50 }, "flow": { "density": 1e-3 },
        "obstacles": [{ "shape": sphere(&[0.3, 0.3], 0.1), "density": 1000, "velocity": [2, 3] }]
    }));
    let end = DVec3::from(run.advance(5)[4].obstacles["obstacle 0"].position);
    assert!(end.distance(DVec3::new(1.3, 1.8 - 9.81 / 8.0, 0.0)) < 0.003, "{end}");
}

/// The fluid weakens an impulse by far more in one direction than in another, which must not feed the bodies.
#[test]
fn bodies_that_land_on_each_other_in_a_gas_come_to_rest() {
    let bodies =
        [[0.494, 0.29], [0.546, 0.554]].map(|centre| brick(&[0.1, 0.12], &centre, 0.0, 2.4));
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 156, "sides": { "y+": "open" } },
        "time": { "cfl": 4, "fps": 12 }, "obstacles": bodies
    }));
    let stats = run.advance(30);
    println!("the top speed is {:.1} m/s", top_speed(&stats));
    assert!(top_speed(&stats) < 10.0 && run.warnings().is_empty());
    // The upper one topples off, and ends on its side.
    for (body, half) in [0.12, 0.1].into_iter().enumerate() {
        assert!(stats[26..].iter().all(|frame| (height(frame, body) - half).abs() < 0.002));
    }
}

#[test]
fn a_body_that_starts_in_the_floor_is_eased_out_with_a_warning() {
    let mut run = Run::new(&pool(2, 64, json!([brick(&[0.15, 0.1], &[0.5, 0.06], 0.0, 2000.0)])));
    let stats = run.advance(120);
    println!(
        "it ends at {:.4} m; the top speed is {:.2} m/s",
        height(&stats[119], 0),
        top_speed(&stats)
    );
    assert!(run.warnings().contains("\"obstacle 0\" is 0.04"));
    assert!((height(&stats[119], 0) - 0.1).abs() < 0.003 && top_speed(&stats) < 1.0);
}

#[test]
fn a_light_ball_that_a_heavy_one_wedges_against_a_post_throws_neither() {
    let post =
        json!({ "cylinder": { "from": [0.779, 0.444], "to": [0.56, 0.365], "radius": 0.0758 } });
    for (shift, fps) in [(0.0, 24), (0.012, 24), (0.002, 240), (0.012, 240)] {
        let mut run = Run::new(&json!({
            "domain": { "size": [1.5, 1], "resolution": 78 }, "time": { "fps": fps },
            "obstacles": [
                { "shape": sphere(&[1.084 + shift, 0.704], 0.149), "density": 9.6 },
                { "shape": sphere(&[0.924, 0.291], 0.123), "density": 0.12 },
                { "shape": post }
            ]
        }));
        // The gas cannot get more than the one gives by falling to the floor, and the other by rising.
        let energy = largest(run.advance(fps).iter().map(|frame| frame.kinetic_energy));
        println!("the gas gets an energy of {energy:.2}");
        assert!(energy < 9.81 * (7.0 * 0.0697 * 0.555 + 0.9 * 0.0475 * 0.586));
    }
}

#[test]
fn bodies_in_a_closed_box_give_the_gas_no_more_energy_than_they_had() {
    for seed in 0..24 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut bodies, mut potential) = (Vec::new(), 0.0);
        for place in [[0.45, 0.2], [0.5, 0.5], [0.55, 0.8]] {
            let centre = [place[0] + 0.2 * (random.f64() - 0.5), place[1]];
            let (half, ratio) = (0.07 + 0.03 * random.f64(), 0.01 * 5000_f64.powf(random.f64()));
            let (body, area) = if random.bool() {
                (brick(&[half; 2], &centre, 90.0 * random.f64(), 1.2 * ratio), 4.0 * half * half)
            } else {
                let ball = json!({ "shape": sphere(&centre, half), "density": 1.2 * ratio });
                (ball, std::f64::consts::PI * half * half)
            };
            let travel = if ratio > 1.0 { centre[1] } else { 1.0 - centre[1] } - half;
            potential += 9.81 * area * (ratio - 1.0).abs() * travel;
            bodies.push(body);
        }
        let fps = [12, 24, 120][seed as usize % 3];
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1], "resolution": random.u32(32..64) }, "time": { "fps": fps },
            "solver": { "order": random.u32(1..=2) }, "obstacles": bodies
        }));
        let energy = largest(run.advance(2 * fps).iter().map(|frame| frame.kinetic_energy));
        assert!(energy < potential, "seed {seed}: {energy} of {potential}");
    }
}
