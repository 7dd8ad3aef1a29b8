//! Seeding, emission and paths of passive particles.

use std::f64::consts::{PI, TAU};

use crate::support::*;

#[test]
fn curl_flow_keeps_a_stirred_box_even_while_linear_clumps() {
    let mut run = Run::example("stirred_box", &[]);
    let spread = |run: &Run, set| {
        dispersion(&histogram(&run.positions(set), [DVec3::ZERO, DVec3::ONE], [30; 3]))
    };
    let start = spread(&run, "curl");
    run.advance(160);
    let (curl, direct) = (spread(&run, "curl"), spread(&run, "direct"));
    println!(
        "variance over mean: {start:.2} at first, then {curl:.2} with curl-flow and {direct:.2} with linear"
    );
    assert!(start < 0.4 && curl <= 1.03 && direct > 4.3);
}

#[test]
fn seeding_is_exact_in_number_even_and_outside_obstacles() {
    let mut scene = tunnel(&[40, 30], &[block(&[15.3, 10.2], &[22.6, 18.1])]);
    scene["tracers"] =
        json!([{ "name": "dust", "shape": sphere(&[20.0, 15.0], 12.0), "count": 3001 }]);
    let points = Run::new(&scene).positions("dust");
    assert_eq!(points.len(), 3001);
    let in_obstacle = |x: &DVec3| (15.3..22.6).contains(&x.x) && (10.2..18.1).contains(&x.y);
    assert!(
        points.iter().all(|x| x.distance(DVec3::new(20.0, 15.0, 0.0)) < 12.0 && !in_obstacle(x))
    );
    let spacing = ((PI * 144.0 - 7.3 * 7.9) / 3001.0).sqrt();
    let closest = (1..points.len())
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .map(|(a, b)| points[a].distance(points[b]))
        .fold(f64::MAX, f64::min);
    assert!(closest > 0.4 * spacing, "{closest} against a mean spacing of {spacing}");
}

#[test]
fn paths_follow_the_streamlines_at_any_frame_rate() {
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 64 },
        "time": { "fps": 1, "steps_per_frame": 1 },
        "flow": { "initial": { "taylor_green": { "speed": 1 } }, "steady": true },
        "tracers": [{ "name": "dust", "count": 2000 }]
    }));
    let stream = |run: &Run| {
        let set = run.set("dust");
        let values =
            set.position.iter().map(|&x| (TAU * vector(x).x).sin() * (TAU * vector(x).y).sin());
        set.id.iter().copied().zip(values).collect::<std::collections::BTreeMap<_, _>>()
    };
    let before = stream(&run);
    run.advance(2);
    let drift = largest(stream(&run).iter().map(|(id, value)| value - before[id]));
    assert!(drift < 3e-3, "{drift}");
}

#[test]
fn emission_lifetimes_inflows_and_exits_add_up() {
    let mut scene = tunnel(&[32, 8, 8], &[]);
    let nozzle = sphere(&[4.0, 4.0, 4.0], 1.0);
    scene["tracers"] = json!([
        { "name": "kept", "per_cell": 4 },
        { "name": "brief", "shape": nozzle, "rate": 100, "lifetime": 5, "start": 1, "end": 38 },
        { "name": "parked", "shape": nozzle, "count": 50, "on_exit": "freeze" }
    ]);
    let mut run = Run::new(&scene);
    let sets = run.advance(20).remove(19).particles;
    assert!(
        sets["kept"].count.abs_diff(4 * 32 * 64) < 20
            && sets["kept"].count + sets["kept"].exited == 4 * (32 + 40) * 64,
        "{sets:?}"
    );
    assert!(
        dispersion(&histogram(&run.positions("kept"), [DVec3::ZERO, run.size()], [16, 4, 4])) < 0.3
    );
    let brief = run.set("brief");
    assert_eq!((sets["brief"].count, brief.id.iter().max()), (300, Some(&3699)));
    assert!(
        brief.age.iter().zip(&brief.position).all(|(age, x)| (x[0] - 4.0 - age).abs() <= 1.001)
    );
    assert_eq!((sets["parked"].count, sets["parked"].exited, sets["parked"].frozen), (50, 50, 0));
    assert!(run.positions("parked").iter().all(|x| x.x == 32.0));
}

#[test]
fn colliding_particles_are_frozen_or_pushed_and_none_gets_through_a_thin_wall() {
    let shell = json!({ "difference": [sphere(&[12.2, 12.1, 12.3], 9.0), sphere(&[12.2, 12.1, 12.3], 7.4)] });
    let set = |name: &str, interpolation: &str, on_collision: &str| json!({ "name": name, "shape": sphere(&[12.2, 12.1, 12.3], 8.0), "count": 20_000, "interpolation": interpolation, "on_collision": on_collision });
    let mut run = Run::new(&json!({
        "domain": { "size": [24, 24, 24], "resolution": 24 },
        "time": { "fps": 0.2, "steps_per_frame": 1 },
        "obstacles": [{ "shape": shell }],
        "flow": { "initial": { "random": { "speed": 1 } }, "steady": true },
        "tracers": [set("frozen", "linear", "freeze"), set("pushed", "cubic", "push"), set("curl", "curl-flow", "freeze")]
    }));
    let sets = run.advance(4).remove(3).particles;
    assert!(
        sets["frozen"].frozen > 100 && sets["frozen"].frozen == sets["frozen"].collisions,
        "{sets:?}"
    );
    assert!(
        sets["pushed"].frozen == 0
            && sets["pushed"].collisions > 100
            && sets["curl"].collisions == 0,
        "{sets:?}"
    );
    for name in sets.keys() {
        assert!(
            largest(run.positions(name).iter().map(|x| x.distance(DVec3::new(12.2, 12.1, 12.3))))
                < 7.5,
            "{name}"
        );
    }
}

#[test]
fn flip_closes_up_behind_a_disk_with_curl_flow() {
    let [curl, linear] = ["curl-flow", "linear"].map(|interpolation| {
        let mut run =
            Run::example("flip_tunnel", &[&format!("solver.interpolation={interpolation}")]);
        run.advance(50);
        let empty = |_| {
            run.advance(10);
            let counts = histogram(
                &run.positions("fluid"),
                [DVec3::X, DVec3::new(3.0, 1.0, 0.0)],
                [40, 20, 1],
            );
            counts.iter().filter(|&&count| count == 0.0).count() as f64
        };
        mean((0..10).map(empty))
    });
    println!("empty cells behind the disk: {curl:.1} with curl-flow, {linear:.1} with linear");
    assert!(curl == 0.0 && linear > 5.0);
}
