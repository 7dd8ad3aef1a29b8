//! Free surfaces: rest, waves, collapse, volume, and what must not stick or leak.

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use crate::support::*;

const GRAVITY: f64 = 9.81;

fn tank(size: &[f64], resolution: usize, volumes: &[Value], obstacles: &[Value]) -> Value {
    json!({
        "domain": { "size": size, "resolution": resolution },
        "obstacles": obstacles.iter().map(|shape| json!({ "shape": shape })).collect::<Vec<_>>(),
        "liquid": { "volumes": volumes, "surface": false },
        "solver": { "tolerance": 1e-4 }
    })
}

fn below(height: f64, dimension: usize) -> Value {
    json!({ "half_space": { "point": &[0.0, height, 0.0][..dimension], "normal": &[0, 1, 0][..dimension] } })
}

fn mean_height(run: &Run) -> f64 {
    mean(run.positions("fluid").iter().map(|x| x.y))
}

#[test]
fn a_pool_stays_still() {
    let mut failures = Vec::new();
    for dimension in [2, 3] {
        let slope = |rise: f64| json!({ "half_space": { "point": &[0.1, 0.0, 0.0][..dimension], "normal": &[-rise, 1.0, 0.1][..dimension] } });
        let ball = |height: f64| sphere(&[0.51, height, 0.48][..dimension], 0.17);
        let cases = [
            ("flat floor", vec![]),
            ("sunken slope", vec![slope(0.25)]),
            ("beach", vec![slope(0.6)]),
            ("sunken sphere", vec![ball(0.2)]),
            ("half-sunken sphere", vec![ball(0.42)]),
            ("floating sphere", vec![ball(0.54)]),
        ];
        for (name, obstacles) in cases {
            let scene = tank(
                &[1.0; 3][..dimension],
                if dimension == 2 { 48 } else { 20 },
                &[below(0.43, dimension)],
                &obstacles,
            );
            let mut run = Run::new(&scene);
            let grid = largest(run.advance(300).iter().map(|stats| stats.max_speed));
            let speed = grid
                .max(largest(run.set("fluid").velocity.into_iter().map(|u| vector(u).length())))
                / (GRAVITY * 0.43).sqrt();
            println!("{dimension}D {name}: top speed {speed:.1e} of √(g depth)");
            failures.extend((!meets(speed, "0.0016")).then_some((dimension, name)));
        }
    }
    assert!(failures.is_empty(), "{failures:?}");
}

#[test]
fn a_standing_wave_has_the_period_of_linear_theory() {
    for advection in ["flip", "apic"] {
        let surface =
            (0..=64).map(|n| f64::from(n) / 64.0).map(|x| [x, 0.5 + 0.015 * (PI * x).cos()]);
        let outline: Vec<_> = surface.chain([[1.0, 0.0], [0.0, 0.0]]).collect();
        let mut scene = tank(&[1.0, 1.0], 64, &[json!({ "polygon": { "points": outline } })], &[]);
        (scene["time"], scene["solver"]["advection"]) = (json!({ "fps": 100 }), json!(advection));
        let mut run = Run::new(&scene);
        let lean: Vec<_> = (0..400)
            .map(|_| (run.advance(1), mean(run.positions("fluid").iter().map(|x| x.x - 0.5))).1)
            .collect();
        let crossings: Vec<_> = (1..400)
            .filter(|&n| lean[n - 1] * lean[n] < 0.0)
            .map(|n| (n as f64 - lean[n] / (lean[n] - lean[n - 1])) / 100.0)
            .collect();
        let period =
            2.0 * (crossings[crossings.len() - 1] - crossings[0]) / (crossings.len() - 1) as f64;
        let theory = TAU / (GRAVITY * PI * (PI * 0.5).tanh()).sqrt();
        println!(
            "{advection}: period {period:.4} s against {theory:.4} s, amplitude kept {:.2}",
            largest(lean[280..].iter().copied()) / lean[0].abs()
        );
        assert!(crossings.len() >= 6 && (period / theory - 1.0).abs() < 0.001);
    }
}

/// Martin and Moyce (1952), for a column twice as high as its width `a`: `t √(2 g / a)` and the
/// front's distance from the back wall over `a`.
const MARTIN_MOYCE: [(f64, f64); 11] = [
    (1.19, 1.44),
    (1.43, 1.67),
    (1.63, 1.89),
    (1.83, 2.11),
    (1.98, 2.33),
    (2.20, 2.56),
    (2.32, 2.78),
    (2.51, 3.00),
    (2.65, 3.22),
    (2.83, 3.44),
    (2.98, 3.67),
];

#[test]
fn a_collapsing_column_keeps_pace_with_martin_and_moyce() {
    // The customary allowance for the time that the experiment's gate took to open.
    const SHIFT: f64 = 0.175;
    let width = 0.05715;
    let mut scene =
        tank(&[5.0 * width, 2.5 * width], 160, &[block(&[0.0, 0.0], &[width, 2.0 * width])], &[]);
    scene["time"] = json!({ "fps": 200.0 * (2.0 * GRAVITY / width).sqrt() });
    let mut run = Run::new(&scene);
    let errors = MARTIN_MOYCE.map(|(time, measured)| {
        run.advance((200.0 * (time - SHIFT)).round() as usize - run.stats().frame);
        let front = largest(run.positions("fluid").iter().map(|x| x.x)) / width;
        println!("T {time:.2}: front {front:.2} against {measured:.2}");
        front / measured - 1.0
    });
    println!("largest error {:.1}%", 100.0 * largest(errors));
    assert!(meets(largest(errors), "0.077"));
}

/// The particles' mean height at 10 s, its lowest value in the last 1.5 s, and the volume at 10 s,
/// over what the first volume gives at rest. Without viscosity a tank sloshes on, and waves only
/// raise the mean height, so the lowest value is the one that tells of the volume.
fn settle(mut run: Run, volume: f64) -> [f64; 3] {
    let fps = run.scene["time"]["fps"].as_f64().unwrap() as usize;
    run.advance(fps * 17 / 2);
    let heights: Vec<_> =
        (0..45).map(|_| (run.advance(fps / 30), mean_height(&run) / (volume / 2.0)).1).collect();
    [
        heights[44],
        heights.iter().copied().fold(f64::MAX, f64::min),
        run.stats().liquid_volume / volume,
    ]
}

fn dam_break(resolution: usize, changes: &[&str]) -> [f64; 3] {
    let steps =
        [format!("domain.resolution={resolution}"), format!("time.fps={}", resolution * 120 / 64)];
    let changes: Vec<_> = steps.iter().map(String::as_str).chain(changes.iter().copied()).collect();
    settle(Run::example("bench/dam_break", &changes), 0.40625 * 0.59375)
}

fn sieve(resolution: usize, correction: bool) -> [f64; 3] {
    let hole = |n: usize| {
        let [x, z] = [n % 5, n / 5].map(|n| 0.1 + 0.2 * n as f64);
        json!({ "cylinder": { "from": [x, 0.3, z], "to": [x, 0.7, z], "radius": 0.06 } })
    };
    let plate: Vec<_> = [block(&[-1.0, 0.45, -1.0], &[2.0, 0.53, 2.0])]
        .into_iter()
        .chain((0..25).map(hole))
        .collect();
    let mut scene = tank(
        &[1.0; 3],
        resolution,
        &[block(&[0.125, 0.5625, 0.125], &[0.875, 0.9375, 0.875])],
        &[json!({ "difference": plate })],
    );
    scene["liquid"]["volume_correction"] = json!(correction);
    settle(Run::new(&scene), 0.75 * 0.75 * 0.375)
}

#[test]
fn volume_is_kept_for_ten_seconds() {
    for (name, [last, height, volume]) in
        [("dam break", dam_break(32, &[])), ("sieve", sieve(32, true))]
    {
        println!("{name}: mean height {last:.4}, at its lowest {height:.4}, volume {volume:.4}");
        assert!((height - 1.0).abs() < 0.015 && (volume - 1.0).abs() < 0.005);
    }
}

#[test]
#[ignore = "takes minutes"]
fn volume_is_kept_at_full_size() {
    let uncorrected = "liquid.volume_correction=false";
    for (name, corrected, [last, height, volume]) in [
        ("dam break", true, dam_break(64, &[])),
        ("dam break, curl-flow alone", false, dam_break(64, &[uncorrected])),
        (
            "dam break, linear alone",
            false,
            dam_break(64, &[uncorrected, "solver.interpolation=linear"]),
        ),
        ("sieve", true, sieve(48, true)),
        ("sieve, curl-flow alone", false, sieve(48, false)),
    ] {
        println!("{name}: mean height {last:.4}, at its lowest {height:.4}, volume {volume:.4}");
        assert!(!corrected || ((height - 1.0).abs() < 0.01 && (volume - 1.0).abs() < 0.005));
    }
}

#[test]
fn a_cup_two_cells_thick_loses_nothing() {
    let tube = |bottom: f64, top: f64, radius: f64| json!({ "cylinder": { "from": [0.503, bottom, 0.49], "to": [0.503, top, 0.49], "radius": radius } });
    let cup = json!({ "difference": [tube(0.2, 0.95, 0.3), tube(0.2625, 1.1, 0.2375)] });
    let water = json!({ "intersection": [tube(0.25, 0.6, 0.25), { "half_space": { "point": [0.5, 0.45, 0.5], "normal": [0.5, 1, 0] } }] });
    let mut run = Run::new(&tank(&[1.0; 3], 32, &[water], &[cup]));
    assert!(run.simulation.take_warnings().is_empty());
    run.advance(150);
    assert!(
        run.positions("fluid").iter().all(|x| x.y > 0.25 && (x.x - 0.503).hypot(x.z - 0.49) < 0.25)
    );
}

#[test]
fn nothing_hangs_after_a_splash() {
    for dimension in [2, 3] {
        let [low, high] = [[0.0, 0.6, 0.0], [0.45, 1.0, 1.0]];
        let diamond = json!({ "transform": { "shape": block(&[-0.1; 3][..dimension], &[0.1; 3][..dimension]), "rotate": [0, 0, 45], "translate": &[0.3, 0.42, 0.5][..dimension] } });
        let scene = tank(
            &[1.0; 3][..dimension],
            32,
            &[block(&low[..dimension], &high[..dimension])],
            &[diamond, sphere(&[0.8, 0.6, 0.5][..dimension], 0.12)],
        );
        let mut run = Run::new(&scene);
        // The block starts against the lid, and must fall as freely as one that does not.
        let start = mean_height(&run);
        run.advance(3);
        let fallen = (start - mean_height(&run)) / (0.5 * GRAVITY * 0.01);
        run.advance(450);
        let highest = largest(run.positions("fluid").iter().map(|x| x.y));
        println!(
            "{dimension}D: fell {fallen:.2} of a free fall; the highest particle ends at {highest:.3}, the level is 0.18"
        );
        assert!(fallen > 0.6 && highest < 0.27);
    }
}

#[test]
fn ids_are_stable_through_late_sources_and_draining() {
    let mut scene = tank(&[1.0, 1.0], 32, &[], &[]);
    scene["domain"]["sides"] = json!({ "y-": "open" });
    scene["liquid"]["sources"] = json!([{ "shape": sphere(&[0.5, 0.8], 0.1), "velocity": [0.2, -1], "start": 0.2, "end": 0.7 }]);
    let mut run = Run::new(&scene);
    let (mut before, mut gone) =
        (std::collections::BTreeMap::<u32, DVec3>::new(), BTreeSet::<u32>::new());
    for frame in 1..=60 {
        let stats = run.advance(1).remove(0);
        let set = run.set("fluid");
        let now: std::collections::BTreeMap<_, _> =
            set.id.iter().copied().zip(set.position.into_iter().map(vector)).collect();
        assert!(now.len() == set.id.len() && now.keys().all(|id| !gone.contains(id)));
        assert!(now.iter().all(|(id, x)| before.get(id).is_none_or(|was| was.distance(*x) < 0.2)));
        assert!(
            frame > 25
                || (now.is_empty() == (frame < 6) && (stats.liquid_volume == 0.0) == (frame < 6))
        );
        gone.extend(before.keys().filter(|id| !now.contains_key(id)));
        before = now;
    }
    assert!(
        before.is_empty()
            && gone.len() > 500
            && gone.len() as u64 <= run.stats().particles["fluid"].exited
    );
}

#[test]
fn a_full_tank_stays_full_and_a_periodic_stream_keeps_flowing() {
    let full = Run::new(&tank(&[1.0; 3], 12, &[below(2.0, 3)], &[sphere(&[0.5; 3], 0.2)]))
        .advance(30)
        .remove(29);
    assert!(
        full.max_speed < 0.01 && (full.liquid_volume + full.solid_volume - 1.0).abs() < 1e-3,
        "{full:?}"
    );

    let mut scene = tank(&[1.0, 1.0], 24, &[below(0.5, 2)], &[]);
    (scene["domain"]["sides"], scene["flow"]) = (
        json!({ "x-": "periodic", "x+": "periodic" }),
        json!({ "initial": { "uniform": [1, 0] } }),
    );
    let stream = Run::new(&scene).advance(60).remove(59);
    assert!(
        (stream.max_speed - 1.0).abs() < 0.01 && (stream.liquid_volume - 0.5).abs() < 0.005,
        "{stream:?}"
    );
}

#[test]
fn a_source_pours_its_cross_section_times_its_speed() {
    let ball = (sphere(&[0.3, 0.8, 0.5], 0.1), [0.6, -0.8, 0.0], PI * 0.01);
    let through_the_lid = (block(&[0.41, 0.95, 0.4], &[0.61, 1.2, 0.6]), [0.0, -1.0, 0.0], 0.04);
    for (shape, velocity, flux) in [ball, through_the_lid] {
        let mut scene = tank(&[1.0; 3], 32, &[], &[]);
        scene["liquid"]["sources"] = json!([{ "shape": shape, "velocity": velocity }]);
        let stats = Run::new(&scene).advance(35);
        let poured = (stats[34].particles["fluid"].count - stats[4].particles["fluid"].count)
            as f64
            / (8.0 * 32f64.powi(3));
        println!("poured {:.3} of the nominal flux", poured / flux);
        assert!(meets(poured / flux - 1.0, "0.013"));
    }
}
