//! Meshes that deform.

use std::f64::consts::PI;

use curlflow::scene::Interpolation::CurlFlow;
use glam::DQuat;
use ndarray::s;

use crate::support::*;

/// The OBJ text of an ellipsoid that moves by 0.01 m and turns by 2° in each frame.
fn ellipsoid_pose(frame: usize) -> String {
    let start = DVec3::new(0.4, 0.5, 0.5);
    let semi_axes = DVec3::new(0.22, 0.13, 0.16);
    let rotation = DQuat::from_rotation_z((2.0 * frame as f64).to_radians());
    let shift = DVec3::X * 0.01 * frame as f64;
    uv_sphere_obj(16, |x| start + shift + rotation * (x * semi_axes))
}

#[test]
fn a_rigid_motion_as_a_sequence_gives_the_flow_of_its_keyframes() {
    let folder = tempfile::tempdir().unwrap();
    let domain = json!({ "size": [1, 1, 1], "resolution": 40 });
    let mut sequenced = Run::new(&json!({
        "domain": domain,
        "obstacles": [{ "shape": mesh_sequence(&folder, (0..=12).map(ellipsoid_pose)) }]
    }));
    let mut keyframed = Run::new(&json!({
        "domain": domain,
        "obstacles": [{
            "shape": { "mesh": { "path": folder.path().join("pose_000.obj") } },
            "motion": {
                "keyframes": [
                    { "time": 0 },
                    { "time": 0.4, "translate": [0.12, 0, 0], "rotate": [0, 0, 24] }
                ]
            }
        }]
    }));
    let energy_error =
        sequenced.stats_after(10).kinetic_energy / keyframed.stats_after(10).kinetic_energy - 1.0;

    let points = keyframed.random_points(5000);
    let velocities = sequenced.velocities(CurlFlow, &points);
    let mut differences = Vec::new();
    let mut speeds = Vec::new();
    for (velocity, reference) in velocities.into_iter().zip(keyframed.probe(CurlFlow, &points)) {
        if reference.distance > 0.0 {
            let expected = DVec3::from(reference.velocity);
            differences.push(velocity.distance(expected));
            speeds.push(expected.length());
        }
    }
    let velocity_error = rms(differences) / rms(speeds);
    println!("the velocities differ by {velocity_error:.4}, and the energies by {energy_error:.4}");
    assert!(velocity_error < 0.02);
    assert!(energy_error.abs() < 0.02);
}

#[test]
fn a_swelling_sphere_pushes_out_its_flux() {
    let radius = |frame: usize| 0.18 + 0.005 * frame as f64;
    // 0.005 m in each frame, at 30 frames a second.
    let radial_speed = 0.15;
    for triangles_change in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        let pose = |frame: usize| {
            let rings = if triangles_change { 40 + frame % 3 } else { 40 };
            uv_sphere_obj(rings, |x| 0.5 + x * radius(frame))
        };
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1, 1], "resolution": 40, "sides": { "y+": "open" } },
            "obstacles": [{ "shape": mesh_sequence(&folder, (0..=10).map(pose)) }],
            "tracers": [{ "name": "dust", "count": 50_000 }]
        }));
        for frame in 1..=8 {
            let collisions = run.stats_after(1).particles["dust"].collisions;
            // The open side has 40² faces.
            let sum_on_open_side = run.frame().velocity(1).unwrap().slice(s![.., -1, ..]).sum();
            let flux = f64::from(sum_on_open_side) / 1600.0;
            let error = flux / (4.0 * PI * radius(frame).powi(2) * radial_speed) - 1.0;
            println!("frame {frame}: the flux is off by {error:.4}");
            assert!(error.abs() < 0.02);
            assert_eq!(collisions, 0);
        }
    }
}

#[test]
fn a_creature_walks_through_tracers_and_wades_through_a_pool() {
    let dust = r#"tracers=[{"name": "dust", "count": 200000}]"#;
    let mut run = Run::example("creature", &["domain.resolution=64", dust, "smoke=null"]);
    let collisions = run.stats_after(45).particles["dust"].collisions;
    let positions = run.positions("dust");
    println!("{collisions} of 200,000 tracers collide");
    assert!(collisions <= 20);
    assert_eq!(penetration_depth(&mut run, CurlFlow, &positions), 0.0);

    let pool = r#"liquid={"volumes": [{"box": {"min": [0, 0, 0], "max": [2, 0.25, 1]}}]}"#;
    let mut run = Run::example("creature", &["domain.resolution=56", "smoke=null", pool]);
    let volume = run.stats().liquid_volume;
    let change = max_abs(run.advance(60).iter().map(|frame| frame.liquid_volume / volume - 1.0));
    println!("the pool's volume changes by at most {change:.4}");
    assert!(change < 0.02);
}
