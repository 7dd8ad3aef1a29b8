//! Meshes and animations as artists' programs really export them.

use std::f32::consts::TAU;

use glam::{Quat, Vec3};
use serde_json::{Value, json};

use crate::support::gltf::{CUBE_SIDES, Gltf, cube_corner};
use crate::support::workspace::Workspace;

const LEFT: [f32; 3] = [0.25, 0.3, 0.5];
const RIGHT: [f32; 3] = [0.75, 0.3, 0.5];

/// A cube that is 6 cells wide.
fn small_cube(centre: [f32; 3]) -> Value {
    json!({ "translation": centre, "scale": [0.25, 0.25, 0.25] })
}

/// An open box of air round a mesh with these keys.
fn scene(mesh: Value) -> Value {
    json!({
        "domain": { "size": [1, 1, 1], "resolution": 24, "sides": { "y+": "open" } },
        "time": { "frames": 6, "fps": 24 },
        "obstacles": [{ "name": "m", "shape": { "mesh": mesh } }],
        "output": { "formats": [] }
    })
}

fn with_gltf(file: Gltf, mut mesh: Value) -> Workspace {
    mesh["path"] = json!("m.gltf");
    let here = Workspace::with(&scene(mesh));
    here.write("m.gltf", file.text());
    here
}

/// What a run has printed, and its statistics.
struct Simulated {
    warnings: String,
    stats: Vec<Value>,
}

impl Simulated {
    /// `settings` are further arguments. In them `MESH` stands for the key of the obstacle's mesh.
    fn new(here: &Workspace, settings: &str) -> Self {
        let settings = settings.replace("MESH", "obstacles.0.shape.mesh");
        let outcome = here.run(&format!("simulate scene.json -o run -q --overwrite {settings}"));
        Self { warnings: outcome.err, stats: here.stats("run") }
    }

    fn series(&self, key: &str) -> Vec<f64> {
        self.stats.iter().map(|frame| frame[key].as_f64().unwrap()).collect()
    }

    fn last(&self, key: &str) -> f64 {
        self.series(key).pop().unwrap()
    }

    #[track_caller]
    fn assert_warns(&self, words: &[&str]) {
        assert!(words.iter().all(|word| self.warnings.contains(word)), "{}", self.warnings);
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() <= tolerance, "{found} against {expected}");
}

/// A cube that has turned by a frame's angle. `faces` gives each side's lines from its corners' numbers.
fn spinning_cube(frame: i32, faces: impl Fn([usize; 4]) -> String) -> String {
    let turn = Quat::from_rotation_y(frame as f32 * TAU / 48.0);
    let mut text = String::new();
    for corner in 0..8 {
        let Vec3 { x, y, z } = turn * (0.4 * Vec3::from(cube_corner(corner))) + 0.5;
        text += &format!("v {x} {y} {z}\n");
    }
    text.extend(CUBE_SIDES.map(|side| faces(side.map(|corner| corner + 1))));
    text
}

fn quad([a, b, c, d]: [usize; 4]) -> String {
    format!("f {a} {b} {c} {d}\n")
}

fn with_sequence(file: impl Fn(i32) -> String) -> Workspace {
    let here = Workspace::with(&scene(json!({ "path": "m####.obj" })));
    for frame in 0..8 {
        here.write(&format!("m{frame:04}.obj"), file(frame));
    }
    here
}

#[test]
fn a_sequence_keeps_its_spin_however_each_file_is_triangulated() {
    let run = |diagonal: fn(i32) -> usize| {
        let triangles = |frame: i32, mut side: [usize; 4]| {
            side.rotate_left(diagonal(frame));
            let [a, b, c, d] = side;
            format!("f {a} {b} {c}\nf {a} {c} {d}\n")
        };
        let file = |frame| spinning_cube(frame, |side| triangles(frame, side));
        Simulated::new(&with_sequence(file), "")
    };
    let (fixed, changing) = (run(|_| 0), run(|frame| frame as usize % 2));
    assert_eq!(changing.warnings, "");
    assert_near(changing.last("kinetic_energy"), fixed.last("kinetic_energy"), 0.01);
}

#[test]
fn a_sequence_whose_vertices_change_gets_a_warning() {
    let extra_vertex = |frame| if frame == 3 { "v 0 0 0\n" } else { "" };
    let here = with_sequence(|frame| spinning_cube(frame, quad) + extra_vertex(frame));
    Simulated::new(&here, "").assert_warns(&["m0002.obj and m0003.obj", "nearest points"]);
}

#[test]
fn every_numbered_file_is_played_under_any_usual_pattern() {
    let here = with_sequence(|frame| spinning_cube(frame, quad));
    for frame in -4..0 {
        here.write(&format!("m-{:04}.obj", -frame), spinning_cube(frame, quad));
    }
    for pattern in ["m####.obj", "m$F4.obj", "m$F.obj", "m%04d.obj"] {
        let report =
            here.run(&format!("check scene.json --set obstacles.0.shape.mesh.path='{pattern}'"));
        // Twelve files have eleven frames between them.
        assert!(report.out.contains("animated for 0.4583 s"), "{report:?}");
    }
    std::fs::remove_file(here.path("m-0002.obj")).unwrap();
    here.refuses("check scene.json", &["from number -3 to number -1"]);
}

#[test]
fn a_sequence_may_start_in_its_middle_or_wait() {
    let here = with_sequence(|frame| spinning_cube(frame, quad));
    let moving_frames = |start: f64| {
        let run = Simulated::new(&here, &format!("--set MESH.start={start}"));
        run.series("max_speed").iter().map(|&speed| speed > 0.3).collect::<Vec<_>>()
    };
    assert_eq!(moving_frames(-0.125)[..4], [false, false, false, true]);
    let report = Simulated::new(&here, "--set MESH.start=1001");
    report.assert_warns(&["mesh.start is 1001 s", "seconds, not frames"]);
}

/// Two cubes, each with an animation of its own that makes it half as large again.
fn two_swelling_cubes(second_name: &str) -> Workspace {
    let swelling = [(0, [0.25; 3]), (6, [0.25, 0.375, 0.25])];
    let file = Gltf::cubes(vec![small_cube(LEFT), small_cube(RIGHT)])
        .animate("Left", (0, "scale"), "LINEAR", &swelling)
        .animate(second_name, (1, "scale"), "LINEAR", &swelling);
    with_gltf(file, json!({ "animation": 0, "loop": false }))
}

#[test]
fn each_object_can_have_an_animation_of_its_own() {
    let growth = |run: &Simulated| run.last("solid_volume") / run.series("solid_volume")[0];
    let here = two_swelling_cubes("Right");
    let report = here.run("check scene.json").out;
    assert!(report.contains("animation 1 or \"Right\", from 0 to 0.25 s"), "{report}");

    let one = Simulated::new(&here, "");
    one.assert_warns(&["stand still", "1 or \"Right\"", "\"all\""]);
    assert_near(growth(&one), 1.25, 0.03);
    for both in ["'all'", "[0,'Right']"] {
        let run = Simulated::new(&here, &format!("--set MESH.animation={both}"));
        assert_eq!(run.warnings, "");
        assert_near(growth(&run), 1.5, 0.03);
    }
    let still = "--set MESH.loop=null --set MESH.animation";
    Simulated::new(&here, &format!("{still}=null")).assert_warns(&["stand still", "[]"]);
    assert_eq!(Simulated::new(&here, &format!("{still}=[]")).warnings, "");

    let named_all = Simulated::new(&two_swelling_cubes("all"), "--set MESH.animation='all'");
    assert_near(growth(&named_all), 1.25, 0.03);
}

#[test]
fn alternative_animations_warn_only_when_they_are_played_together() {
    let file = Gltf::cubes(vec![small_cube(LEFT)])
        .animate("Walk", (0, "translation"), "LINEAR", &[(0, LEFT), (48, RIGHT)])
        .animate("Run", (0, "translation"), "LINEAR", &[(0, LEFT), (24, RIGHT)]);
    let here = with_gltf(file, json!({ "animation": "Walk" }));
    assert_eq!(Simulated::new(&here, "").warnings, "");
    let together = Simulated::new(&here, "--set MESH.animation='all'");
    together.assert_warns(&["1 or \"Run\" overrides 0 or \"Walk\""]);
}

#[test]
fn a_shot_that_is_keyed_from_frame_1001_starts_where_it_is_told_to() {
    let keyed_from = |first: u16| {
        let keys = [(first, LEFT), (first + 24, RIGHT)];
        let file =
            Gltf::cubes(vec![small_cube(LEFT)]).animate("a", (0, "translation"), "LINEAR", &keys);
        with_gltf(file, json!({ "animation": 0 }))
    };
    let late = keyed_from(1001);
    Simulated::new(&late, "").assert_warns(&["nothing moves for 41.7 s", "mesh.start to 41.7083"]);
    let started = Simulated::new(&late, "--set MESH.start=41.7083");
    let expected = Simulated::new(&keyed_from(0), "").last("kinetic_energy");
    assert_eq!(started.warnings, "");
    assert_near(started.last("kinetic_energy"), expected, 1e-3);
}

#[test]
fn a_stepped_key_takes_effect_in_its_own_frame() {
    // In single precision some of these times are rounded up, and some down.
    for frame in 1..6 {
        let keys = [(0, [0.25; 3]), (frame, [0.25, 0.5, 0.25])];
        let file = Gltf::cubes(vec![small_cube(LEFT)]).animate("a", (0, "scale"), "STEP", &keys);
        let run = Simulated::new(&with_gltf(file, json!({ "animation": 0, "loop": false })), "");
        let volumes = run.series("solid_volume");
        let grown_at = volumes.iter().position(|&volume| volume > 1.5 * volumes[0]);
        assert_eq!(grown_at, Some(frame.into()));
        run.assert_warns(&["stepped key"]);
    }
}

#[test]
fn a_solid_that_jumps_changes_places_with_the_liquid() {
    let pool = "--frames 12 --set liquid={volumes:[{box:{min:[0,0,0],max:[1,0.35,1]}}]} \
                --set tracers=[{name:'dust',count:5000}]";
    let keys = [(0, LEFT), (4, RIGHT), (8, RIGHT)];
    for particles in ["all", "band"] {
        let file =
            Gltf::cubes(vec![small_cube(LEFT)]).animate("a", (0, "translation"), "STEP", &keys);
        let here = with_gltf(file, json!({ "animation": 0 }));
        let run = Simulated::new(&here, &format!("{pool} --set liquid.particles='{particles}'"));
        run.assert_warns(&["jumps by 0.5 m at 0.167 s"]);
        // A wave of one cell's height has about this speed.
        let speeds = run.series("max_speed");
        assert!(speeds.iter().all(|&speed| speed < 0.2), "{particles}: {speeds:?}");
        assert_near(run.last("liquid_volume"), run.series("liquid_volume")[0], 0.005);
        for set in ["fluid", "dust"] {
            assert_eq!(run.stats[12]["particles"][set]["collisions"], 0, "{set}");
        }
    }
}

#[test]
fn a_solid_that_jumps_into_a_pool_raises_its_level() {
    let keys = [(0, [0.5, 0.8, 0.5]), (2, [0.5, 0.2, 0.5])];
    let file = Gltf::cubes(vec![small_cube(LEFT)]).animate("a", (0, "translation"), "STEP", &keys);
    let here = with_gltf(file, json!({ "animation": 0, "loop": false }));
    let run = Simulated::new(&here, "--set liquid={volumes:[{box:{min:[0,0,0],max:[1,0.4,1]}}]}");
    for volume in run.series("liquid_volume") {
        assert_near(volume, 0.4, 0.01);
    }
}

#[test]
fn a_loop_that_does_not_close_gets_a_warning_and_throws_nothing() {
    let keys = [(0, LEFT), (24, RIGHT)];
    let file =
        Gltf::cubes(vec![small_cube(LEFT)]).animate("a", (0, "translation"), "LINEAR", &keys);
    let rig = with_gltf(file, json!({ "animation": 0, "start": 0.875 }));
    let sequence = with_sequence(|frame| spinning_cube(frame, quad));
    for here in [rig, sequence] {
        let run = Simulated::new(&here, "--frames 10 --set MESH.loop=true");
        run.assert_warns(&["starts again", "mesh.loop to false"]);
        let speeds = run.series("max_speed");
        assert!(speeds.iter().all(|&speed| speed < 2.0 * speeds[1]), "{speeds:?}");
    }
}

#[test]
fn mirrored_nodes_are_solid_and_hidden_ones_are_left_out() {
    let volume = |nodes: Vec<Value>| {
        Simulated::new(&with_gltf(Gltf::cubes(nodes), json!({})), "--frames 0").last("solid_volume")
    };
    let large = json!({ "translation": [0.5, 0.5, 0.5], "scale": [0.5, 0.5, 0.5] });
    let mirrored = json!({ "translation": [0.5, 0.5, 0.5], "scale": [-0.25, 0.25, 0.25] });
    assert_near(volume(vec![large.clone(), mirrored]), volume(vec![large]), 1e-6);

    let mut hidden = small_cube(RIGHT);
    hidden["extensions"] = json!({ "KHR_node_visibility": { "visible": false } });
    hidden["children"] = json!([2]);
    let child = json!({ "translation": [0, 2, 0] });
    assert_near(
        volume(vec![small_cube(LEFT), hidden, child]),
        volume(vec![small_cube(LEFT)]),
        1e-6,
    );
}

#[test]
fn an_object_that_grows_from_nothing_is_fitted_at_its_full_size() {
    let keys = [(0, [0.0; 3]), (6, [7.0; 3]), (12, [0.0; 3]), (240, [0.0; 3])];
    let file = Gltf::cubes(vec![json!({})]).animate("a", (0, "scale"), "LINEAR", &keys);
    let fit = json!({ "center": [0.5, 0.5, 0.5], "size": 0.4 });
    let here = with_gltf(file, json!({ "animation": 0, "loop": false, "fit": fit }));
    let run = Simulated::new(&here, "");
    assert_eq!(run.warnings, "");
    assert_near(run.last("solid_volume"), 0.064, 0.05);
}

#[test]
fn an_old_gltf_and_a_reserved_name_are_refused_plainly() {
    let here = with_gltf(Gltf::cubes(vec![json!({})]), json!({}));
    here.refuses("check scene.json --set tracers=[{name:'curlflow.files',count:1}]", &["clashes"]);
    let old = json!({ "asset": { "version": "1.0" }, "scene": "a", "scenes": { "a": {} } });
    for file in
        [old.to_string().into_bytes(), b"glTF\x01\0\0\0\x20\0\0\0\x02\0\0\0\0\0\0\0{}".into()]
    {
        here.write("m.gltf", file);
        here.refuses("check scene.json", &["it is glTF 1.0", "export it again"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn limits_are_checked_before_memory_is_taken() {
    let refusal = |triangles: usize, path: &str, words: &[&str]| {
        let here = Workspace::with(&scene(json!({ "path": path })));
        for number in 0..6 {
            let mut file = Gltf::cubes(vec![json!({})]);
            file.document["accessors"][0] =
                json!({ "componentType": 5126, "type": "VEC3", "count": 3 * triangles });
            here.write(&format!("m{number}.gltf"), file.text());
        }
        let mut limited = std::process::Command::new("sh");
        let script = r#"ulimit -v 1000000; exec "$0" check scene.json --threads 1"#;
        limited.args(["-c", script, crate::support::workspace::BINARY]);
        here.spawn(&mut limited).wait().assert_error(2, words);
    };
    refusal(20_000_001, "m0.gltf", &["limit of 20000000 triangles"]);
    refusal(19_000_000, "m#.gltf", &["limit of 100000000 triangles in all"]);
    refusal(19_000_000, "m0.gltf", &["more elements than the file has data for"]);
}
