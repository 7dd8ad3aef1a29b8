//! Meshes that deform.

use std::f64::consts::PI;

use curlflow::scene::Interpolation::CurlFlow;
use glam::DQuat;

use crate::support::*;

#[test]
fn a_rigid_motion_as_a_sequence_gives_the_flow_of_its_keyframes() {
    let (folder, middle) = (tempfile::tempdir().unwrap(), DVec3::new(0.4, 0.5, 0.5));
    let pose = |frame: usize| {
        let (turn, shift) = (
            DQuat::from_rotation_z((2.0 * frame as f64).to_radians()),
            DVec3::X * 0.01 * frame as f64,
        );
        globe(16, |x| middle + shift + turn * (x * DVec3::new(0.22, 0.13, 0.16)))
    };
    let played = json!({ "shape": sequence(&folder, (0..=12).map(pose)) });
    let keyframes =
        json!([{ "time": 0 }, { "time": 0.4, "translate": [0.12, 0, 0], "rotate": [0, 0, 24] }]);
    let keyed = json!({ "shape": { "mesh": { "path": folder.path().join("pose_000.obj") } }, "motion": { "keyframes": keyframes } });
    let [mut played, mut keyed] = [played, keyed].map(|obstacle| {
        Run::new(
            &json!({ "domain": { "size": [1, 1, 1], "resolution": 40 }, "obstacles": [obstacle] }),
        )
    });
    let energies = [&mut played, &mut keyed].map(|run| run.advance(10)[9].kinetic_energy);
    let points = keyed.random_points(5000);
    let (ours, theirs) = (played.probe(CurlFlow, &points), keyed.probe(CurlFlow, &points));
    let pairs = || {
        ours.iter()
            .zip(&theirs)
            .filter(|(_, probe)| probe.distance > 0.0)
            .map(|(a, b)| [a, b].map(|probe| DVec3::from(probe.velocity)))
    };
    let error = rms(pairs().map(|[a, b]| a.distance(b))) / rms(pairs().map(|[_, b]| b.length()));
    println!(
        "the velocities differ by {error:.4}, and the energies by {:.4}",
        energies[0] / energies[1] - 1.0
    );
    assert!(error < 0.02 && (energies[0] / energies[1] - 1.0).abs() < 0.02);
}

#[test]
fn a_swelling_sphere_pushes_out_its_flux() {
    // The second sequence has other triangles in every file.
    for rings in [|_: usize| 40usize, |frame: usize| 40 + frame % 3] {
        let folder = tempfile::tempdir().unwrap();
        let shape = sequence(
            &folder,
            (0..=10).map(|frame| globe(rings(frame), |x| 0.5 + x * (0.18 + 0.005 * frame as f64))),
        );
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1, 1], "resolution": 40, "sides": { "y+": "open" } },
            "obstacles": [{ "shape": shape }], "tracers": [{ "name": "dust", "count": 50_000 }]
        }));
        for frame in 1..=8 {
            let collisions = run.advance(1)[0].particles["dust"].collisions;
            let state = run.simulation.frame();
            let flux =
                f64::from(state.velocity(1).unwrap().slice(ndarray::s![.., -1, ..]).sum()) / 1600.0;
            let error = flux / (4.0 * PI * (0.18 + 0.005 * f64::from(frame)).powi(2) * 0.15) - 1.0;
            println!("frame {frame}: the flux is off by {error:.4}");
            assert!(error.abs() < 0.02 && collisions == 0);
        }
    }
}

#[test]
fn a_creature_walks_through_tracers_and_wades_through_a_pool() {
    let dust = r#"tracers=[{"name": "dust", "count": 200000}]"#;
    let mut run = Run::example("creature", &["domain.resolution=64", dust, "smoke=null"]);
    let collisions = run.advance(45)[44].particles["dust"].collisions;
    let deepest = run.distances(CurlFlow, &run.positions("dust")).into_iter().fold(0.0, f64::min);
    println!("{collisions} of 200,000 tracers collide");
    assert!(collisions <= 20 && deepest == 0.0);

    let pool = r#"liquid={"volumes": [{"box": {"min": [0, 0, 0], "max": [2, 0.25, 1]}}]}"#;
    let mut run = Run::example("creature", &["domain.resolution=56", "smoke=null", pool]);
    let volume = run.stats().liquid_volume;
    let change = largest(run.advance(60).iter().map(|frame| frame.liquid_volume / volume - 1.0));
    println!("the pool's volume changes by at most {change:.4}");
    assert!(change < 0.02);
}

#[test]
fn a_propeller_turns_about_its_pivot() {
    let blade = |degrees: i32| json!({ "transform": { "shape": block(&[0.0, -0.04], &[0.3, 0.04]), "rotate": degrees, "translate": [0.5, 0.5] } });
    let motion =
        json!({ "pivot": [0.5, 0.5], "keyframes": [{ "time": 0 }, { "time": 1, "rotate": 360 }] });
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 48 }, "time": { "fps": 3 },
        "obstacles": [{ "name": "propeller", "shape": { "union": ([0, 120, 240].map(blade)) }, "motion": motion }]
    }));
    let before = run.simulation.frame().solid_fraction().to_owned();
    assert_eq!(run.advance(1)[0].obstacles["propeller"].position, [0.5, 0.5, 0.0]);
    assert!(
        largest((before - run.simulation.frame().solid_fraction()).iter().map(|&gap| gap.into()))
            < 1e-3
    );
}

#[test]
fn a_solid_that_enters_a_closed_box_is_told_which_side_to_open() {
    let keyframes = json!([{ "time": 0 }, { "time": 1, "translate": [-0.7, 0] }]);
    let mut scene = json!({
        "domain": { "size": [1, 1], "resolution": 32 },
        "obstacles": [{ "shape": sphere(&[1.2, 0.5], 0.15), "motion": { "keyframes": keyframes } }]
    });
    let mut run = Run::new(&scene);
    let error = (0..30).find_map(|_| run.simulation.advance().err()).unwrap().to_string();
    assert!(error.contains(r#"set domain.sides.x+ to "open""#), "{error}");
    scene["domain"]["sides"] = json!({ "x+": "open" });
    assert!(Run::new(&scene).advance(30)[29].solid_volume > 0.069);
}

#[test]
fn z_up_is_y_up_turned() {
    for fluid in ["smoke", "liquid"] {
        let [along_y, along_z] = [
            ("y", [0.4, 0.3, 0.5], [1.0, 1.5, 1.0]),
            ("z", [0.4, 0.5, 0.3], [1.0, 1.0, 1.5]),
        ]
        .map(|(up, centre, size)| {
            let ball = sphere(&centre, 0.2);
            let content = if fluid == "smoke" {
                json!({ "sources": [{ "shape": ball }] })
            } else {
                json!({ "volumes": [ball] })
            };
            let mut run = Run::new(
                &json!({ "domain": { "size": size, "resolution": 36, "up": up }, fluid: content }),
            );
            run.advance(3);
            run.velocities(CurlFlow, &[centre.into()])[0]
        });
        assert!(
            along_y.y.abs() > 0.2
                && (along_z.z / along_y.y - 1.0).abs() < 0.01
                && along_z.y.abs() < 0.01,
            "{along_y} {along_z}"
        );
    }
}
