//! `curlflow trace`.

use std::fs;

use serde_json::{Value, json};

use crate::support::ply::particles;
use crate::support::scenes;
use crate::support::workspace::Workspace;

/// A folder with the tunnel's fields in `run`, and its sets in `sets.json`.
fn tunnel() -> Workspace {
    let scene = scenes::tracers();
    let here = Workspace::with(&scene);
    here.write("sets.json", scene["tracers"].to_string());
    here.run("simulate scene.json -o run --frames 12 --set output.formats=['npz','ply']");
    here
}

#[test]
fn the_shards_together_are_the_whole() {
    let here = tunnel();
    let whole = here.run("trace run --tracers sets.json --quiet");
    assert_eq!(whole.err, "", "a run's own fields need no projection");
    for shard in 1..=3 {
        here.run(&format!("trace run --tracers sets.json --shard {shard}/3"));
    }
    for (set, frame) in [("dust", 0), ("dust", 12), ("stream", 12), ("puff", 5), ("puff", 12)] {
        let mut whole = particles(&here, "output/sets", set, frame);
        for shard in 0..3 {
            let part = particles(&here, &format!("output/sets-{shard}-of-3"), set, frame);
            assert!(part.len() > 20);
            for (id, record) in part {
                assert_eq!(whole.remove(&id), Some(record), "{set} {id} in frame {frame}");
            }
        }
        assert!(whole.is_empty());
    }
    assert_eq!(here.collections("output/sets"), [13; 3]);
}

#[test]
fn a_steady_flow_gives_the_particles_of_the_run() {
    let mut scene = scenes::tracers();
    // Near a solid a run seeds by its exact shape, which a trace does not know.
    for set in scene["tracers"].as_array_mut().unwrap() {
        set["shape"] = json!({ "box": { "min": [0, 0, 0], "max": [0.4, 1, 1] } });
    }
    let here = Workspace::with(&scene);
    here.write("sets.json", scene["tracers"].to_string());
    let steady = "--set flow.steady=true --set time.steps_per_frame=1";
    here.run(&format!("simulate scene.json -o steady {steady}"));
    here.run("trace steady --tracers sets.json -o traced");
    for set in ["dust", "stream", "puff"] {
        let run = particles(&here, "steady", set, 4);
        let traced = particles(&here, "traced", set, 4);
        assert!(run.len() > 50 && run.keys().eq(traced.keys()), "{set}");
        for (a, b) in run.values().zip(traced.values()) {
            assert!(a.position().distance(b.position()) < 1e-4, "{set}");
        }
    }
}

#[test]
fn the_fields_are_never_written_over() {
    let here = tunnel();
    let before = here.files("run");
    for fields in ["run", "run/flow"] {
        let command = format!("trace {fields} --tracers sets.json -o ./run --overwrite");
        here.refuses(&command, &["holds the fields"]);
    }
    here.assert_same("run", &before);
}

#[test]
fn what_cannot_be_traced_is_named() {
    let here = tunnel();
    let trace = "trace run --tracers sets.json";
    here.refuses("trace . --tracers sets.json", &["0 .npz fields", "output.formats"]);
    here.refuses(&format!("{trace} --shard 4/3"), &["--shard"]);
    here.write("typo.json", "[\n{\"cuont\": 5}]");
    here.refuses("trace run --tracers typo.json", &["typo.json:2", "did you mean \"count\""]);
    here.write("huge.json", r#"[{"rate": 1e12}]"#);
    here.refuses("trace run --tracers huge.json", &["huge.json"]);
    here.run(trace);
    here.refuses(trace, &["--overwrite"]);
    fs::copy(here.path("run/flow/flow_0003.npz"), here.path("run/flow/copy.npz")).unwrap();
    here.refuses(trace, &["copy.npz", "flow_0003.npz", "remove one"]);
    here.write("run/flow/copy.npz", "text");
    here.refuses(trace, &["copy.npz", "not a readable .npz"]);
}

#[cfg(unix)]
#[test]
fn a_trace_resumes_after_a_signal_and_goes_on_through_new_fields() {
    let here = tunnel();
    // Few fields and many particles, so that the signal comes between two fields.
    let simulate =
        "simulate scene.json -o run --overwrite --frames 60 --set output.formats=['npz']";
    here.run(&format!("{simulate} --set output.every=30"));
    here.write(
        "sets.json",
        r#"[{ "name": "dust", "per_cell": 30 }, { "name": "puff", "rate": 500 }]"#,
    );
    let trace = "trace run --tracers sets.json --threads 1 --shard 1/2";
    here.run(&format!("{trace} -o unbroken"));
    let mut process = here.start(&format!("{trace} -o traced --resume"));
    process.wait_until(|| !here.stats("traced").is_empty());
    process.signal("TERM");
    let outcome = process.wait();
    assert!(outcome.status.code() == Some(130) && outcome.err.contains("--resume"), "{outcome:?}");

    let resume = format!("{trace} -o traced --resume");
    here.refuses(&resume.replace("1/2", "2/2"), &["another --shard"]);
    fs::rename(here.path("run/flow/flow_0060.npz"), here.path("later.npz")).unwrap();
    here.run(&resume);
    assert_eq!(here.stats("traced").len(), 2);
    fs::rename(here.path("later.npz"), here.path("run/flow/flow_0060.npz")).unwrap();
    here.run(&resume);
    here.assert_same("traced", &here.files("unbroken"));

    here.run("simulate scene.json -o other");
    here.refuses("trace run --tracers sets.json -o other --resume", &["a simulation"]);
    here.run(&format!("{simulate} --set output.every=20"));
    here.refuses(&resume, &["the fields have changed"]);
    here.write("sets.json", r#"[{ "name": "dust", "per_cell": 31 }]"#);
    here.refuses(&resume, &["the tracer sets have changed"]);
}

fn set_in_box(name: &str, min: [f64; 2], max: [f64; 2]) -> Value {
    json!({ "name": name, "count": 300, "shape": { "box": { "min": min, "max": max } } })
}

#[test]
fn tracers_follow_a_liquid_and_stand_still_in_the_air() {
    let wet = set_in_box("wet", [0.05, 0.05], [0.3, 0.35]);
    let dry = set_in_box("dry", [0.6, 0.8], [0.9, 0.95]);
    let sets = json!([wet, dry]);
    let here = Workspace::with(&json!({
        "domain": { "size": [1, 1], "resolution": 48 },
        "time": { "frames": 30, "fps": 100 },
        "liquid": { "volumes": [{ "box": { "min": [0, 0], "max": [0.35, 0.4] } }] },
        "tracers": sets,
        "output": { "formats": ["npz", "ply"] }
    }));
    here.write("sets.json", sets.to_string());
    here.run("simulate scene.json -o run");
    assert_trace_follows_the_run(&here);
    // Another solver's fields would come without a scene.
    fs::remove_file(here.path("run/scene.json")).unwrap();
    assert_trace_follows_the_run(&here);
}

#[track_caller]
fn assert_trace_follows_the_run(here: &Workspace) {
    assert_eq!(here.run("trace run --tracers sets.json -o traced -q --overwrite").err, "");
    assert!(mean_distance_to_trace(here, "wet", 0) > 0.1);
    assert!(mean_distance_to_trace(here, "wet", 30) < 0.01);
    assert_eq!(mean_distance_to_trace(here, "dry", 0), 0.0);
}

/// The mean distance from a set's particles in one frame of the run to their places in the last
/// frame of the trace.
fn mean_distance_to_trace(here: &Workspace, set: &str, run_frame: usize) -> f32 {
    let run = particles(here, "run", set, run_frame);
    let traced = particles(here, "traced", set, 30);
    let pairs = run.values().zip(traced.values());
    pairs.map(|(a, b)| a.position().distance(b.position())).sum::<f32>() / 300.0
}
