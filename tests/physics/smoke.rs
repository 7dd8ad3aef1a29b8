//! Advection, sources and forces on the grid.

use curlflow::scene::Interpolation::Linear;

use crate::support::*;

fn periodic() -> Value {
    json!({ "x-": "periodic", "x+": "periodic", "y-": "periodic", "y+": "periodic" })
}

/// Taylor-Green is a steady solution of the Euler equations, so all change is error.
#[test]
fn at_first_order_maccormack_keeps_a_steady_vortex_far_better_than_semi_lagrangian() {
    let loss = |advection: &str, resolution: usize| {
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1], "resolution": resolution, "sides": periodic() },
            "time": { "fps": 4, "cfl": 0.5 },
            "flow": { "initial": { "taylor_green": { "speed": 1 } } },
            "solver": { "advection": advection, "order": 1 }
        }));
        1.0 - run.advance(1)[0].kinetic_energy / 0.25
    };
    let [first, second, flip, apic] = ["semi-lagrangian", "maccormack", "flip", "apic"]
        .map(|scheme| [32, 64].map(|resolution| loss(scheme, resolution)));
    println!(
        "energy lost at 32² and 64²: semi-Lagrangian {first:.3?}, MacCormack {second:.3?}, FLIP {flip:.3?}, APIC {apic:.3?}"
    );
    for [coarse, fine] in [first, second, flip, apic] {
        assert!(fine > 0.0 && fine < 0.65 * coarse);
    }
    assert!(
        meets(first[1], "0.117")
            && meets(second[1], "0.037")
            && meets(flip[1], "0.049")
            && meets(apic[1], "0.037")
    );
}

#[test]
fn smoke_decays_at_its_rate_and_survives_a_trip_round_a_periodic_box() {
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 47, "sides": periodic() },
        "time": { "fps": 10, "cfl": 0.8 },
        "flow": { "initial": { "uniform": [1, -0.7] } },
        "smoke": { "sources": [{ "shape": sphere(&[0.5, 0.5], 0.25), "end": 1e-9 }], "buoyancy": 0, "dissipation": 0.5 }
    }));
    assert!((run.stats().smoke_mass / (std::f64::consts::PI / 16.0) - 1.0).abs() < 0.03);
    let stats = run.advance(11);
    assert!(
        (stats[10].smoke_mass / stats[0].smoke_mass / (-0.5f64).exp() - 1.0).abs() < 0.02,
        "{stats:?}"
    );
    assert!((stats[10].kinetic_energy / 0.745 - 1.0).abs() < 1e-5);
}

#[test]
fn buoyancy_weight_and_constant_forces_are_accelerations() {
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 8, "sides": periodic() },
        "flow": { "forces": [{ "constant": { "acceleration": [0.5, 0] } }] },
        "smoke": { "sources": [{ "shape": block(&[-1.0, -1.0], &[2.0, 2.0]), "density": 2, "temperature": 3 }], "buoyancy": 1, "weight": 0.25 }
    }));
    run.advance(30);
    assert!(
        run.velocities(Linear, &[DVec3::new(0.3, 0.6, 0.0)])[0].distance(DVec3::new(0.5, 2.5, 0.0))
            < 1e-4
    );
}

#[test]
fn noise_has_its_strength_and_confinement_adds_energy() {
    let domain = json!({ "size": [1, 1, 1], "resolution": 48 });
    let noise = json!({ "forces": [{ "noise": { "strength": 2, "scale": 0.125 } }] });
    let stats = Run::new(&json!({ "domain": domain, "time": { "fps": 1000 }, "flow": noise }))
        .advance(1)
        .remove(0);
    // The projection takes away about the third of a random force that is a gradient.
    let share = 2.0 * stats.kinetic_energy / (2e-3f64).powi(2);
    assert!((0.45..0.8).contains(&share), "{share}");

    let energy = |vorticity: f64| {
        let flow = json!({ "initial": { "taylor_green": { "speed": 1 } } });
        Run::new(&json!({ "domain": domain, "flow": flow, "smoke": { "vorticity": vorticity } }))
            .advance(3)[2]
            .kinetic_energy
    };
    assert!(energy(2.0) > 1.02 * energy(0.0));
}

#[test]
fn a_source_in_the_wind_gives_what_the_wind_takes_away_and_a_puff_leaves_whole() {
    for cfl in [0.4, 2.7] {
        let mut scene = json!({
            "domain": { "size": [2, 1], "resolution": 64, "sides": { "x-": { "inflow": [1, 0] }, "x+": "open" } },
            "time": { "fps": 4, "cfl": cfl },
            "smoke": { "sources": [{ "shape": block(&[0.25, 0.25], &[0.5, 0.5]) }], "buoyancy": 0, "dissipation": 0.5 }
        });
        // A band 0.25 m wide sets off at 1 m/s, and fades for 1.5 s on its way out.
        let stats = Run::new(&scene).advance(16);
        let rate = stats[15].smoke_exited - stats[11].smoke_exited;
        assert!((rate / (0.25 * (-0.75f64).exp()) - 1.0).abs() < 0.03, "{rate}");

        scene["smoke"]["dissipation"] = json!(0);
        scene["smoke"]["sources"][0]["end"] = json!(1e-9);
        let stats = Run::new(&scene).advance(12);
        let [setting_off, halfway, gone] = [0, 3, 11].map(|frame| &stats[frame]);
        assert!((halfway.smoke_mass / setting_off.smoke_mass - 1.0).abs() < 1e-5);
        assert!(
            gone.smoke_mass < 1e-6
                && (gone.smoke_exited / setting_off.smoke_mass - 1.0).abs() < 1e-4
        );
    }
}

#[test]
fn a_wake_leaves_through_an_open_side_as_if_the_domain_went_on() {
    for (order, most) in [(1, 0.01), (2, 0.025)] {
        let velocities = [2, 4].map(|length| {
            let mut run = Run::new(&json!({
                "domain": { "size": [length, 1], "resolution": 48 * length, "sides": { "x-": { "inflow": [1, 0] }, "x+": "open" } },
                "time": { "steps_per_frame": 3 },
                "obstacles": [{ "shape": sphere(&[0.5, 0.53], 0.08), "no_slip": true }],
                "flow": { "viscosity": 0.001 },
                "solver": { "order": order }
            }));
            run.advance(150);
            let line: Vec<_> = (1..20).map(|n| DVec3::new(1.5, f64::from(n) / 20.0, 0.0)).collect();
            run.velocities(Linear, &line)
        });
        let gap = largest(
            velocities[0].iter().zip(&velocities[1]).map(|(short, long)| short.distance(*long)),
        );
        let swing = largest(velocities[1].iter().map(|u| u.y));
        println!(
            "half a width from the outlet the wake, which swings at {swing:.2} m/s, is off by {gap:.3}"
        );
        assert!(swing > 3.0 * most && gap < most);
    }
}

#[test]
fn open_sides_let_a_wind_blow_and_a_chimney_draw_at_torricellis_speed() {
    let sides = json!({ "y-": "open", "y+": "open" });
    let speed = |flow: &Value, solver: &Value, cfl: f64| {
        let domain = json!({ "size": [0.25, 1], "resolution": 32, "sides": sides });
        Run::new(
            &json!({ "domain": domain, "time": { "cfl": cfl }, "flow": flow, "solver": solver }),
        )
        .advance(150)[149]
            .max_speed
    };
    let (wind, draught) = (
        json!({ "initial": { "uniform": [0, 1] } }),
        json!({ "forces": [{ "constant": { "acceleration": [0, 2] } }] }),
    );
    for (solver, cfl, figure) in [
        (json!({ "order": 1 }), 0.25, "0.001"),
        (json!({}), 0.25, "0.001"),
        (json!({}), 2.0, "0.004"),
        (json!({ "advection": "flow-map" }), 2.0, "0.011"),
    ] {
        assert!((speed(&wind, &solver, cfl) - 1.0).abs() < 1e-5);
        let drawn = speed(&draught, &solver, cfl);
        println!("the chimney draws at {:.3} of √(2 a L)", drawn / 2.0);
        assert!(meets(drawn / 2.0 - 1.0, figure));
    }
}
