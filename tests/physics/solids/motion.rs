//! Rigid obstacles that follow keyframes.

use curlflow::scene::Interpolation::CurlFlow;
use curlflow::simulation::{ParticleStats, SimulationError};

use crate::support::*;

/// An obstacle that moves steadily from its place at time 0 to one more keyframe.
fn moving_obstacle(shape: Value, last_keyframe: Value) -> Value {
    json!({ "shape": shape, "motion": { "keyframes": [{ "time": 0 }, last_keyframe] } })
}

/// A moving obstacle in a box of 32 cells of 1 m, and its exact motion.
struct RigidMotion {
    obstacle: Value,
    pivot: DVec3,
    velocity: DVec3,
    angular_velocity: DVec3,
}

impl RigidMotion {
    const PIVOT: [f64; 3] = [16.2, 16.1, 16.3];

    fn translating_sphere(dimension: usize) -> Self {
        let pivot = point(&Self::PIVOT[..dimension]);
        let centre = (pivot + DVec3::new(-4.0, -2.0, 0.0)).to_array();
        let end = json!({ "time": 100.0, "translate": &[40, 20, 0][..dimension] });
        Self {
            obstacle: moving_obstacle(sphere(&centre[..dimension], 6.0), end),
            pivot,
            velocity: DVec3::new(0.4, 0.2, 0.0),
            angular_velocity: DVec3::ZERO,
        }
    }

    fn turning_box(dimension: usize) -> Self {
        let pivot = point(&Self::PIVOT[..dimension]);
        let half_size = DVec3::new(7.0, 3.0, 5.0);
        let min = (pivot - half_size).to_array();
        let max = (pivot + half_size).to_array();
        let end = json!({ "time": 100.0, "rotate": [0, 0, 10f64.to_degrees()] });
        Self {
            obstacle: moving_obstacle(block(&min[..dimension], &max[..dimension]), end),
            pivot,
            velocity: DVec3::ZERO,
            angular_velocity: DVec3::Z * 0.1,
        }
    }

    fn velocity_at(&self, x: DVec3) -> DVec3 {
        self.velocity + self.angular_velocity.cross(x - self.pivot)
    }
}

/// The fluid's largest normal velocity relative to the solid, over the solid's top speed.
fn relative_leak(run: &mut Run, motion: &RigidMotion) -> f64 {
    let surface = surface_points(run, CurlFlow, 1000);
    let positions: Vec<_> = surface.iter().map(|point| point.position).collect();
    let velocities = run.velocities(CurlFlow, &positions);
    let normal_velocities = velocities
        .into_iter()
        .zip(&surface)
        .map(|(u, point)| (u - motion.velocity_at(point.position)).dot(point.normal));
    let solid_speed = max_abs(positions.iter().map(|&x| motion.velocity_at(x).length()));
    max_abs(normal_velocities) / solid_speed
}

/// The dispersion index of points, in the bins of 2 cells that are near the solid but clear of it.
fn dispersion_near_solid(run: &mut Run, points: &[DVec3]) -> f64 {
    let bins = [16, 16, if run.dimension() == 3 { 16 } else { 1 }];
    let counts = histogram(points, DVec3::ZERO, run.size(), bins);
    let bin_centres: Vec<_> = (0..counts.len())
        .map(|bin| [bin % 16, bin / 16 % 16, bin / 256])
        .map(|index| DVec3::from_array(index.map(|n| 2.0 * n as f64 + 1.0)))
        .collect();
    // A bin's corners are √3 cells from its centre.
    let counts_near_solid: Vec<_> = counts
        .into_iter()
        .zip(run.distances(CurlFlow, &bin_centres))
        .filter(|(_, distance)| (1.75..5.0).contains(distance))
        .map(|(count, _)| count)
        .collect();
    dispersion_index(&counts_near_solid)
}

#[test]
fn tracers_slide_round_moving_solids_and_stay_even() {
    const TRACERS: u64 = 200_000;
    for dimension in [2, 3] {
        for (name, motion) in [
            ("translating sphere", RigidMotion::translating_sphere(dimension)),
            ("turning box", RigidMotion::turning_box(dimension)),
        ] {
            let mut run = Run::new(&json!({
                "domain": { "size": vec![32; dimension], "resolution": 32 },
                "time": { "fps": 1 },
                "obstacles": [motion.obstacle],
                "tracers": [{ "name": "dust", "count": TRACERS }],
                "solver": { "tolerance": 1e-6 }
            }));
            let ParticleStats { collisions, retried, shifted, .. } =
                run.stats_after(20).particles["dust"];
            let leak = relative_leak(&mut run, &motion);
            let positions = run.positions("dust");
            let dispersion = dispersion_near_solid(&mut run, &positions);
            let depth = penetration_depth(&mut run, CurlFlow, &positions);
            println!(
                "{dimension}D, {name}: leak {leak:.0e}, {collisions} collisions, \
                 {retried} retried and {shifted} shifted of {TRACERS}, deepest {depth:.0e}, \
                 variance over mean {dispersion:.2}"
            );
            assert!(rounds_within(leak, "1e-6"));
            assert_eq!(collisions, 0);
            assert!(dispersion <= 0.27);
            assert_eq!(depth, 0.0);
            assert!(retried < 500);
            // A second-order step places the solid twice, and each placement shifts the particles
            // beside the solid so that they keep their clearance.
            assert!(shifted < 2 * TRACERS);
        }
    }
}

/// Galilean invariance.
#[test]
fn a_sphere_that_sets_off_is_a_fixed_one_seen_from_the_stream() {
    let cells = [64, 40, 40];
    let centre = [32.2, 20.1, 20.3];
    let radius = 6.0;
    let mut fixed = Run::new(&wind_tunnel(&cells, &[sphere(&centre, radius)]));

    let mut scene = wind_tunnel(&cells, &[]);
    scene["domain"]["sides"] = json!({ "x+": "open" });
    scene["flow"] = json!({});
    let end = json!({ "time": 10.0, "translate": [-10, 0, 0] });
    scene["obstacles"] = json!([moving_obstacle(sphere(&centre, radius), end)]);
    let mut moving = Run::new(&scene);

    let surface = surface_points(&mut fixed, CurlFlow, 1000);
    let mut points: Vec<_> = surface.iter().map(|point| point.offset(0.05)).collect();
    let scatter = fixed.random_points(1000);
    points.extend(scatter.into_iter().filter(|x| x.distance(centre.into()) > radius));

    let in_stream = fixed.velocities(CurlFlow, &points);
    let in_still_gas = moving.velocities(CurlFlow, &points);
    let error = max_abs(in_stream.iter().zip(in_still_gas).map(|(a, b)| a.distance(b + DVec3::X)));
    println!("the two frames differ by at most {error:.0e} of the speed");
    assert!(error < 1e-6);
}

#[test]
fn a_plunging_sphere_leaves_the_volume_alone() {
    let mut run = Run::example("splash", &["domain.resolution=32"]);
    let volume = run.stats().liquid_volume;
    let stats = run.advance(75);
    let max_change = max_abs(stats.iter().map(|frame| frame.liquid_volume / volume - 1.0));
    let final_change = run.stats().liquid_volume / volume - 1.0;
    println!(
        "the volume changes by at most {:.2}%, and by {:.2}% in the end",
        100.0 * max_change,
        100.0 * final_change
    );
    assert!(max_change < 0.005);
    assert!(final_change.abs() < 0.001);
}

/// A piston that divides a closed box in two, and begins to move at a time in seconds.
fn piston(start: f64) -> Value {
    json!({
        "domain": { "size": [1, 0.5], "resolution": 32 },
        "obstacles": [{
            "shape": block(&[0.3, -1.0], &[0.45, 2.0]),
            "motion": { "keyframes": [{ "time": start }, { "time": 1, "translate": [0.3, 0] }] }
        }]
    })
}

#[test]
fn a_piston_in_a_sealed_box_is_an_error() {
    let at_once = Run::try_new(&piston(0.0)).err().unwrap();
    assert!(
        matches!(&at_once, SimulationError::Refused(message) if message.contains("sealed region")),
        "{at_once}"
    );

    let later = Run::new(&piston(0.11)).error_within(30);
    let expected = "0.1100 s a moving obstacle";
    assert!(
        matches!(&later, SimulationError::Failed(message) if message.contains(expected)),
        "{later}"
    );
}

#[test]
fn a_solid_that_enters_a_closed_box_is_told_which_side_to_open() {
    let end = json!({ "time": 1, "translate": [-0.7, 0] });
    let mut scene = json!({
        "domain": { "size": [1, 1], "resolution": 32 },
        "obstacles": [moving_obstacle(sphere(&[1.2, 0.5], 0.15), end)]
    });
    let error = Run::new(&scene).error_within(30).to_string();
    assert!(error.contains(r#"set domain.sides.x+ to "open""#), "{error}");

    // With that side open the whole disk enters. Its area is 0.0707 m².
    scene["domain"]["sides"] = json!({ "x+": "open" });
    assert!(Run::new(&scene).stats_after(30).solid_volume > 0.069);
}

#[test]
fn a_moving_mesh_is_the_solid_that_it_describes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("octahedron.obj");
    let vertices = "v 1 0 0\nv -1 0 0\nv 0 1 0\nv 0 -1 0\nv 0 0 1\nv 0 0 -1\n";
    let faces = "f 1 3 5\nf 3 2 5\nf 2 4 5\nf 4 1 5\nf 3 1 6\nf 2 3 6\nf 4 2 6\nf 1 4 6\n";
    std::fs::write(&path, format!("{vertices}{faces}")).unwrap();
    let shape =
        json!({ "mesh": { "path": path, "fit": { "center": [0.4, 0.5, 0.5], "size": 0.6 } } });
    let end = json!({ "time": 0.1, "translate": [0.2, 0, 0], "rotate": [20, 30, 0] });
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1, 1], "resolution": 32 },
        "obstacles": [moving_obstacle(shape, end)]
    }));
    // 4 r³ / 3, for vertices 0.3 m from the centre.
    let exact_volume = 0.036;
    for stats in run.advance(4) {
        assert!((stats.solid_volume / exact_volume - 1.0).abs() < 0.04);
    }

    let turned_x_axis = DVec3::new(30f64.to_radians().cos(), 0.0, -0.5);
    let inside_tip = DVec3::new(0.6, 0.5, 0.5) + 0.25 * turned_x_axis;
    let vacated = DVec3::new(0.2, 0.5, 0.5);
    let distances = run.distances(CurlFlow, &[inside_tip, vacated]);
    assert!(distances[0] < 0.0);
    assert!(distances[1] > 0.1);
}

fn propeller_blade(degrees: i32) -> Value {
    json!({
        "transform": {
            "shape": block(&[0.0, -0.04], &[0.3, 0.04]),
            "rotate": degrees,
            "translate": [0.5, 0.5]
        }
    })
}

/// A frame is a third of a turn, which carries each blade to where the next one was.
#[test]
fn a_propeller_turns_about_its_pivot() {
    let blades = [0, 120, 240].map(propeller_blade);
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 48 },
        "time": { "fps": 3 },
        "obstacles": [{
            "name": "propeller",
            "shape": { "union": blades },
            "motion": {
                "pivot": [0.5, 0.5],
                "keyframes": [{ "time": 0 }, { "time": 1, "rotate": 360 }]
            }
        }]
    }));
    let before = run.frame().solid_fraction().to_owned();
    assert_eq!(run.stats_after(1).obstacles["propeller"].position, [0.5, 0.5, 0.0]);
    let changes = before - run.frame().solid_fraction();
    assert!(max_abs(changes.mapv(f64::from)) < 1e-3);
}

#[test]
fn solids_that_pass_through_each_other_squeeze_the_pocket_between_them() {
    let outside = block(&[0.5, 0.3], &[0.8, 0.7]);
    let notch = block(&[0.4, 0.45], &[0.6, 0.55]);
    let end = json!({ "time": 1, "translate": [0.4, 0] });
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 64, "sides": { "y+": "open" } },
        "obstacles": [
            { "shape": { "difference": [outside, notch] } },
            moving_obstacle(sphere(&[0.25, 0.5], 0.12), end)
        ]
    }));
    let speed = top_speed(&run.advance(30));
    println!("the top speed is {speed:.1} m/s");
    assert!(run.warnings().contains("small pocket"));
    assert!(speed < 4.0);
}
