//! Advection, sources and forces on the grid.

use std::f64::consts::PI;

use curlflow::scene::Interpolation::Linear;

use crate::support::*;

fn periodic_sides() -> Value {
    json!({ "x-": "periodic", "x+": "periodic", "y-": "periodic", "y+": "periodic" })
}

/// The fraction of its energy that a Taylor-Green vortex loses in 0.25 s at first order.
fn first_order_energy_loss(advection: &str, resolution: usize) -> f64 {
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": resolution, "sides": periodic_sides() },
        "time": { "fps": 4, "cfl": 0.5 },
        "flow": { "initial": { "taylor_green": { "speed": 1 } } },
        "solver": { "advection": advection, "order": 1 }
    }));
    let exact_energy = 0.25;
    1.0 - run.stats_after(1).kinetic_energy / exact_energy
}

/// Taylor-Green is a steady solution of the Euler equations, so all change is error.
#[test]
fn at_first_order_maccormack_keeps_a_steady_vortex_far_better_than_semi_lagrangian() {
    for (advection, figure) in [
        ("semi-lagrangian", "0.117"),
        ("maccormack", "0.037"),
        ("flip", "0.049"),
        ("apic", "0.037"),
    ] {
        let coarse = first_order_energy_loss(advection, 32);
        let fine = first_order_energy_loss(advection, 64);
        println!("{advection}: loses {coarse:.3} of the energy at 32², and {fine:.3} at 64²");
        // At first order, twice the cells should about halve the loss.
        assert!(fine > 0.0 && fine < 0.65 * coarse);
        assert!(rounds_within(fine, figure));
    }
}

#[test]
fn smoke_decays_at_its_rate_and_survives_a_trip_round_a_periodic_box() {
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 47, "sides": periodic_sides() },
        "time": { "fps": 10, "cfl": 0.8 },
        "flow": { "initial": { "uniform": [1, -0.7] } },
        "smoke": {
            "sources": [{ "shape": sphere(&[0.5, 0.5], 0.25), "end": 1e-9 }],
            "buoyancy": 0,
            "dissipation": 0.5
        }
    }));
    let source_area = PI / 16.0;
    assert!((run.stats().smoke_mass / source_area - 1.0).abs() < 0.03);

    let stats = run.advance(11);
    let left_after_a_second = stats[10].smoke_mass / stats[0].smoke_mass;
    assert!((left_after_a_second / (-0.5f64).exp() - 1.0).abs() < 0.02, "{stats:?}");
    // The wind keeps its energy of (1² + 0.7²) / 2.
    assert!((stats[10].kinetic_energy / 0.745 - 1.0).abs() < 1e-5);
}

#[test]
fn buoyancy_weight_and_constant_forces_are_accelerations() {
    let everywhere = block(&[-1.0, -1.0], &[2.0, 2.0]);
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 8, "sides": periodic_sides() },
        "flow": { "forces": [{ "constant": { "acceleration": [0.5, 0] } }] },
        "smoke": {
            "sources": [{ "shape": everywhere, "density": 2, "temperature": 3 }],
            "buoyancy": 1,
            "weight": 0.25
        }
    }));
    run.advance(30);
    // The upward acceleration is buoyancy · temperature − weight · density, and acts for 1 s.
    let exact = DVec3::new(0.5, 2.5, 0.0);
    assert!(run.velocity_at(Linear, DVec3::new(0.3, 0.6, 0.0)).distance(exact) < 1e-4);
}

#[test]
fn noise_has_its_strength_and_confinement_adds_energy() {
    let domain = json!({ "size": [1, 1, 1], "resolution": 48 });
    let mut run = Run::new(&json!({
        "domain": domain,
        "time": { "fps": 1000 },
        "flow": { "forces": [{ "noise": { "strength": 2, "scale": 0.125 } }] }
    }));
    // The projection removes the gradient part of a random force, which has a third of its energy.
    let strength_times_step: f64 = 2e-3;
    let kept_fraction = 2.0 * run.stats_after(1).kinetic_energy / strength_times_step.powi(2);
    assert!((0.45..0.8).contains(&kept_fraction), "{kept_fraction}");

    let energy_with_confinement = |strength: f64| {
        let mut run = Run::new(&json!({
            "domain": domain,
            "flow": { "initial": { "taylor_green": { "speed": 1 } } },
            "smoke": { "vorticity": strength }
        }));
        run.stats_after(3).kinetic_energy
    };
    assert!(energy_with_confinement(2.0) > 1.02 * energy_with_confinement(0.0));
}

#[test]
fn a_source_in_the_wind_gives_what_the_wind_takes_away_and_a_puff_leaves_whole() {
    for cfl in [0.4, 2.7] {
        let mut scene = json!({
            "domain": {
                "size": [2, 1],
                "resolution": 64,
                "sides": { "x-": { "inflow": [1, 0] }, "x+": "open" }
            },
            "time": { "fps": 4, "cfl": cfl },
            "smoke": {
                "sources": [{ "shape": block(&[0.25, 0.25], &[0.5, 0.5]) }],
                "buoyancy": 0,
                "dissipation": 0.5
            }
        });
        // A band 0.25 m wide leaves the source at 1 m/s, and fades for 1.5 s before it exits.
        let exact_rate = 0.25 * (-0.75f64).exp();
        let stats = Run::new(&scene).advance(16);
        let rate = stats[15].smoke_exited - stats[11].smoke_exited;
        assert!((rate / exact_rate - 1.0).abs() < 0.03, "{rate}");

        scene["smoke"]["dissipation"] = json!(0);
        scene["smoke"]["sources"][0]["end"] = json!(1e-9);
        let stats = Run::new(&scene).advance(12);
        let puff_mass = stats[0].smoke_mass;
        let halfway = &stats[3];
        let after_leaving = &stats[11];
        assert!((halfway.smoke_mass / puff_mass - 1.0).abs() < 1e-5);
        assert!(after_leaving.smoke_mass < 1e-6);
        assert!((after_leaving.smoke_exited / puff_mass - 1.0).abs() < 1e-4);
    }
}

/// The velocities across a disk's wake at x = 1.5 m after 5 s, in a channel of some length.
fn wake_profile(length: usize, order: usize) -> Vec<DVec3> {
    let mut run = Run::new(&json!({
        "domain": {
            "size": [length, 1],
            "resolution": 48 * length,
            "sides": { "x-": { "inflow": [1, 0] }, "x+": "open" }
        },
        "time": { "steps_per_frame": 3 },
        "obstacles": [{ "shape": sphere(&[0.5, 0.53], 0.08), "no_slip": true }],
        "flow": { "viscosity": 0.001 },
        "solver": { "order": order }
    }));
    run.advance(150);
    let line: Vec<_> = (1..20).map(|n| DVec3::new(1.5, f64::from(n) / 20.0, 0.0)).collect();
    run.velocities(Linear, &line)
}

#[test]
fn a_wake_leaves_through_an_open_side_as_if_the_domain_went_on() {
    for (order, max_error) in [(1, 0.01), (2, 0.025)] {
        let short = wake_profile(2, order);
        let long = wake_profile(4, order);
        let error = max_abs(short.iter().zip(&long).map(|(short, long)| short.distance(*long)));
        let amplitude = max_abs(long.iter().map(|u| u.y));
        println!(
            "half a width from the outlet the wake, which swings at {amplitude:.2} m/s, \
             is off by {error:.3}"
        );
        // The comparison means little unless the wake oscillates by far more than the limit.
        assert!(amplitude > 3.0 * max_error);
        assert!(error < max_error);
    }
}

/// The top speed after 5 s in a shaft 1 m high that is open at both ends.
fn speed_in_shaft(flow: &Value, solver: &Value, cfl: f64) -> f64 {
    let mut run = Run::new(&json!({
        "domain": { "size": [0.25, 1], "resolution": 32, "sides": { "y-": "open", "y+": "open" } },
        "time": { "cfl": cfl },
        "flow": flow,
        "solver": solver
    }));
    run.stats_after(150).max_speed
}

#[test]
fn open_sides_let_a_wind_blow_and_a_chimney_draw_at_torricellis_speed() {
    let wind = json!({ "initial": { "uniform": [0, 1] } });
    let draught = json!({ "forces": [{ "constant": { "acceleration": [0, 2] } }] });
    // √(2 a L), for a = 2 m/s² and L = 1 m.
    let torricelli_speed = 2.0;
    for (solver, cfl, figure) in [
        (json!({ "order": 1 }), 0.25, "0.001"),
        (json!({}), 0.25, "0.001"),
        (json!({}), 2.0, "0.004"),
        (json!({ "advection": "flow-map" }), 2.0, "0.011"),
    ] {
        assert!((speed_in_shaft(&wind, &solver, cfl) - 1.0).abs() < 1e-5);
        let ratio = speed_in_shaft(&draught, &solver, cfl) / torricelli_speed;
        println!("the chimney draws at {ratio:.3} of √(2 a L)");
        assert!(rounds_within(ratio - 1.0, figure));
    }
}
