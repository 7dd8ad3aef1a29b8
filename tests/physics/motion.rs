//! Obstacles that move.

use curlflow::scene::Interpolation::CurlFlow;
use curlflow::simulation::{ParticleStats, SimulationError};

use crate::support::*;

fn moving(shape: Value, seconds: f64, key: &str, value: Value) -> Value {
    json!({ "shape": shape, "motion": { "keyframes": [{ "time": 0 }, { "time": seconds, key: value }] } })
}

#[test]
fn tracers_slide_round_moving_solids_and_stay_even() {
    for (dimension, turns) in [(2, false), (2, true), (3, false), (3, true)] {
        let middle = DVec3::new(16.2, 16.1, if dimension == 3 { 16.3 } else { 0.0 });
        let (velocity, spin) = if turns {
            (DVec3::ZERO, DVec3::Z * 0.1)
        } else {
            (DVec3::new(0.4, 0.2, 0.0), DVec3::ZERO)
        };
        let corner =
            |offset: [f64; 3]| (middle + DVec3::from(offset)).to_array()[..dimension].to_vec();
        let obstacle = match turns {
            true => moving(
                block(&corner([-7.0, -3.0, -5.0]), &corner([7.0, 3.0, 5.0])),
                100.0,
                "rotate",
                json!([0, 0, 10f64.to_degrees()]),
            ),
            false => moving(
                sphere(&corner([-4.0, -2.0, 0.0]), 6.0),
                100.0,
                "translate",
                json!([40, 20, 0][..dimension]),
            ),
        };
        let mut run = Run::new(&json!({
            "domain": { "size": vec![32; dimension], "resolution": 32 },
            "time": { "fps": 1 },
            "obstacles": [obstacle],
            "tracers": [{ "name": "dust", "count": 200_000 }],
            "solver": { "tolerance": 1e-6 }
        }));
        let ParticleStats { collisions, retried, shifted, .. } =
            run.advance(20)[19].particles["dust"];
        let surface = run.surface(CurlFlow, 1000);
        let points: Vec<_> = surface.iter().map(|&(x, _)| x).collect();
        let own = |x: DVec3| velocity + spin.cross(x - middle);
        let slips = run
            .velocities(CurlFlow, &points)
            .into_iter()
            .zip(&surface)
            .map(|(u, &(x, normal))| (u - own(x)).dot(normal));
        let leak = largest(slips) / largest(points.iter().map(|&x| own(x).length()));

        // Boxes of 2 cells that are near the solid but clear of it.
        let bins = [16, 16, if dimension == 3 { 16 } else { 1 }];
        let positions = run.positions("dust");
        let centre = |n: usize| {
            DVec3::from_array([n % 16, n / 16 % 16, n / 256].map(|n| 2.0 * n as f64 + 1.0))
        };
        let counts = histogram(&positions, [DVec3::ZERO, run.size()], bins);
        let mut clear =
            run.distances(CurlFlow, &(0..counts.len()).map(centre).collect::<Vec<_>>()).into_iter();
        let spread = dispersion(
            &counts
                .into_iter()
                .filter(|_| (1.75..5.0).contains(&clear.next().unwrap()))
                .collect::<Vec<_>>(),
        );
        let deepest = run.distances(CurlFlow, &positions).into_iter().fold(0.0, f64::min);
        println!(
            "{dimension}D, turning {turns}: leak {leak:.0e}, {collisions} collisions, {retried} retried and {shifted} shifted of 200000, deepest {deepest:.0e}, variance over mean {spread:.2}"
        );
        assert!(meets(leak, "1e-6") && collisions == 0 && spread <= 0.27 && deepest == 0.0);
        // A second-order step places the solid twice, and each time particles beside it keep their clearance.
        assert!(retried < 500 && shifted < 2 * 200_000);
    }
}

#[test]
fn a_sphere_that_sets_off_is_a_fixed_one_seen_from_the_stream() {
    let (cells, ball) = ([64, 40, 40], sphere(&[32.2, 20.1, 20.3], 6.0));
    let mut fixed = Run::new(&tunnel(&cells, std::slice::from_ref(&ball)));
    let mut scene = tunnel(&cells, &[]);
    (scene["domain"]["sides"], scene["flow"]) = (json!({ "x+": "open" }), json!({}));
    scene["obstacles"] = json!([moving(ball, 10.0, "translate", json!([-10, 0, 0]))]);
    let mut moved = Run::new(&scene);
    let mut points: Vec<_> =
        fixed.surface(CurlFlow, 1000).into_iter().map(|(x, normal)| x + 0.05 * normal).collect();
    points.extend(
        fixed
            .random_points(1000)
            .into_iter()
            .filter(|x| x.distance(DVec3::new(32.2, 20.1, 20.3)) > 6.0),
    );
    let gap = largest(
        fixed
            .velocities(CurlFlow, &points)
            .iter()
            .zip(moved.velocities(CurlFlow, &points))
            .map(|(a, b)| a.distance(b + DVec3::X)),
    );
    println!("the two frames differ by at most {gap:.0e} of the speed");
    assert!(gap < 1e-6);
}

#[test]
fn a_plunging_sphere_leaves_the_volume_alone() {
    let mut run = Run::example("splash", &["domain.resolution=32"]);
    let start = run.stats().liquid_volume;
    let change = largest(run.advance(75).iter().map(|stats| stats.liquid_volume / start - 1.0));
    let end = run.stats().liquid_volume / start - 1.0;
    println!(
        "the volume changes by at most {:.2}%, and by {:.2}% in the end",
        100.0 * change,
        100.0 * end
    );
    assert!(change < 0.005 && end.abs() < 0.001);
}

#[test]
fn a_piston_in_a_sealed_box_is_an_error() {
    let piston = |start: f64| {
        let keyframes = json!([{ "time": start }, { "time": 1, "translate": [0.3, 0] }]);
        json!({ "domain": { "size": [1, 0.5], "resolution": 32 }, "obstacles": [{ "shape": block(&[0.3, -1.0], &[0.45, 2.0]), "motion": { "keyframes": keyframes } }] })
    };
    let at_once = Run::try_new(&piston(0.0)).err().unwrap();
    assert!(
        matches!(&at_once, SimulationError::Refused(message) if message.contains("sealed region")),
        "{at_once}"
    );
    let mut run = Run::new(&piston(0.11));
    let later = (0..30).find_map(|_| run.simulation.advance().err()).unwrap();
    assert!(
        matches!(&later, SimulationError::Failed(message) if message.contains("0.1100 s a moving obstacle")),
        "{later}"
    );
}

#[test]
fn a_moving_mesh_is_the_solid_that_it_describes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("octahedron.obj");
    let faces = "f 1 3 5\nf 3 2 5\nf 2 4 5\nf 4 1 5\nf 3 1 6\nf 2 3 6\nf 4 2 6\nf 1 4 6\n";
    std::fs::write(
        &path,
        format!("v 1 0 0\nv -1 0 0\nv 0 1 0\nv 0 -1 0\nv 0 0 1\nv 0 0 -1\n{faces}"),
    )
    .unwrap();
    let shape =
        json!({ "mesh": { "path": path, "fit": { "center": [0.4, 0.5, 0.5], "size": 0.6 } } });
    let keyframes =
        json!([{ "time": 0 }, { "time": 0.1, "translate": [0.2, 0, 0], "rotate": [20, 30, 0] }]);
    let mut run = Run::new(
        &json!({ "domain": { "size": [1, 1, 1], "resolution": 32 }, "obstacles": [{ "shape": shape, "motion": { "keyframes": keyframes } }] }),
    );
    assert!(run.advance(4).iter().all(|stats| (stats.solid_volume / 0.036 - 1.0).abs() < 0.04));
    let tip = DVec3::new(0.6, 0.5, 0.5) + 0.25 * DVec3::new(30f64.to_radians().cos(), 0.0, -0.5);
    assert!(
        matches!(run.distances(CurlFlow, &[tip, DVec3::new(0.2, 0.5, 0.5)])[..], [inside, outside] if inside < 0.0 && outside > 0.1)
    );
}

#[test]
fn solids_that_pass_through_each_other_squeeze_the_pocket_between_them() {
    let cup = json!({ "difference": [block(&[0.5, 0.3], &[0.8, 0.7]), block(&[0.4, 0.45], &[0.6, 0.55])] });
    let motion = json!({ "keyframes": [{ "time": 0 }, { "time": 1, "translate": [0.4, 0] }] });
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 64, "sides": { "y+": "open" } },
        "obstacles": [{ "shape": cup }, { "shape": sphere(&[0.25, 0.5], 0.12), "motion": motion }]
    }));
    let speed = top_speed(&run.advance(30));
    println!("the top speed is {speed:.1} m/s");
    assert!(run.warnings().contains("small pocket") && speed < 4.0);
}
