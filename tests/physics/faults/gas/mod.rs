//! Hard scenes of gas, each in a file beside this one.

use curlflow::scene::Interpolation::Linear;

use crate::support::*;

fn start(name: &str, overrides: &[&str]) -> Run {
    Run::file(&format!("tests/physics/faults/gas/{name}.json"), overrides)
}

/// A buoyancy of 4 m/s² over a rise of 1 m gives √(2 a L) = 2.8 m/s.
#[test]
fn plumes_keep_the_speed_that_their_buoyancy_gives() {
    for name in ["closed_plume", "open_plume"] {
        // Vortices are faster than the plume that drives them, and order 2 keeps more of them.
        for (order, max_speed) in [(1, 3.6), (2, 4.0)] {
            let mut run = start(name, &[&format!("solver.order={order}")]);
            let speed = top_speed(&run.finish());
            println!("{name}, order {order}: top speed {speed:.2} m/s");
            assert!((2.0..max_speed).contains(&speed));
            assert_eq!(run.warnings(), "");
        }
    }
}

/// In a closed box, and under the least dissipative schemes, vorticity confinement with no limit
/// would spin one vortex up without end.
#[test]
fn confinement_does_not_run_away() {
    for advection in ["flow-map", "apic"] {
        let mut run = start("confined_plume", &[&format!("solver.advection={advection}")]);
        let speed = top_speed(&run.finish());
        println!("{advection}: top speed {speed:.2} m/s");
        assert!((2.0..7.0).contains(&speed));
    }
}

#[test]
fn energy_only_falls_under_an_open_lid() {
    for advection in ["maccormack", "semi-lagrangian", "flip", "apic"] {
        let stats = start("open_lid", &[&format!("solver.advection={advection}")]).finish();
        for [before, after] in stats.array_windows() {
            assert!(after.kinetic_energy < before.kinetic_energy, "{advection}");
        }
    }
}

#[test]
fn a_thin_plate_has_a_wake_whether_it_grows_or_not() {
    for cfl in ["time.cfl=2", "time.cfl=0.3"] {
        for thicken in ["obstacles.0.thicken=true", "obstacles.0.thicken=false"] {
            let mut run = start("thin_plate", &["time.frames=120", cfl, thicken]);
            assert!(run.warnings().contains("too thin"));
            let speed = top_speed(&run.finish());
            assert!(speed < 4.0, "{cfl}, {thicken}: {speed}");
            // Behind the plate the gas has less than half of the wind's speed.
            let behind = run.velocity_at(Linear, DVec3::new(0.58, 0.36, 0.0));
            assert!(behind.x < 0.5, "{cfl}, {thicken}: {behind}");
        }
    }
}

#[test]
fn a_puff_keeps_its_smoke_with_every_scheme() {
    for advection in ["maccormack", "semi-lagrangian", "flow-map", "flip", "apic"] {
        let stats = start("puff", &[&format!("solver.advection={advection}")]).finish();
        let drift = max_abs(stats.iter().map(|frame| frame.smoke_mass / stats[0].smoke_mass - 1.0));
        println!("{advection}: the smoke drifts by {drift:.0e}");
        assert!(drift < 1e-5);
        // A puff that never moved would keep its smoke trivially.
        assert!(top_speed(&stats) > 0.5);
    }
}

#[test]
fn a_run_that_runs_away_is_told_where_and_why_while_it_is_still_slow() {
    let mut run = start("closed_plume", &["domain.resolution=12", "smoke.vorticity=5e4"]);
    let mut warning = String::new();
    while warning.is_empty() {
        assert!(run.stats_after(1).frame < 200);
        warning = run.warnings();
    }
    assert!(warning.contains("m/s near (0."), "{warning}");
    assert!(warning.contains("lower smoke.vorticity"), "{warning}");
    let (_, from_speed) = warning.split_once("reaches ").unwrap();
    let speed: f64 = from_speed.split(' ').next().unwrap().parse().unwrap();
    assert!(speed < 100.0, "{warning}");

    let mut run = start("closed_plume", &["domain.resolution=12", "smoke.vorticity=5e5"]);
    let error = run.error_within(200).to_string();
    assert!(error.contains("m/s near (0."), "{error}");
    assert!(error.contains("lower smoke.vorticity"), "{error}");
    assert!(run.stats().max_speed < 1000.0);
}
