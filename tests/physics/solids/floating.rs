//! The forces between a free body and the fluid.

use curlflow::scene::Interpolation::CurlFlow;
use curlflow::simulation::Stats;
use glam::DQuat;

use super::scenes::{body_position, free_box, pool};
use crate::support::*;

#[test]
fn boxes_float_at_their_draught() {
    for (dimension, resolution) in [(2, 64), (3, 32)] {
        for density_ratio in [0.1, 0.5, 0.9] {
            // The box is 0.2 m high and 0.44 m wide.
            let half_size = &[0.22, 0.1, 0.22][..dimension];
            let centre = &[0.5, 0.58 - 0.1 * density_ratio, 0.5][..dimension];
            let body = free_box(half_size, centre, 0.0, 1000.0 * density_ratio);
            let stats = Run::new(&pool(dimension, resolution, json!([body]))).advance(150);

            let exact_draught = density_ratio * 0.2;
            let displaced_volume = exact_draught * 0.44f64.powi(dimension as i32 - 1);
            let error_in_cells = |frame: &Stats| {
                // The tank's floor has unit area, so the level equals the volume below it.
                let level = frame.liquid_volume + displaced_volume;
                let bottom = body_position(frame, 0).y - 0.1;
                (level - bottom - exact_draught) * resolution as f64
            };
            let error = mean(stats[90..].iter().map(error_in_cells));
            println!(
                "{dimension}D, density ratio {density_ratio}: \
                 the draught is off by {error:.2} cells"
            );
            assert!(error.abs() < 0.25);
        }
    }
}

/// The whole degrees by which a box of half the liquid's density heels, 6 s after starting at 4°.
fn final_heel(half_size: [f64; 2]) -> f64 {
    let body = free_box(&half_size, &[0.5, 0.5], 4.0, 500.0);
    let mut run = Run::new(&pool(2, 64, json!([body])));
    let centre = body_position(&run.stats_after(180), 0);
    // The box's inscribed circle touches its surface along the normal of the widest face, so the
    // signed distance on that circle peaks at the angle of heel.
    let angles: Vec<_> = (-45..45).map(f64::from).collect();
    let circle: Vec<_> = angles
        .iter()
        .map(|angle| centre + DQuat::from_rotation_z(angle.to_radians()) * DVec3::Y * half_size[1])
        .collect();
    let distances = run.distances(CurlFlow, &circle);
    let peak = (0..angles.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b])).unwrap();
    let heel = angles[peak].abs();
    println!("{half_size:?} heels by {heel}°");
    heel
}

/// At half the liquid's density, a square floats stably at 45° and a plank floats flat.
#[test]
fn a_square_heels_and_a_plank_rights_itself() {
    assert!(final_heel([0.12, 0.12]) >= 38.0);
    assert!(final_heel([0.25, 0.06]) <= 3.0);
}

#[test]
fn a_sphere_sets_off_with_an_added_mass_of_half() {
    for density_ratio in [0.01, 0.5, 3.0] {
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1.25, 1], "resolution": 100 },
            "time": { "fps": 200 },
            "obstacles": [
                { "shape": sphere(&[0.5, 0.5, 0.5], 0.1), "density": 1000.0 * density_ratio }
            ],
            "liquid": { "volumes": [block(&[0.0; 3], &[1.0; 3])] }
        }));
        let heights: Vec<_> =
            run.advance(3).iter().map(|frame| body_position(frame, 0).y).collect();
        let acceleration = (heights[2] - 2.0 * heights[1] + heights[0]) * 200.0 * 200.0;
        // Buoyancy less weight accelerates the body and half of the liquid that it displaces.
        let exact = GRAVITY * (1.0 - density_ratio) / (density_ratio + 0.5);
        let error = acceleration / exact - 1.0;
        println!("density ratio {density_ratio}: the acceleration is off by {error:.3}");
        assert!(error.abs() < 0.05);
    }
}

#[test]
fn a_very_light_body_stays_afloat_and_calm() {
    let radius = 0.12;
    for (no_slip, viscosity) in [(false, 0.0), (true, 0.01)] {
        let shape = sphere(&[0.45, 0.55], radius);
        let mut scene = pool(2, 48, json!([{ "shape": shape, "density": 10, "no_slip": no_slip }]));
        scene["flow"]["viscosity"] = json!(viscosity);
        let stats = Run::new(&scene).advance(300);
        let settled = &stats[200..];
        // The tank's floor has unit area, so the level equals the liquid's volume.
        let gap = max_abs(
            settled.iter().map(|frame| body_position(frame, 0).y - radius - frame.liquid_volume),
        );
        let speed = top_speed(settled);
        println!(
            "its bottom is within {gap:.3} m of the level, and the top speed is {speed:.2} m/s"
        );
        assert!(gap < 0.04);
        // Without viscosity the waves from its release never die down. They must stay slower than a
        // fall through half its radius.
        let limit = if viscosity > 0.0 { 0.05 } else { (GRAVITY * radius).sqrt() };
        assert!(speed < limit);
    }
}

#[test]
fn a_thrown_body_flies_on_a_parabola_through_thin_gas() {
    let mut run = Run::new(&json!({
        "domain": { "size": [2, 1], "resolution": 64, "sides": { "y+": "open" } },
        "time": { "fps": 10, "steps_per_frame": 50 },
        "flow": { "density": 1e-3 },
        "obstacles": [{ "shape": sphere(&[0.3, 0.3], 0.1), "density": 1000, "velocity": [2, 3] }]
    }));
    let position = body_position(&run.stats_after(5), 0);
    // x₀ + v t + g t² / 2, at t = 0.5 s.
    let exact = DVec3::new(1.3, 1.8 - GRAVITY / 8.0, 0.0);
    assert!(position.distance(exact) < 0.003, "{position}");
}
