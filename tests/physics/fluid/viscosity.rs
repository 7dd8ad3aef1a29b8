//! Viscous flows with known answers.

use std::f64::consts::PI;

use curlflow::scene::Interpolation::Linear;

use crate::support::*;

/// Ghia, Ghia and Shin (1982), table I: `[y, u at Re 100, u at Re 1000]` on the line x = 0.5.
#[rustfmt::skip]
const GHIA_U: [[f64; 3]; 15] = [
    [0.0547, -0.03717, -0.18109], [0.0625, -0.04192, -0.20196], [0.0703, -0.04775, -0.22220],
    [0.1016, -0.06434, -0.29730], [0.1719, -0.10150, -0.38289], [0.2813, -0.15662, -0.27805],
    [0.4531, -0.21090, -0.10648], [0.5000, -0.20581, -0.06080], [0.6172, -0.13641, 0.05702],
    [0.7344, 0.00332, 0.18719], [0.8516, 0.23151, 0.33304], [0.9531, 0.68717, 0.46604],
    [0.9609, 0.73722, 0.51117], [0.9688, 0.78871, 0.57492], [0.9766, 0.84123, 0.65928],
];

/// Ghia, Ghia and Shin (1982), table II: `[x, v at Re 100, v at Re 1000]` on the line y = 0.5.
#[rustfmt::skip]
const GHIA_V: [[f64; 3]; 15] = [
    [0.0625, 0.09233, 0.27485], [0.0703, 0.10091, 0.29012], [0.0781, 0.10890, 0.30353],
    [0.0938, 0.12317, 0.32627], [0.1563, 0.16077, 0.37095], [0.2266, 0.17507, 0.33075],
    [0.2344, 0.17527, 0.32235], [0.5000, 0.05454, 0.02526], [0.8047, -0.24533, -0.31966],
    [0.8594, -0.22445, -0.42665], [0.9063, -0.16914, -0.51550], [0.9453, -0.10313, -0.39188],
    [0.9531, -0.08864, -0.33714], [0.9609, -0.07391, -0.27669], [0.9688, -0.05906, -0.21388],
];

/// The column of Ghia's tables for a Reynolds number of 100.
const RE_100: usize = 1;
/// The column of Ghia's tables for a Reynolds number of 1000.
const RE_1000: usize = 2;

/// The largest difference from a column of Ghia's tables, after the cavity has run until steady.
fn cavity_error(column: usize, viscosity: f64, seconds: usize) -> f64 {
    let mut run = Run::example("cavity", &[&format!("flow.viscosity={viscosity}")]);
    run.advance(2 * seconds);
    let on_vertical = run.velocities(Linear, &GHIA_U.map(|[y, ..]| DVec3::new(0.5, y, 0.0)));
    let on_horizontal = run.velocities(Linear, &GHIA_V.map(|[x, ..]| DVec3::new(x, 0.5, 0.0)));
    let u_errors = on_vertical.iter().zip(GHIA_U).map(|(found, row)| found.x - row[column]);
    let v_errors = on_horizontal.iter().zip(GHIA_V).map(|(found, row)| found.y - row[column]);
    let error = max_abs(u_errors.chain(v_errors));
    println!("Re {}: within {error:.4} of Ghia", viscosity.recip());
    error
}

#[test]
fn the_lid_driven_cavity_matches_ghia_at_re_100() {
    assert!(rounds_within(cavity_error(RE_100, 0.01, 12), "0.008"));
}

#[test]
fn the_lid_driven_cavity_matches_ghia_at_re_1000() {
    assert!(rounds_within(cavity_error(RE_1000, 0.001, 45), "0.008"));
}

#[test]
fn taylor_green_decays_at_the_exact_rate() {
    let viscosity = 0.01;
    // The energy decays as exp(−4 ν k² t), and the wavenumber k is 2 π.
    let exact_rate = 16.0 * PI * PI * viscosity;
    for size in [&[1.0, 1.0][..], &[1.0, 1.0, 0.0625]] {
        let mut run = Run::new(&json!({
            "domain": { "size": size, "resolution": 64 },
            "time": { "fps": 100 },
            "flow": { "initial": { "taylor_green": { "speed": 0.1 } }, "viscosity": viscosity }
        }));
        let initial_energy = run.stats().kinetic_energy;
        let energy_at_1_s = run.stats_after(100).kinetic_energy;
        let ratio = (initial_energy / energy_at_1_s).ln() / exact_rate;
        println!("{}D: {ratio:.4} of the exact rate", size.len());
        assert!(rounds_within(ratio - 1.0, "0.004"));
    }
}

/// Two obstacles that leave a channel 0.5 m wide between them.
fn slabs(no_slip: bool) -> Value {
    json!([
        { "shape": block(&[-1.0, -1.0], &[2.0, 0.25]), "no_slip": no_slip },
        { "shape": block(&[-1.0, 0.75], &[2.0, 2.0]), "no_slip": no_slip }
    ])
}

#[test]
fn channels_have_poiseuilles_profile_if_they_grip_and_none_if_they_slip() {
    // Poiseuille flow peaks at a w² / (8 ν). With free slip the fluid reaches a t, at t = 2 s.
    for (name, wall, obstacles, exact) in [
        ("no-slip sides", json!({ "no_slip": [0, 0] }), json!([]), 0.125),
        ("no-slip obstacles", json!("wall"), slabs(true), 0.03125),
        ("free-slip obstacles", json!("wall"), slabs(false), 2.0),
    ] {
        let mut run = Run::new(&json!({
            "domain": {
                "size": [0.25, 1],
                "resolution": 64,
                "sides": { "x-": "periodic", "x+": "periodic", "y-": wall, "y+": wall }
            },
            "obstacles": obstacles,
            "flow": { "viscosity": 1, "forces": [{ "constant": { "acceleration": [1, 0] } }] }
        }));
        run.advance(60);
        let speed = run.velocity_at(Linear, DVec3::new(0.1, 0.5, 0.0)).x;
        println!("{name}: {speed:.5} in the middle against {exact}");
        assert!((speed / exact - 1.0).abs() < 2e-4);
    }
}

/// The liquid's angular momentum per unit mass about its centre of mass, in 2D.
fn angular_momentum(run: &Run) -> f64 {
    let positions = run.positions("fluid");
    let velocities = run.particle_set("fluid").velocity;
    let centre = centroid(&positions);
    mean(positions.iter().zip(velocities).map(|(x, u)| (x - centre).cross(to_dvec3(u)).z))
}

#[test]
fn a_viscous_blob_in_free_flight_keeps_its_spin() {
    for (advection, max_loss) in [("flip", "0.02"), ("apic", "0.04")] {
        // The middle of a Taylor-Green vortex turns almost rigidly.
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1], "resolution": 128 },
            "time": { "fps": 100 },
            "flow": { "initial": { "taylor_green": { "speed": 0.5 } }, "viscosity": 1 },
            "liquid": { "volumes": [sphere(&[0.25, 0.75], 0.1)], "gravity": [0.5, -0.5] },
            "solver": { "advection": advection }
        }));
        let initial = angular_momentum(&run);
        run.advance(100);
        let kept_fraction = angular_momentum(&run) / initial;
        println!("{advection}: {kept_fraction:.3} of the angular momentum is left after 1 s");
        assert!(rounds_within(kept_fraction - 1.0, max_loss));
    }
}

/// A pool through which a no-slip ball moves along some keyframes.
fn dragged_ball(viscosity: f64, keyframes: Value) -> Value {
    let ball = sphere(&[0.3, 0.25], 0.1);
    json!({
        "domain": { "size": [1, 1], "resolution": 48 },
        "time": { "frames": 36, "fps": 24 },
        "flow": { "viscosity": viscosity },
        "obstacles": [{ "shape": ball, "no_slip": true, "motion": { "keyframes": keyframes } }],
        "liquid": { "volumes": [block(&[0.0, 0.0], &[1.0, 0.5])] }
    })
}

#[test]
fn a_thick_liquid_stops_with_the_ball_that_drives_it() {
    let keyframes = json!([{ "time": 0 }, { "time": 0.5, "translate": [0.25, 0] }]);
    for viscosity in [20.0, 200.0] {
        let stats = Run::new(&dragged_ball(viscosity, keyframes.clone())).finish();
        // Afterwards only gravity drives it, at under `g L² / ν` for a hump of L = 0.25 m.
        let speed = top_speed(&stats[16..]);
        assert!(speed < GRAVITY * 0.25 * 0.25 / viscosity, "{viscosity}: {speed}");
        assert!(stats[36].potential_energy <= stats[16].potential_energy, "{viscosity}");
    }
}

#[test]
fn a_keyframe_just_after_a_frame_changes_nothing() {
    let at = |time: f64| json!({ "time": time, "translate": [0.25 * time, 0] });
    for (is_liquid, viscosity) in [(true, 0.001), (true, 0.1), (false, 0.05)] {
        let [plain, with_short_step] =
            [json!([at(0.0), at(1.5)]), json!([at(0.0), at(0.41667), at(1.5)])].map(|keyframes| {
                let mut scene = dragged_ball(viscosity, keyframes);
                if !is_liquid {
                    scene["liquid"] = Value::Null;
                }
                top_speed(&Run::new(&scene).advance(14)[9..])
            });
        assert!((with_short_step / plain - 1.0).abs() < 0.1, "{plain} {with_short_step}");
    }
}
