//! Small, plain scenes that are hard on a solver. Each is a file beside this one.

use curlflow::scene::Interpolation::{CurlFlow, Linear};

use crate::support::*;

fn scene(name: &str, changes: &[&str]) -> Run {
    Run::file(&format!("tests/physics/faults/{name}.json"), changes)
}

/// Buoyancy of 4 m/s² over 1 m gives 2.8 m/s.
#[test]
fn plumes_keep_the_speed_that_their_buoyancy_gives() {
    for (name, order) in
        ["closed_plume", "open_plume"].into_iter().flat_map(|name| [(name, 1), (name, 2)])
    {
        let mut run = scene(name, &[&format!("solver.order={order}")]);
        let speed = top_speed(&run.finish());
        println!("{name}, order {order}: top speed {speed:.2} m/s");
        // Vortices are faster than the plume that drives them, and the second order keeps more of them.
        assert!((2.0..[3.6, 4.0][order - 1]).contains(&speed) && run.warnings().is_empty());
    }
}

/// In a closed box the schemes that lose least would let it spin one vortex up without end.
#[test]
fn confinement_does_not_run_away() {
    for advection in ["flow-map", "apic"] {
        let speed = top_speed(
            &scene("confined_plume", &[&format!("solver.advection={advection}")]).finish(),
        );
        println!("{advection}: top speed {speed:.2} m/s");
        assert!((2.0..7.0).contains(&speed));
    }
}

#[test]
fn a_pool_is_still_under_a_tilted_box() {
    for (name, advection) in [("overhang", "flip"), ("overhang", "apic"), ("dent", "flip")] {
        let speed = top_speed(&scene(name, &[&format!("solver.advection={advection}")]).finish());
        println!("{name}, {advection}: top speed {speed:.1e} m/s");
        assert!(speed < 1e-3);
    }
}

/// The ball is 0.4 cells above the floor. Falling from the top of the column gives 3.2 m/s.
#[test]
fn a_second_order_dam_break_makes_no_jet_in_a_gap() {
    for (advection, cfl) in [("flip", 0.35), ("flip", 0.5), ("apic", 0.3), ("apic", 0.5)] {
        let changes = [format!("solver.advection={advection}"), format!("time.cfl={cfl}")];
        let speed = top_speed(&scene("ball_over_floor", &[&changes[0], &changes[1]]).finish());
        println!("{advection}, cfl {cfl}: top speed {speed:.1} m/s");
        assert!(speed < 15.0);
    }
}

#[test]
fn energy_only_falls_under_an_open_lid() {
    for advection in ["maccormack", "semi-lagrangian", "flip", "apic"] {
        let stats = scene("open_lid", &[&format!("solver.advection={advection}")]).finish();
        assert!(stats.is_sorted_by(|a, b| b.kinetic_energy < a.kinetic_energy), "{advection}");
    }
}

#[test]
fn a_thin_plate_has_a_wake_whether_it_grows_or_not() {
    for change in ["time.cfl=2", "time.cfl=0.3"] {
        for thicken in ["obstacles.0.thicken=true", "obstacles.0.thicken=false"] {
            let mut run = scene("thin_plate", &["time.frames=120", change, thicken]);
            assert!(run.warnings().contains("too thin"));
            let speed = top_speed(&run.finish());
            let behind = run.velocities(Linear, &[DVec3::new(0.58, 0.36, 0.0)])[0];
            assert!(speed < 4.0 && behind.x < 0.5, "{change}, {thicken}: {speed}, {behind}");
        }
    }
}

#[test]
fn a_puff_keeps_its_smoke_with_every_scheme() {
    for advection in ["maccormack", "semi-lagrangian", "flow-map", "flip", "apic"] {
        let stats = scene("puff", &[&format!("solver.advection={advection}")]).finish();
        let drift = largest(stats.iter().map(|frame| frame.smoke_mass / stats[0].smoke_mass - 1.0));
        println!("{advection}: the smoke drifts by {drift:.0e}");
        assert!(drift < 1e-5 && top_speed(&stats) > 0.5);
    }
}

#[test]
fn a_pool_is_still_at_every_level_and_step() {
    for sixteenths in 0..16 {
        let level = (20.0 + f64::from(sixteenths) / 16.0) / 64.0;
        let level = format!("liquid.volumes.0.box.max.1={level}");
        for time in
            [r#"time={"frames": 60}"#, r#"time={"frames": 30, "fps": 10, "steps_per_frame": 1}"#]
        {
            let speed = top_speed(&scene("still_pool", &[&level, time]).finish());
            assert!(speed < 1e-3, "{level}, {time}: {speed} m/s");
        }
    }
}

#[test]
fn thin_tanks_hold_their_liquid_at_rest() {
    for name in ["thin_tank_2d", "thin_tank_3d"] {
        let mut run = scene(name, &[]);
        let (warning, stats) = (run.warnings(), run.finish());
        assert!(
            warning.contains("\"tank\"") && warning.contains("grew by up to 0.006"),
            "{warning}"
        );
        let kept = stats[stats.len() - 1].liquid_volume / stats[0].liquid_volume;
        assert!(top_speed(&stats) < 1e-3 && (kept - 1.0).abs() < 1e-3, "{name}");
    }
}

#[test]
fn a_slow_inflow_delivers_its_flux() {
    let last = scene("slow_floor_inflow", &[]).finish().remove(120);
    assert!((last.liquid_volume / 0.2 - 1.0).abs() < 0.01, "{last:?}");
    assert_eq!(last.particles["fluid"].exited, 0);
}

#[test]
fn a_block_squeezes_all_the_liquid_out_from_between_it_and_a_wall() {
    let mut run = scene("block_meets_wall", &[]);
    let stats = run.finish();
    let fluid = stats[60].particles["fluid"];
    println!("{fluid:?}");
    assert!(
        fluid.collisions < 200
            && fluid.retried < 1000
            && stats.iter().all(|frame| frame.steps < 12)
    );
    assert!((stats[60].liquid_volume / stats[0].liquid_volume - 1.0).abs() < 0.02);
    let positions = run.positions("fluid");
    assert!(run.distances(CurlFlow, &positions).iter().all(|&distance| distance > 0.0));
}

#[test]
fn a_source_stops_when_its_box_is_full() {
    let mut run = scene("overfill", &[]);
    let (stats, warning) = (run.finish(), run.warnings());
    assert!(
        warning.contains("liquid.sources.0 stops pouring at 5.") && !warning.contains('\n'),
        "{warning}"
    );
    let counts = [160, 240].map(|frame| stats[frame].particles["fluid"].count);
    assert!(counts[0] == counts[1] && counts[1].abs_diff(48 * 24 * 8) < 90, "{counts:?}");
}

#[test]
fn a_drop_at_rest_has_no_speed() {
    // On the obstacle, and on the floor.
    for x in [0.45, 0.1] {
        let mut run = scene("resting_drop", &[&format!("liquid.volumes.0.sphere.center.0={x}")]);
        run.finish();
        let velocities = run.set("fluid").velocity;
        assert!(
            !velocities.is_empty()
                && largest(velocities.into_iter().map(|u| vector(u).length())) < 1e-6
        );
    }
}

#[test]
fn a_run_that_runs_away_is_told_where_and_why_while_it_is_still_slow() {
    let mut run = scene("closed_plume", &["domain.resolution=12", "smoke.vorticity=5e4"]);
    let mut warning = String::new();
    while warning.is_empty() {
        assert!(run.advance(1)[0].frame < 200);
        warning = run.warnings();
    }
    assert!(
        warning.contains("m/s near (0.") && warning.contains("lower smoke.vorticity"),
        "{warning}"
    );
    let speed = warning.split("reaches ").nth(1).unwrap().split(' ').next().unwrap();
    assert!(speed.parse::<f64>().unwrap() < 100.0, "{warning}");

    let mut run = scene("closed_plume", &["domain.resolution=12", "smoke.vorticity=5e5"]);
    let error = (0..200).find_map(|_| run.simulation.advance().err()).unwrap().to_string();
    assert!(error.contains("m/s near (0.") && error.contains("lower smoke.vorticity"), "{error}");
    assert!(run.stats().max_speed < 1000.0);
}

#[test]
fn a_slit_under_a_gate_takes_no_particles_and_no_volume() {
    let mut run = scene("sluice", &[]);
    let stats = run.finish();
    let kept = stats[stats.len() - 1].liquid_volume / stats[0].liquid_volume;
    assert!((kept - 1.0).abs() < 0.02, "{kept}");
    assert!(run.positions("fluid").iter().all(|x| x.x > 0.0));
}
