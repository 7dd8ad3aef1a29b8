//! Viscous flows with known answers.

use std::f64::consts::PI;

use curlflow::scene::Interpolation::Linear;

use crate::support::*;

/// Ghia, Ghia and Shin (1982), tables I and II: a place on a centre line, and the velocity across
/// that line at Reynolds numbers 100 and 1000.
#[rustfmt::skip]
const GHIA: [[[f64; 3]; 15]; 2] = [
    [
        [0.0547, -0.03717, -0.18109], [0.0625, -0.04192, -0.20196], [0.0703, -0.04775, -0.22220],
        [0.1016, -0.06434, -0.29730], [0.1719, -0.10150, -0.38289], [0.2813, -0.15662, -0.27805],
        [0.4531, -0.21090, -0.10648], [0.5000, -0.20581, -0.06080], [0.6172, -0.13641, 0.05702],
        [0.7344, 0.00332, 0.18719], [0.8516, 0.23151, 0.33304], [0.9531, 0.68717, 0.46604],
        [0.9609, 0.73722, 0.51117], [0.9688, 0.78871, 0.57492], [0.9766, 0.84123, 0.65928],
    ],
    [
        [0.0625, 0.09233, 0.27485], [0.0703, 0.10091, 0.29012], [0.0781, 0.10890, 0.30353],
        [0.0938, 0.12317, 0.32627], [0.1563, 0.16077, 0.37095], [0.2266, 0.17507, 0.33075],
        [0.2344, 0.17527, 0.32235], [0.5000, 0.05454, 0.02526], [0.8047, -0.24533, -0.31966],
        [0.8594, -0.22445, -0.42665], [0.9063, -0.16914, -0.51550], [0.9453, -0.10313, -0.39188],
        [0.9531, -0.08864, -0.33714], [0.9609, -0.07391, -0.27669], [0.9688, -0.05906, -0.21388],
    ],
];

/// The largest difference from Ghia's velocities once the cavity is steady.
fn cavity(column: usize, viscosity: f64, seconds: usize) -> f64 {
    let mut run = Run::example("cavity", &[&format!("flow.viscosity={viscosity}")]);
    run.advance(2 * seconds);
    let errors = (0..2).flat_map(|axis| {
        let points = GHIA[axis].map(|[place, ..]| {
            if axis == 0 { DVec3::new(0.5, place, 0.0) } else { DVec3::new(place, 0.5, 0.0) }
        });
        run.velocities(Linear, &points)
            .into_iter()
            .zip(GHIA[axis])
            .map(move |(u, row)| u[axis] - row[column])
    });
    let error = largest(errors);
    println!("Re {}: within {error:.4} of Ghia", viscosity.recip());
    error
}

#[test]
fn the_lid_driven_cavity_matches_ghia_at_re_100() {
    assert!(meets(cavity(1, 0.01, 12), "0.008"));
}

#[test]
fn the_lid_driven_cavity_matches_ghia_at_re_1000() {
    assert!(meets(cavity(2, 0.001, 45), "0.008"));
}

#[test]
fn taylor_green_decays_at_the_exact_rate() {
    for size in [&[1.0, 1.0][..], &[1.0, 1.0, 0.0625]] {
        let mut run = Run::new(&json!({
            "domain": { "size": size, "resolution": 64 },
            "time": { "fps": 100 },
            "flow": { "initial": { "taylor_green": { "speed": 0.1 } }, "viscosity": 0.01 }
        }));
        let start = run.stats().kinetic_energy;
        let rate = (start / run.advance(100)[99].kinetic_energy).ln() / (16.0 * PI * PI * 0.01);
        println!("{}D: {rate:.4} of the exact rate", size.len());
        assert!(meets(rate - 1.0, "0.004"));
    }
}

#[test]
fn channels_have_poiseuilles_profile_if_they_grip_and_none_if_they_slip() {
    let slabs = |no_slip: bool| {
        [block(&[-1.0, -1.0], &[2.0, 0.25]), block(&[-1.0, 0.75], &[2.0, 2.0])]
            .map(|shape| json!({ "shape": shape, "no_slip": no_slip }))
    };
    for (obstacles, width, exact) in [
        (json!([]), 1.0, 0.125),
        (json!(slabs(true)), 0.5, 0.03125),
        (json!(slabs(false)), 0.5, 2.0),
    ] {
        let wall = if width == 1.0 { json!({ "no_slip": [0, 0] }) } else { json!("wall") };
        let mut run = Run::new(&json!({
            "domain": { "size": [0.25, 1], "resolution": 64, "sides": { "x-": "periodic", "x+": "periodic", "y-": wall, "y+": wall } },
            "obstacles": obstacles,
            "flow": { "viscosity": 1, "forces": [{ "constant": { "acceleration": [1, 0] } }] }
        }));
        run.advance(60);
        let middle = run.velocities(Linear, &[DVec3::new(0.1, 0.5, 0.0)])[0].x;
        println!("width {width}: {middle:.5} in the middle against {exact}");
        assert!((middle / exact - 1.0).abs() < 2e-4);
    }
}

#[test]
fn a_viscous_blob_in_free_flight_keeps_its_spin() {
    for (advection, loss) in [("flip", "0.02"), ("apic", "0.04")] {
        // The middle of a Taylor-Green vortex turns almost rigidly.
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1], "resolution": 128 },
            "time": { "fps": 100 },
            "flow": { "initial": { "taylor_green": { "speed": 0.5 } }, "viscosity": 1 },
            "liquid": { "volumes": [sphere(&[0.25, 0.75], 0.1)], "gravity": [0.5, -0.5] },
            "solver": { "advection": advection }
        }));
        let spin = |run: &Run| {
            let (set, points) = (run.set("fluid"), run.positions("fluid"));
            let centre = points.iter().sum::<DVec3>() / points.len() as f64;
            mean(points.iter().zip(set.velocity).map(|(x, u)| (x - centre).cross(vector(u)).z))
        };
        let start = spin(&run);
        run.advance(100);
        println!(
            "{advection}: {:.3} of the angular momentum is left after 1 s",
            spin(&run) / start
        );
        assert!(meets(spin(&run) / start - 1.0, loss));
    }
}
