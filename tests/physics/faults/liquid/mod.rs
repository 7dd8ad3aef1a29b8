//! Hard scenes of liquid, each in a file beside this one.

use curlflow::scene::Interpolation::CurlFlow;

use crate::support::*;

fn start(name: &str, overrides: &[&str]) -> Run {
    Run::file(&format!("tests/physics/faults/liquid/{name}.json"), overrides)
}

#[test]
fn a_pool_is_still_under_a_tilted_box() {
    for (name, advection) in [("overhang", "flip"), ("overhang", "apic"), ("tilted_box", "flip")] {
        let speed = top_speed(&start(name, &[&format!("solver.advection={advection}")]).finish());
        println!("{name}, {advection}: top speed {speed:.1e} m/s");
        assert!(speed < 1e-3);
    }
}

/// The ball is 0.4 cells above the floor. A dam break's front runs at up to `2 √(g H)`, or 4.5 m/s, and
/// the flow round a ball is up to 1.5 times as fast as the stream.
#[test]
fn a_second_order_dam_break_makes_no_jet_in_a_gap() {
    for (advection, cfl) in [("flip", 0.35), ("flip", 0.5), ("apic", 0.3), ("apic", 0.5)] {
        let advection_override = format!("solver.advection={advection}");
        let cfl_override = format!("time.cfl={cfl}");
        let mut run = start("ball_over_floor", &[&advection_override, &cfl_override]);
        let speed = top_speed(&run.finish());
        println!("{advection}, cfl {cfl}: top speed {speed:.1} m/s");
        assert!(speed < 8.0);
    }
}

#[test]
fn a_pool_is_still_at_every_level_and_step() {
    let default_steps = r#"time={"frames": 60}"#;
    let long_steps = r#"time={"frames": 30, "fps": 10, "steps_per_frame": 1}"#;
    for sixteenths in 0..16 {
        let depth_in_cells = 20.0 + f64::from(sixteenths) / 16.0;
        let level = format!("liquid.volumes.0.box.max.1={}", depth_in_cells / 64.0);
        for time in [default_steps, long_steps] {
            let speed = top_speed(&start("still_pool", &[&level, time]).finish());
            assert!(speed < 1e-3, "{level}, {time}: {speed} m/s");
        }
    }
}

#[test]
fn thin_tanks_hold_their_liquid_at_rest() {
    for name in ["thin_tank_2d", "thin_tank_3d"] {
        let mut run = start(name, &[]);
        let warning = run.warnings();
        assert!(warning.contains("\"tank\""), "{warning}");
        assert!(warning.contains("grew by up to 0.006"), "{warning}");
        let stats = run.finish();
        assert!(top_speed(&stats) < 1e-3, "{name}");
        assert!(relative_volume_change(&stats) < 1e-3, "{name}");
    }
}

#[test]
fn a_slow_inflow_delivers_its_flux() {
    let stats = start("slow_floor_inflow", &[]).finish();
    let last = &stats[120];
    // 0.05 m/s through a floor 1 m wide, for 4 s.
    let exact_volume = 0.2;
    assert!((last.liquid_volume / exact_volume - 1.0).abs() < 0.01, "{last:?}");
    assert_eq!(last.particles["fluid"].exited, 0);
}

#[test]
fn a_block_squeezes_all_the_liquid_out_from_between_it_and_a_wall() {
    let mut run = start("block_meets_wall", &[]);
    let stats = run.finish();
    let particles = stats[60].particles["fluid"];
    println!("{particles:?}");
    assert!(particles.collisions < 200);
    assert!(particles.retried < 1000);
    assert!(stats.iter().all(|frame| frame.steps < 12));
    assert!(relative_volume_change(&stats) < 0.02);
    let positions = run.positions("fluid");
    assert!(run.distances(CurlFlow, &positions).iter().all(|&distance| distance > 0.0));
}

#[test]
fn a_source_stops_when_its_box_is_full() {
    let mut run = start("overfill", &[]);
    let stats = run.finish();
    let warning = run.warnings();
    // The source pours 0.1 m²/s into 0.5 m², of which it fills 0.005 m² itself.
    let (_, rest) = warning.split_once("liquid.sources.0 stops pouring at ").unwrap();
    let time: f64 = rest.split(' ').next().unwrap().parse().unwrap();
    assert!((time - 4.95).abs() < 0.1, "{warning}");
    assert!(!warning.contains('\n'), "{warning}");

    // The box has 48 × 24 cells of 8 particles.
    let count_once_full = stats[160].particles["fluid"].count;
    let final_count = stats[240].particles["fluid"].count;
    assert_eq!(count_once_full, final_count);
    assert!(final_count.abs_diff(48 * 24 * 8) < 90, "{final_count}");
    assert!((stats[240].liquid_volume / 0.5 - 1.0).abs() < 0.005);
}

#[test]
fn a_drop_that_has_landed_gains_no_speed_from_gravity() {
    let over_obstacle = 0.45;
    let over_floor = 0.1;
    for x in [over_obstacle, over_floor] {
        let mut run = start("resting_drop", &[&format!("liquid.volumes.0.sphere.center.0={x}")]);
        run.finish();
        // Nothing stops its splash from sliding on along the slippery surface.
        let velocities = run.particle_set("fluid").velocity;
        assert!(!velocities.is_empty());
        assert!(max_abs(velocities.iter().map(|u| f64::from(u[1]))) < 1e-6);
    }
}

#[test]
fn a_slit_under_a_gate_takes_no_particles_and_no_volume() {
    let mut run = start("sluice", &[]);
    let change = relative_volume_change(&run.finish());
    assert!(change < 0.02, "{change}");
    assert!(run.positions("fluid").iter().all(|x| x.x > 0.0));
}
