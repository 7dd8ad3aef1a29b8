//! Seeding, emission and paths of passive particles.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use crate::support::*;

/// The dispersion index of a set of particles in the unit cube, in 30³ bins.
fn dispersion_in_unit_cube(run: &Run, set: &str) -> f64 {
    dispersion_index(&histogram(&run.positions(set), DVec3::ZERO, DVec3::ONE, [30; 3]))
}

#[test]
fn curl_flow_keeps_a_stirred_box_even_while_linear_clumps() {
    let mut run = Run::example("stirred_box", &[]);
    let initial = dispersion_in_unit_cube(&run, "curl");
    run.advance(160);
    let curl_flow = dispersion_in_unit_cube(&run, "curl");
    let linear = dispersion_in_unit_cube(&run, "direct");
    println!(
        "variance over mean: {initial:.2} at first, \
         then {curl_flow:.2} with curl-flow and {linear:.2} with linear"
    );
    assert!(initial < 0.4);
    // A flow that preserves volume mixes points into a random scatter, whose index is 1.
    assert!(curl_flow <= 1.03);
    assert!(linear > 4.3);
}

fn min_separation(points: &[DVec3]) -> f64 {
    let mut separation = f64::MAX;
    for (index, a) in points.iter().enumerate() {
        for b in &points[..index] {
            separation = separation.min(a.distance(*b));
        }
    }
    separation
}

#[test]
fn seeding_is_exact_in_number_even_and_outside_obstacles() {
    let mut scene = wind_tunnel(&[40, 30], &[block(&[15.3, 10.2], &[22.6, 18.1])]);
    scene["tracers"] =
        json!([{ "name": "dust", "shape": sphere(&[20.0, 15.0], 12.0), "count": 3001 }]);
    let points = Run::new(&scene).positions("dust");
    assert_eq!(points.len(), 3001);
    for x in &points {
        let is_in_disk = x.distance(DVec3::new(20.0, 15.0, 0.0)) < 12.0;
        let is_in_obstacle = (15.3..22.6).contains(&x.x) && (10.2..18.1).contains(&x.y);
        assert!(is_in_disk && !is_in_obstacle);
    }

    let disk_less_obstacle = PI * 144.0 - 7.3 * 7.9;
    let spacing = (disk_less_obstacle / 3001.0).sqrt();
    let closest = min_separation(&points);
    assert!(closest > 0.4 * spacing, "{closest} against a mean spacing of {spacing}");
}

/// The Taylor-Green stream function at each tracer, scaled to a peak of 1, by the tracer's id.
fn stream_function_by_id(run: &Run) -> BTreeMap<u32, f64> {
    let set = run.particle_set("dust");
    let positions = set.position.into_iter().map(to_dvec3);
    let values = positions.map(|x| (TAU * x.x).sin() * (TAU * x.y).sin());
    set.id.into_iter().zip(values).collect()
}

#[test]
fn paths_follow_the_streamlines_at_any_frame_rate() {
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 64 },
        "time": { "fps": 1, "steps_per_frame": 1 },
        "flow": { "initial": { "taylor_green": { "speed": 1 } }, "steady": true },
        "tracers": [{ "name": "dust", "count": 2000 }]
    }));
    let before = stream_function_by_id(&run);
    run.advance(2);
    let after = stream_function_by_id(&run);
    let drift = max_abs(after.iter().map(|(id, value)| value - before[id]));
    assert!(drift < 3e-3, "{drift}");
}

/// The run lasts 40 s, in a stream of 1 m/s through 32 layers of 64 cells.
#[test]
fn emission_lifetimes_inflows_and_exits_add_up() {
    let mut scene = wind_tunnel(&[32, 8, 8], &[]);
    let nozzle = sphere(&[4.0, 4.0, 4.0], 1.0);
    scene["tracers"] = json!([
        { "name": "kept", "per_cell": 4 },
        { "name": "brief", "shape": nozzle, "rate": 100, "lifetime": 5, "start": 1, "end": 38 },
        { "name": "parked", "shape": nozzle, "count": 50, "on_exit": "freeze" }
    ]);
    let mut run = Run::new(&scene);
    let sets = run.stats_after(20).particles;

    // The inflow adds 40 layers of tracers, which keep the tunnel evenly filled.
    let kept = sets["kept"];
    assert!(kept.count.abs_diff(4 * 32 * 64) < 20, "{sets:?}");
    assert_eq!(kept.count + kept.exited, 4 * (32 + 40) * 64, "{sets:?}");
    let counts = histogram(&run.positions("kept"), DVec3::ZERO, run.size(), [16, 4, 4]);
    assert!(dispersion_index(&counts) < 0.3);

    // The nozzle emits for 37 s, and only the tracers of its last 3 s are still alive.
    let brief = run.particle_set("brief");
    assert_eq!(sets["brief"].count, 300);
    assert_eq!(brief.id.iter().max(), Some(&3699));
    for (age, position) in brief.age.iter().zip(&brief.position) {
        let birth_offset_from_nozzle = position[0] - 4.0 - age;
        assert!(birth_offset_from_nozzle.abs() <= 1.001);
    }

    // Tracers that freeze on exit stay at the outlet, and count as exited, not as frozen.
    let parked = sets["parked"];
    assert_eq!(parked.count, 50);
    assert_eq!(parked.exited, 50);
    assert_eq!(parked.frozen, 0);
    assert!(run.positions("parked").iter().all(|x| x.x == 32.0));
}

#[test]
fn colliding_particles_are_frozen_or_pushed_and_none_gets_through_a_thin_wall() {
    let centre = [12.2, 12.1, 12.3];
    let shell = json!({ "difference": [sphere(&centre, 9.0), sphere(&centre, 7.4)] });
    let tracers = |name: &str, interpolation: &str, on_collision: &str| {
        json!({
            "name": name,
            "shape": sphere(&centre, 8.0),
            "count": 20_000,
            "interpolation": interpolation,
            "on_collision": on_collision
        })
    };
    let mut run = Run::new(&json!({
        "domain": { "size": [24, 24, 24], "resolution": 24 },
        "time": { "fps": 0.2, "steps_per_frame": 1 },
        "obstacles": [{ "shape": shell }],
        "flow": { "initial": { "random": { "speed": 1 } }, "steady": true },
        "tracers": [
            tracers("frozen", "linear", "freeze"),
            tracers("pushed", "cubic", "push"),
            tracers("curl", "curl-flow", "freeze")
        ]
    }));
    let sets = run.stats_after(4).particles;
    assert!(sets["frozen"].frozen > 100, "{sets:?}");
    assert_eq!(sets["frozen"].frozen, sets["frozen"].collisions, "{sets:?}");
    assert_eq!(sets["pushed"].frozen, 0, "{sets:?}");
    assert!(sets["pushed"].collisions > 100, "{sets:?}");
    assert_eq!(sets["curl"].collisions, 0, "{sets:?}");
    for name in sets.keys() {
        let max_radius = max_abs(run.positions(name).iter().map(|x| x.distance(centre.into())));
        assert!(max_radius < 7.5, "{name}");
    }
}

/// The cells with no particle behind the disk in a FLIP wind tunnel, as a mean over 10 samples.
fn empty_cells_in_wake(interpolation: &str) -> f64 {
    let mut run = Run::example("flip_tunnel", &[&format!("solver.interpolation={interpolation}")]);
    run.advance(50);
    let low = DVec3::X;
    let high = DVec3::new(3.0, 1.0, 0.0);
    let mut samples = Vec::new();
    for _ in 0..10 {
        run.advance(10);
        let counts = histogram(&run.positions("fluid"), low, high, [40, 20, 1]);
        samples.push(counts.iter().filter(|&&count| count == 0.0).count() as f64);
    }
    mean(samples)
}

#[test]
fn flip_closes_up_behind_a_disk_with_curl_flow() {
    let curl_flow = empty_cells_in_wake("curl-flow");
    let linear = empty_cells_in_wake("linear");
    println!("empty cells behind the disk: {curl_flow:.1} with curl-flow, {linear:.1} with linear");
    assert_eq!(curl_flow, 0.0);
    assert!(linear > 5.0);
}
