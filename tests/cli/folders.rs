//! What happens to a folder that is already in use.

use crate::support::scenes;
use crate::support::workspace::Workspace;

#[test]
fn an_earlier_run_is_kept_unless_told_otherwise() {
    let here = Workspace::with(&scenes::stream());
    here.run("simulate scene.json");
    let before = here.files("output/scene");
    assert!(before.contains_key("dust/dust_0003.ply"));
    here.refuses("simulate scene.json", &["output/scene", "--resume", "--overwrite"]);
    here.refuses("simulate scene.json --overwrite --set time.fps=0", &["time.fps"]);
    here.run("simulate scene.json --resume");
    here.assert_same("output/scene", &before);
}

#[test]
fn a_shorter_rerun_leaves_only_itself_and_the_users_files() {
    let here = Workspace::with(&scenes::stream());
    here.run("simulate scene.json -o run --frames 6 --set tracers.0.name=old");
    here.run("simulate scene.json -o fresh");
    for name in ["notes.txt", "old/old_0009.ply"] {
        here.write(&format!("run/{name}"), "mine");
        here.write(&format!("fresh/{name}"), "mine");
    }
    here.run("simulate scene.json -o run --overwrite");
    here.assert_same("run", &here.files("fresh"));
    assert_eq!(here.collections("run"), [4, 4]);
}

#[test]
fn the_scene_file_is_never_written_over() {
    let here = Workspace::with(&scenes::stream());
    let before = here.files(".")["scene.json"].clone();
    here.refuses("simulate scene.json -o . --overwrite", &["scene.json is in the way"]);
    assert_eq!(here.files(".")["scene.json"], before);
}

#[cfg(unix)]
#[test]
fn two_runs_cannot_share_a_folder() {
    let here = Workspace::with(&scenes::stream());
    let mut first = here.start("simulate scene.json -o run --frames 1000000");
    first.wait_until(|| !here.stats("run").is_empty());
    first.signal("STOP");
    for mode in ["", "--resume", "--overwrite"] {
        here.refuses(&format!("simulate scene.json -o run {mode}"), &["another run is writing"]);
    }
    drop(first);
    here.run("simulate scene.json -o run --overwrite");
}
