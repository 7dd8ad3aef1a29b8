//! What the first release stored must open for good. `tests/released` holds two of its runs.

use std::path::Path;

use serde_json::Value;

use crate::workspace::{Workspace, files_below};

/// A copy of a stored run in the folder `run`.
fn stored(name: &str) -> Workspace {
    let here = Workspace::new();
    for (path, bytes) in
        files_below(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(name))
    {
        here.write(&format!("run/{path}"), bytes);
    }
    here
}

#[test]
fn released_runs_resume_with_their_own_scene_or_one_without_a_version() {
    for (name, amount, set) in
        [("smoke", "smoke_mass", "whitewater"), ("liquid", "liquid_volume", "fluid")]
    {
        for file in ["run/scene.json", "versionless.json"] {
            let here = stored(name);
            let before = here.files("run");
            let mut scene: Value = serde_json::from_slice(&before["scene.json"]).unwrap();
            scene.as_object_mut().unwrap().remove("version");
            here.write("versionless.json", scene.to_string());
            here.run(&format!("simulate {file} -o run --resume --frames 5"));

            let (after, stats) = (here.files("run"), here.stats("run"));
            assert!(
                before.iter().all(|(path, bytes)| !path.contains('/') || after[path] == *bytes)
            );
            assert_eq!(stats.len(), 6);
            assert_eq!(stats[3]["particles"][set]["count"], stats[2]["particles"][set]["count"]);
            // It goes on from the stored state, as a run of today's does from its own.
            here.run(&format!("simulate {file} -o fresh --frames 3"));
            for key in [amount, "kinetic_energy"] {
                let ratio =
                    stats[3][key].as_f64().unwrap() / here.stats("fresh")[3][key].as_f64().unwrap();
                assert!((ratio - 1.0).abs() < 0.2, "{name}, {key}: {ratio}");
            }
            let smoke = |key: &str| stats[5][format!("smoke_{key}")].as_f64().unwrap();
            assert!((smoke("emitted") - smoke("exited") - smoke("mass")).abs() < 1e-8);
        }
    }
}

#[test]
fn released_fields_can_be_traced() {
    let here = stored("smoke");
    here.write("dust.json", r#"[{ "name": "dust", "count": 500 }]"#);
    assert_eq!(here.run("trace run --tracers dust.json -o traced -q").err, "");
    let (traced, original) = (here.stats("traced"), here.stats("run"));
    assert!(traced.len() == 3 && traced[2]["particles"]["dust"]["count"] == 500);
    assert_eq!(traced[2]["max_speed"], original[2]["max_speed"]);
}
