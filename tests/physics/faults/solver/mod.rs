//! Scenes whose answer must not depend on what is not physics, each in a file beside this one.

use curlflow::simulation::Stats;
use ndarray::s;

use crate::support::*;

fn path(name: &str) -> String {
    format!("tests/physics/faults/solver/{name}.json")
}

fn start(name: &str, overrides: &[&str]) -> Run {
    Run::file(&path(name), overrides)
}

fn height(frame: &Stats, obstacle: &str) -> f64 {
    frame.obstacles[obstacle].position[1]
}

#[test]
fn a_puff_keeps_its_smoke_whatever_a_distant_plume_does() {
    let in_puff = |run: &Run| {
        let frame = run.frame();
        let first_column = (2.3 / frame.cell_size()) as usize;
        frame.scalar("density").unwrap().slice(s![first_column.., .., ..]).sum()
    };
    for advection in ["maccormack", "semi-lagrangian", "flow-map", "apic"] {
        let scheme = format!("solver.advection={advection}");
        let mut run = start("smoke_jumps_between_clouds", &[&scheme]);
        let before = in_puff(&run);
        let last = run.finish().pop().unwrap();
        let change = in_puff(&run) / before - 1.0;
        assert!(change.abs() < 0.005, "{advection}: {change}");
        assert!(last.smoke_repaired < 1e-3 * last.smoke_emitted, "{advection}: {last:?}");
    }
}

#[test]
fn a_creature_walks_in_a_closed_tank_that_is_full() {
    let liquid = r#"liquid={"volumes": [{"box": {"min": [0, 0, 0], "max": [2, 1, 1]}}]}"#;
    let closed =
        ["smoke=null", liquid, "domain.sides={}", "domain.resolution=40", "time.frames=15"];
    let stats = Run::example("creature", &closed).finish();
    assert!(max_volume_drift(&stats) < 0.005);
    // The creature walks at 0.42 m/s, and its feet move up to three times as fast.
    assert!((0.42..3.0).contains(&top_speed(&stats)));
    // Its volume changes as it walks, and the tank has no air to make up for that.
    assert!(stats.last().unwrap().fluid_squeezed > 0.0);
}

#[test]
fn a_blast_burns_the_same_fuel_at_any_frame_rate() {
    let burnt = |overrides: &[&str]| {
        start("blast_size_depends_on_fps", overrides).finish().pop().unwrap().fuel_burnt
    };
    let ratio = burnt(&[]) / burnt(&["time.fps=480", "time.frames=240"]);
    assert!((ratio - 1.0).abs() < 0.05, "{ratio}");
}

#[test]
fn a_flame_runs_along_a_trail_of_cold_fuel() {
    let last = start("lit_fuel_trail_goes_out", &[]).finish().pop().unwrap();
    assert!(last.fuel_burnt > 0.9 * last.fuel_emitted, "{last:?}");
}

#[test]
fn a_flame_advances_at_the_speed_that_the_scene_gives() {
    for (spread, fps) in [(0.5, 24.0), (0.5, 240.0), (1.0, 24.0)] {
        let still = [
            "smoke.buoyancy=0".to_owned(),
            format!(r#"smoke.fire={{"spread": {spread}, "expansion": 0}}"#),
            format!("time.fps={fps}"),
        ];
        let mut run = start("lit_fuel_trail_goes_out", &still.each_ref().map(String::as_str));
        let [earlier, later] = [0.5, 0.75].map(|seconds| {
            run.advance((seconds * fps) as usize);
            let frame = run.frame();
            let flame = frame.scalar("flame").unwrap();
            let lit = flame.indexed_iter().filter(|&(_, &value)| value > 0.1);
            max_abs(lit.map(|(cell, _)| cell.0 as f64 * frame.cell_size()))
        });
        let speed = (later - earlier) / 0.75;
        println!("{spread} m/s at {fps} fps: {speed:.3}");
        assert!((speed / spread - 1.0).abs() < 0.15);
    }
}

#[test]
fn confinement_is_bounded_between_periodic_sides() {
    let stats = start("periodic_confinement_runs_away", &[]).finish();
    assert!(top_speed(&stats) < 7.0, "{}", top_speed(&stats));
    // The limiter is idle while the plume is slow, and its later work is counted.
    assert_eq!(stats[3].confinement_limited, 0.0);
    assert!(stats.last().unwrap().confinement_limited > 0.0);
}

#[test]
fn an_adaptive_domain_feels_forces_as_the_whole_one_does() {
    for name in ["adaptive_ignores_fan", "adaptive_blows_in_closed_box"] {
        let [adaptive, whole] = ["domain.adaptive=true", "domain.adaptive=false"]
            .map(|setting| start(name, &[setting]).finish().pop().unwrap());
        assert!((adaptive.max_speed - whole.max_speed).abs() < 1e-3, "{name}");
        assert!((adaptive.smoke_mass / whole.smoke_mass - 1.0).abs() < 1e-3, "{name}");
    }
}

#[test]
fn noise_has_the_same_pattern_in_any_window() {
    let noise = r#"flow.forces=[{"noise": {"strength": 1, "scale": 0.2}}]"#;
    let points = [point(&[1.6, 1.0]), point(&[1.7, 0.9]), point(&[1.55, 1.1])];
    let [adaptive, whole] = ["domain.adaptive=true", "domain.adaptive=false"].map(|setting| {
        let mut run = start("adaptive_ignores_fan", &[noise, setting]);
        run.advance(3);
        run.velocities(curlflow::scene::Interpolation::Linear, &points)
    });
    let error = rms(adaptive.iter().zip(&whole).map(|(a, &b)| a.distance(b)));
    let speed = rms(whole.iter().map(|u| u.length()));
    assert!(error < 0.2 * speed, "{error} of {speed}");
}

#[test]
fn a_neutral_ball_in_syrup_stays_still() {
    assert!(top_speed(&start("ball_in_syrup_shakes", &[]).finish()) < 1e-3);
}

#[test]
fn a_no_slip_body_falls_freely_through_the_air() {
    let last = start("sticky_body_falls_slowly", &[]).finish().pop().unwrap();
    for obstacle in ["obstacle 0", "obstacle 1"] {
        let fall = 0.8 - height(&last, obstacle);
        assert!((fall - 0.5 * GRAVITY * 0.3 * 0.3).abs() < 1e-3, "{obstacle}: {fall}");
    }
}

#[test]
fn a_thin_hull_floats_at_its_own_draught() {
    // The hull starts at the draught that its mass gives.
    let stats = start("thin_hull_sinks", &[]).finish();
    let movement = max_abs(stats.iter().map(|frame| height(frame, "b") - 0.55));
    assert!(movement < 0.5 / 32.0, "{movement}");
}

#[test]
fn a_free_body_elsewhere_does_not_let_a_piston_crush_a_liquid() {
    let error = Run::try_file(&path("piston_crushes_liquid"), &[]).err().unwrap().to_string();
    assert!(error.contains("a moving obstacle") && error.contains("sealed region"), "{error}");
}

#[test]
fn a_light_ball_rises_to_the_lid_of_a_full_tank() {
    let ball = json!({ "name": "ball", "shape": sphere(&[0.5, 0.5], 0.1), "density": 300 });
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 32 },
        "obstacles": [ball],
        "liquid": { "volumes": [block(&[-1.0, -1.0], &[2.0, 2.0])] }
    }));
    let last = run.stats_after(60);
    assert!((height(&last, "ball") - 0.9).abs() < 0.5 / 32.0, "{last:?}");
}

#[test]
fn a_source_does_not_shorten_the_steps_before_it_starts() {
    let stats = start("idle_source_shortens_steps", &[]).finish();
    // It starts at the end of frame 87.
    assert!(stats[1..=87].iter().all(|frame| frame.steps == 1));
    assert!(stats[88].steps > 20);
}

#[test]
fn tracers_leave_through_an_inflow_that_turns_round_late() {
    let stats = start("late_ebb_is_a_wall", &[]).finish();
    // The ebb empties the channel, which is 1 m long, in 5 s.
    assert!(stats[62].particles["tracers"].count > 400);
    assert_eq!(stats[70].particles["tracers"].count, 0);
}

#[test]
fn liquid_under_a_falling_ball_stays_on_its_own_side_of_a_wall() {
    let wall = json!({ "shape": block(&[1.0, -1.0], &[1.5, 2.0]) });
    let ball = json!({ "shape": sphere(&[2.5, 0.5], 0.15), "density": 600 });
    let mut run = Run::new(&json!({
        "domain": { "size": [3, 1], "resolution": 159 },
        "obstacles": [wall, ball],
        "liquid": { "volumes": [block(&[1.5, 0.0], &[2.0, 0.9])] }
    }));
    run.advance(15);
    assert!(run.positions("fluid").iter().all(|x| x.x > 1.4));
}

#[test]
fn a_thin_plank_and_a_speck_rise_to_the_surface() {
    for shape in [block(&[0.3, 0.199], &[0.7, 0.201]), sphere(&[0.5, 0.2], 0.008)] {
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1], "resolution": 32 },
            "flow": { "viscosity": 0.005 },
            "obstacles": [{ "name": "body", "shape": shape, "density": 500 }],
            "liquid": { "volumes": [block(&[0.0, 0.0], &[1.0, 0.4])] }
        }));
        let last = run.stats_after(120);
        assert!((height(&last, "body") - 0.4).abs() < 1.0 / 32.0, "{last:?}");
    }
}

#[test]
fn a_platform_lifts_a_crate_in_a_closed_box() {
    let rise = json!({ "keyframes": [{ "time": 0 }, { "time": 1, "translate": [0, 0.3] }] });
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 32 },
        "obstacles": [
            { "shape": block(&[0.35, 0.1], &[0.65, 0.2]), "motion": rise },
            { "name": "crate", "shape": block(&[0.3, 0.2], &[0.7, 0.4]), "density": 500 }
        ]
    }));
    let last = run.stats_after(20);
    assert!((height(&last, "crate") - 0.5).abs() < 1.0 / 32.0, "{last:?}");
}
