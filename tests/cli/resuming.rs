//! A run is a function of its scene, however it is broken up and on however many threads.

use std::fs;
use std::time::Instant;

use curlflow::output::{Mode, RunWriter};
use curlflow::scene::Scene;
use curlflow::simulation::Simulation;
use serde_json::Value;

use crate::support::scenes;
use crate::support::workspace::{Files, Workspace};

const FRAMES: usize = 20;
const KILLS: usize = 20;

/// Kills and resumes a run at random moments, and compares its files with an unbroken run's.
/// A run that reaches its end before the last kill is deleted and started again.
fn survives_kills(scene: &Value) {
    let here = Workspace::with(scene);
    let mut random = fastrand::Rng::with_seed(6);
    let command = format!("simulate scene.json --frames {FRAMES} --threads 1");
    let began = Instant::now();
    here.run(&format!("{command} -o unbroken"));
    let frame_time = began.elapsed() / FRAMES as u32;
    let unbroken = here.files("unbroken");

    let mut kills = 0;
    while kills < KILLS {
        let goal = here.stats("run").len() + random.usize(..4);
        let mut process = here.start(&format!("{command} -o run --resume"));
        process.wait_until(|| here.stats("run").len() >= goal);
        std::thread::sleep(frame_time.mul_f64(random.f64()));
        process.kill();
        let outcome = process.wait();
        if outcome.was_killed() {
            kills += 1;
            here.collections("run");
            assert_frames_match(&here.files("run"), &unbroken);
        } else {
            assert!(outcome.status.success(), "{outcome:?}");
            here.assert_same("run", &unbroken);
            fs::remove_dir_all(here.path("run")).unwrap();
        }
    }
    here.run(&format!("{command} -o run --resume"));
    here.assert_same("run", &unbroken);
    let lengths = here.collections("run");
    assert!(!lengths.is_empty() && lengths.iter().all(|&length| length == FRAMES + 1));
}

/// Checks every finished frame file. Frames are in subfolders, and partial files start with a dot.
fn assert_frames_match(files: &Files, unbroken: &Files) {
    for (name, bytes) in files {
        let is_finished_frame = name.contains('/') && !name.contains("/.");
        if is_finished_frame {
            assert!(*bytes == unbroken[name], "{name} differs");
        }
    }
}

#[test]
fn smoke_survives_kills() {
    survives_kills(&scenes::smoke());
}

#[test]
fn tracers_survive_kills() {
    survives_kills(&scenes::tracers());
}

#[test]
fn a_liquid_survives_kills() {
    survives_kills(&scenes::liquid());
}

#[test]
fn a_narrow_band_in_an_empty_room_survives_kills() {
    survives_kills(&scenes::room());
}

#[test]
fn a_moving_obstacle_survives_kills() {
    survives_kills(&scenes::moving());
}

#[test]
fn a_viscous_flow_survives_kills() {
    survives_kills(&scenes::viscous());
}

#[test]
fn a_flow_map_survives_kills() {
    survives_kills(&scenes::mapped());
}

#[test]
fn a_river_with_free_bodies_survives_kills() {
    survives_kills(&scenes::river());
}

#[test]
fn an_animated_mesh_survives_kills() {
    survives_kills(&scenes::animated());
}

#[test]
fn a_fire_in_an_adaptive_domain_survives_kills() {
    survives_kills(&scenes::fire());
}

#[test]
fn drops_and_whitewater_survive_kills() {
    survives_kills(&scenes::foam());
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_a_checkpoint_of_the_last_frame() {
    for signal in ["INT", "TERM"] {
        let here = Workspace::with(&scenes::stream());
        let mut process = here.start("simulate scene.json -o run --frames 1000000");
        process.wait_until(|| here.stats("run").len() > 2);
        process.signal(signal);
        let outcome = process.wait();
        let last = here.stats("run").len() - 1;
        assert_eq!(outcome.status.code(), Some(130), "{outcome:?}");
        assert!(outcome.err.contains(&format!("after frame {last}; continue with --resume")));

        let command = format!("simulate scene.json --frames {}", last + 2);
        let resumed = here.run(&format!("{command} -o run --resume"));
        assert!(resumed.err.starts_with("2 steps in"), "{resumed:?}");
        here.run(&format!("{command} -o unbroken"));
        here.assert_same("run", &here.files("unbroken"));
    }
}

#[test]
fn a_moved_run_can_be_extended() {
    let here = Workspace::with(&scenes::mesh());
    here.write("meshes/solid.obj", scenes::OBJ);
    here.run("simulate scene.json -o unbroken --frames 7 --set output.every=2");
    here.run("simulate scene.json -o run --frames 3 --set output.every=2");
    fs::rename(here.path("run"), here.path("meshes/moved")).unwrap();
    assert_eq!(here.collections("meshes/moved"), [2]);
    here.run("simulate meshes/moved/scene.json -o meshes/moved --frames 7 --resume");

    // The scene's path to the mesh starts in the run's folder, wherever that is.
    let mut expected = here.files("unbroken");
    let scene = String::from_utf8_lossy(&expected["scene.json"]).replace("../meshes/", "../");
    expected.insert("scene.json".into(), scene.into());
    here.assert_same("meshes/moved", &expected);
}

#[test]
fn a_changed_scene_or_mesh_is_refused_by_name() {
    let here = Workspace::with(&scenes::mesh());
    here.write("meshes/solid.obj", scenes::OBJ);
    here.run("simulate scene.json -o run");
    let resume = "simulate scene.json -o run --resume";
    let before = here.files("run");
    here.refuses(&format!("{resume} --set smoke.buoyancy=5"), &["smoke.buoyancy", "now 5"]);
    here.refuses(&format!("{resume} --resolution 13"), &["domain.resolution was 12"]);
    here.refuses(&format!("{resume} --frames 2"), &["frame 4", "--overwrite"]);
    here.write("meshes/solid.obj", scenes::OBJ.replace("v 1 0 0", "v 2 0 0"));
    here.refuses(resume, &["solid.obj has changed"]);
    here.assert_same("run", &before);

    here.write("renamed.obj", scenes::OBJ);
    here.run(&format!("{resume} --frames 5 --set obstacles.0.shape.mesh.path=renamed.obj"));
    assert_eq!(here.stats("run").len(), 6);
}

#[test]
fn an_edited_file_of_a_sequence_is_refused() {
    let here = Workspace::with(&scenes::mesh());
    for number in 1..=3 {
        here.write(&format!("meshes/solid_{number}.obj"), scenes::OBJ);
    }
    let command =
        "simulate scene.json -o run --resume --set obstacles.0.shape.mesh.path=meshes/solid_#.obj";
    here.run(command);
    here.write("meshes/solid_3.obj", scenes::OBJ.replace("v 1 0 0", "v 2 0 0"));
    here.refuses(command, &["solid_#.obj has changed"]);
    here.write("meshes/solid_5.obj", scenes::OBJ);
    here.refuses(command, &["from number 3 to number 5"]);
}

#[test]
fn a_run_may_stop_after_any_step_of_a_frame() {
    for mut scene in [
        scenes::mapped(),
        scenes::smoke(),
        scenes::river(),
        scenes::animated(),
        scenes::fire(),
        scenes::foam(),
    ] {
        scene["time"]["steps_per_frame"] = 5.into();
        let here = Workspace::with(&scene);
        let scene = Scene::load(&here.path("scene.json"), &[]).unwrap();
        let mut unbroken = Simulation::new(&scene).unwrap();
        for _ in 0..11 {
            let mut resumed = Simulation::new(&scene).unwrap();
            let mut writer =
                RunWriter::open(&here.path("run"), Mode::Resume, &mut resumed).unwrap();
            assert_eq!(resumed.step().unwrap(), unbroken.step().unwrap());
            for axis in 0..2 {
                assert!(resumed.frame().velocity(axis) == unbroken.frame().velocity(axis));
            }
            assert!(resumed.frame().scalars().eq(unbroken.frame().scalars()));
            writer.checkpoint(&mut resumed).unwrap();
            writer.finish().unwrap();
        }
    }
}

#[test]
fn threads_do_not_change_a_byte() {
    let mut crowded = scenes::tracers();
    crowded["tracers"][0]["count"] = 20_000.into();
    // These resolutions are large enough for loops to be split between threads.
    for (scene, resolution) in [
        (scenes::smoke(), 40),
        (crowded, 56),
        (scenes::liquid(), 36),
        (scenes::room(), 600),
        (scenes::moving(), 160),
        (scenes::viscous(), 160),
        (scenes::mapped(), 40),
        (scenes::river(), 200),
        (scenes::animated(), 64),
        (scenes::fire(), 1600),
        (scenes::foam(), 44),
    ] {
        let here = Workspace::with(&scene);
        let command = format!("simulate scene.json --frames 2 --resolution {resolution}");
        for threads in [1, 2] {
            here.run(&format!("{command} --set time.fps=100 --threads {threads} -o {threads}"));
        }
        here.assert_same("2", &here.files("1"));
    }
}

#[cfg(unix)]
#[test]
fn a_signal_does_not_wait_for_a_long_frame() {
    let mut scene = scenes::smoke();
    scene["time"] = serde_json::json!({ "frames": 1, "fps": 1, "steps_per_frame": 1500 });
    let here = Workspace::with(&scene);
    let mut process = here.start("simulate scene.json -o run --threads 1");
    process.wait_until(|| !here.stats("run").is_empty());
    process.signal("TERM");
    let outcome = process.wait();
    assert_eq!(outcome.status.code(), Some(130), "{outcome:?}");
    assert_eq!(here.stats("run").len(), 1, "{outcome:?}");

    here.run("simulate scene.json -o run --resume --threads 1");
    here.run("simulate scene.json -o unbroken --threads 1");
    here.assert_same("run", &here.files("unbroken"));
}

#[test]
fn what_is_written_may_change_when_a_run_resumes() {
    let here = Workspace::with(&scenes::smoke());
    here.run("simulate scene.json -o unbroken --frames 6");
    let first_output = "--set output.formats=['png'] --set output.preview.size=40";
    here.run(&format!("simulate scene.json -o run --frames 3 {first_output}"));
    let second_output = "--set output.formats=['png','vdb'] --set output.preview.size=64 \
                         --set output.every=2 --set output.preview.azimuth=80";
    here.run(&format!("simulate scene.json -o run --frames 6 --resume {second_output}"));

    let run = here.files("run");
    let unbroken = here.files("unbroken");
    assert!(run["checkpoint.bin"] == unbroken["checkpoint.bin"]);
    assert!(run.contains_key("preview/preview_0003.png"));
    assert!(!run.contains_key("grid/grid_0003.vdb"));
    assert!(run.contains_key("grid/grid_0004.vdb"));
    assert!(!run.contains_key("grid/grid_0005.vdb"));
    // A GIF's width and height follow its first six bytes, each with its low byte first.
    let width = run["preview.gif"][6];
    let height = run["preview.gif"][8];
    assert_eq!(width.max(height), 64);
}
