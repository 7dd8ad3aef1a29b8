//! Signals, batch systems and file systems as long runs meet them.
#![cfg(target_os = "linux")]

use std::fs;
use std::process::Command;
use std::time::Duration;

use crate::support::scenes;
use crate::support::workspace::{BINARY, Outcome, Process, Workspace};

/// The arguments of a run that writes nothing but statistics until it is stopped.
const ENDLESS: &str = "simulate scene.json -o run --frames 1000000 --set output.formats=[] \
                       --set output.checkpoint_every=null";

/// Starts a command, and waits until its run is under way.
fn under_way(here: &Workspace, run: &str, command: &mut Command) -> Process {
    let mut process = here.spawn(command);
    process.wait_until(|| here.stats(run).len() > 2);
    process
}

#[track_caller]
fn assert_checkpointed(outcome: Outcome) {
    assert!(
        outcome.status.code() == Some(130) && outcome.err.contains("continue with --resume"),
        "{outcome:?}"
    );
}

#[test]
fn a_hang_up_stops_a_run_unless_it_is_under_nohup() {
    let here = Workspace::with(&scenes::stream());
    let mut process =
        under_way(&here, "run", Command::new("nohup").arg(BINARY).args(ENDLESS.split(' ')));
    process.signal("HUP");
    let frames = here.stats("run").len() + 300;
    process.wait_until(|| here.stats("run").len() > frames);
    assert!(process.is_running());
    drop(process);

    fs::remove_dir_all(here.path("run")).unwrap();
    let mut plain = Command::new("env");
    plain.args(["--default-signal=HUP", BINARY]).args(ENDLESS.split(' '));
    let process = under_way(&here, "run", &mut plain);
    process.signal("HUP");
    assert_checkpointed(process.wait());
}

/// A run whose single step outlasts any signals that are sent to it.
fn in_a_long_step(here: &Workspace) -> Process {
    let slow =
        "--set time.steps_per_frame=1 --set time.fps=0.0005 --set flow.steady=true --threads 1";
    let mut process = here.start(&format!("simulate scene.json -o run --overwrite {slow}"));
    process.wait_until(|| !here.stats("run").is_empty());
    process
}

#[test]
fn only_a_second_ctrl_c_forces_the_exit() {
    let scene = serde_json::json!({
        "domain": { "size": [1, 1], "resolution": 8 },
        "flow": { "initial": { "taylor_green": { "speed": 1 } } },
        "tracers": [{ "count": 10_000 }],
        "output": { "formats": [] }
    });
    for (signal, checkpointed) in [("TERM", true), ("INT", false)] {
        let here = Workspace::with(&scene);
        let process = in_a_long_step(&here);
        process.signal(signal);
        std::thread::sleep(Duration::from_millis(150));
        process.signal(signal);
        assert_eq!(process.wait().status.code(), Some(130));
        assert_eq!(here.path("run/checkpoint.bin").exists(), checkpointed, "{signal}");
    }
}

#[test]
fn the_batch_script_passes_a_signal_on() {
    let here = Workspace::with(&scenes::stream());
    here.write("sweep.txt", "time.frames=1000000 output.formats=[]\n");
    let mut batch = Command::new("bash");
    batch.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/array.sbatch"));
    batch.args(["sweep", "scene.json", "sweep.txt", "sweep"]);
    batch.env("SLURM_ARRAY_TASK_ID", "1").env("CURLFLOW", BINARY);
    let process = under_way(&here, "sweep/1", &mut batch);
    process.signal("TERM");
    assert_checkpointed(process.wait());
}

/// Simulates with `shim.c` in place of some system calls. `setting` is one of the environment
/// variables that the shim reads.
fn with_shim(here: &Workspace, setting: &str, value: &str) -> Outcome {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/support/shim.c");
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o", "shim.so", source, "-ldl"]);
    let compiled = here.spawn(&mut compiler).wait();
    assert!(compiled.status.success(), "{compiled:?}");

    let arguments = "simulate scene.json -o run --overwrite --set output.checkpoint_every=2";
    let mut command = Command::new(BINARY);
    command.args(arguments.split(' ')).env("LD_PRELOAD", "./shim.so").env(setting, value);
    here.spawn(&mut command).wait()
}

#[test]
fn only_a_held_lock_refuses_a_run() {
    let here = Workspace::with(&scenes::stream());
    // ENOLCK from NFS, and Cray's ENOTSUPP.
    for error in ["37", "524"] {
        assert!(with_shim(&here, "LOCK_ERROR", error).status.success());
    }
    // EWOULDBLOCK, which means that the lock is held.
    with_shim(&here, "LOCK_ERROR", "11").assert_error(2, &["another run is writing"]);
}

#[test]
fn a_blocked_rename_is_tried_again_for_a_while() {
    let here = Workspace::with(&scenes::stream());
    assert!(with_shim(&here, "BLOCKED_RENAMES", "3").status.success());
    assert_eq!(here.collections("run"), [4, 4]);
    with_shim(&here, "BLOCKED_RENAMES", "1000").assert_error(1, &[".pvd", "Permission denied"]);
}

/// Whether a part of the shim's log has an `fsync` of a path that ends in `name`.
fn syncs(log: &str, name: &str) -> bool {
    log.lines().any(|line| line.starts_with("fsync") && line.ends_with(name))
}

#[test]
fn a_checkpoint_and_its_frames_are_on_the_disk_before_it_replaces_the_last() {
    let here = Workspace::with(&scenes::stream());
    assert!(with_shim(&here, "DISK_LOG", "disk.log").status.success());
    let log = fs::read_to_string(here.path("disk.log")).unwrap();
    // The run has a checkpoint after frame 2, and another after its last frame, 3.
    let parts: Vec<&str> = log.split("rename run/checkpoint.bin\n").collect();
    let [before_first, before_second, after_second] = parts[..] else { panic!("{log}") };
    for name in here.files("run").keys().filter(|name| name.contains('/')) {
        let part = if name.contains("0003") { before_second } else { before_first };
        assert!(syncs(part, name), "{name}");
    }
    for name in ["stats.jsonl", "curlflow.files", "/run/dust", ".checkpoint.bin.partial"] {
        assert!(syncs(before_second, name), "{name}");
    }
    assert!(syncs(after_second, "/run"));
}
