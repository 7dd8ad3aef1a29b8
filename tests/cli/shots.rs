//! A run as part of a shot: its frame numbers, its place in a project, and its way to a renderer.

use std::fs;

use serde_json::json;

use crate::support::gltf::Gltf;
use crate::support::scenes;
use crate::support::workspace::Workspace;

#[test]
fn files_are_numbered_from_the_first_frame_also_after_resuming() {
    let here = Workspace::with(&scenes::stream());
    let simulate = "simulate scene.json --set output.first_frame=1001 \
                    --set output.formats=['vtk','usd','png'] -o";
    here.run(&format!("{simulate} unbroken --frames 3"));
    let files = here.files("unbroken");
    for name in ["grid/grid_1001.vti", "dust/dust_1004.vtu", "preview/preview_1002.png"] {
        assert!(files.contains_key(name), "{name} among {:?}", files.keys());
    }
    assert!(!files.keys().any(|name| name.contains("_000")));
    assert!(String::from_utf8_lossy(&files["scene.usda"]).contains("startTimeCode = 1001"));

    here.run(&format!("{simulate} run --frames 1"));
    here.run(&format!("{simulate} run --frames 3 --resume"));
    here.assert_same("run", &files);
    here.refuses("simulate scene.json -o run --resume", &["output.first_frame"]);
}

#[test]
fn a_project_that_has_moved_resumes_from_its_runs_own_scene() {
    let here = Workspace::new();
    let scene = json!({
        "domain": { "size": [2, 2, 2], "origin": [-1, -1, -1], "resolution": 12 },
        "obstacles": [{ "shape": { "mesh": { "path": "meshes/cube.gltf" } } }],
        "output": { "formats": [] }
    });
    here.write("old/shot.json", scene.to_string());
    here.write("old/meshes/cube.gltf", Gltf::cubes(vec![json!({})]).text());
    here.run("simulate old/shot.json -o old/output/shot --frames 1");
    fs::rename(here.path("old"), here.path("new")).unwrap();
    here.run("simulate new/output/shot/scene.json -o new/output/shot --frames 2 --resume");
    assert_eq!(here.stats("new/output/shot").len(), 3);
}

#[test]
fn map_coordinates_get_a_warning_that_files_cannot_hold_them() {
    let here = Workspace::with(&json!({ "domain": { "size": [4, 2, 2], "resolution": 32 } }));
    let warnings =
        |origin: &str| here.run(&format!("check scene.json --set domain.origin={origin}")).err;
    let far = warnings("[500000,5400000,0]");
    assert!(far.contains("domain.origin") && far.contains("steps of 0.5 m"), "{far}");
    assert_eq!(warnings("[500,5400,0]"), "");
}

#[test]
fn the_scripts_come_out_of_the_binary() {
    let here = Workspace::new();
    for (program, words) in
        [("blender", "import bpy"), ("paraview", "from paraview import"), ("slurm", "#SBATCH")]
    {
        assert!(here.run(&format!("script {program}")).out.contains(words));
    }
}

/// A workspace with a run of smoke in these formats.
fn with_smoke(formats: &str) -> Workspace {
    let ball = json!({ "sphere": { "center": [0.5, 0.3, 0.5], "radius": 0.2 } });
    let here = Workspace::with(&json!({
        "domain": { "size": [1, 1, 1], "resolution": 8 },
        "time": { "frames": 1 },
        "smoke": { "sources": [{ "shape": ball }] }
    }));
    here.run(&format!("simulate scene.json -o run --set output.formats={formats}"));
    here
}

#[test]
fn what_cannot_be_rendered_is_refused_with_its_remedy() {
    with_smoke("['vtk']").refuses("render run", &["\"usd\" in output.formats"]);
    let here = with_smoke("['usd']");
    here.refuses("render nowhere", &["nowhere holds no run"]);
    here.refuses("render run --blender ./absent", &["cannot run", "--blender"]);
    here.refuses("render run --frames 9-3", &["as in 10-40"]);
}

#[cfg(unix)]
#[test]
fn a_failure_of_blender_is_quoted() {
    use std::os::unix::fs::PermissionsExt;

    let here = with_smoke("['usd']");
    here.write("broken", "#!/bin/sh\necho out of memory >&2\nexit 3\n");
    fs::set_permissions(here.path("broken"), fs::Permissions::from_mode(0o755)).unwrap();
    let outcome = here.start("render run --blender ./broken").wait();
    outcome.assert_error(1, &["./broken failed", "out of memory"]);
}

#[test]
fn an_obstacle_that_is_renamed_keeps_the_prim_that_earlier_frames_use() {
    let ball = json!({ "sphere": { "center": [0.5, 0.5, 0.5], "radius": 0.3 } });
    let here = Workspace::with(&json!({
        "domain": { "size": [1, 1, 1], "resolution": 8 },
        "obstacles": [{ "name": "first", "shape": ball }],
        "output": { "formats": ["usd"] }
    }));
    here.run("simulate scene.json -o run --frames 1");
    here.run("simulate scene.json -o run --frames 2 --resume --set obstacles.0.name=second");
    let stage = fs::read_to_string(here.path("run/scene.usda")).unwrap();
    assert!(stage.contains("def Mesh \"first\"") && stage.contains("displayName = \"second\""));
}
