//! Every later version must open what the first release stored.
//!
//! `tests/released` holds four of that release's runs. Each has frames 0 to 2 and a checkpoint.

use std::fs;
use std::path::Path;

use glam::DVec3;
use serde_json::Value;

use crate::support::ply;
use crate::support::workspace::{Workspace, files_below};

/// The scene that a stored run holds, and a copy of it without its `version` key.
const SCENE_FILES: [&str; 2] = ["run/scene.json", "versionless.json"];

/// The frame of the stored checkpoint.
const STORED_FRAME: usize = 2;

/// The first frame that a resumed run computes.
const NEXT_FRAME: usize = STORED_FRAME + 1;

/// The frame at which a resumed run ends.
const LAST_FRAME: usize = 5;

/// A workspace with a copy of a stored run in the folder `run`.
fn stored(name: &str) -> Workspace {
    let here = Workspace::new();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(name);
    for (path, bytes) in files_below(&folder) {
        here.write(&format!("run/{path}"), bytes);
    }
    here
}

fn number(stats: &Value, key: &str) -> f64 {
    stats[key].as_f64().unwrap()
}

fn particle_count(stats: &Value, set: &str) -> u64 {
    stats["particles"][set]["count"].as_u64().unwrap()
}

/// A stored run that has been continued to [`LAST_FRAME`].
struct Resumed {
    here: Workspace,
    scene_file: &'static str,
    /// The statistics of every frame, stored and new.
    stats: Vec<Value>,
}

impl Resumed {
    /// Resumes a stored run, and checks that only the new frames were computed.
    fn new(name: &str, scene_file: &'static str) -> Self {
        let here = stored(name);
        let stored_files = here.files("run");
        let stored_stats = here.stats("run");
        let mut scene: Value = serde_json::from_slice(&stored_files["scene.json"]).unwrap();
        scene.as_object_mut().unwrap().remove("version");
        here.write("versionless.json", scene.to_string());

        let outcome =
            here.run(&format!("simulate {scene_file} -o run --resume --frames {LAST_FRAME}"));

        for (path, bytes) in &stored_files {
            let is_frame = path.contains('/');
            if is_frame {
                assert!(fs::read(here.path("run").join(path)).unwrap() == *bytes, "{path} changed");
            }
        }
        let stats = here.stats("run");
        assert_eq!(stats.len(), LAST_FRAME + 1);
        // These lines hold timings, so a run that had started again from frame 0 would change them.
        assert_eq!(stats[..NEXT_FRAME], stored_stats);
        let new_steps: f64 = stats[NEXT_FRAME..].iter().map(|line| number(line, "steps")).sum();
        let summary = format!("{new_steps} steps in");
        assert!(outcome.err.lines().any(|line| line.starts_with(&summary)), "{outcome:?}");
        Self { here, scene_file, stats }
    }

    /// Checks that the first new frame is within 20% of the same frame of a run from the start,
    /// which has the methods that the stored run began with.
    #[track_caller]
    fn assert_near_fresh_run(&self, keys: &[&str]) {
        self.here.run(&format!("simulate run/scene.json -o fresh --frames {NEXT_FRAME}"));
        let fresh = self.here.stats("fresh");
        for key in keys {
            let ratio = number(&self.stats[NEXT_FRAME], key) / number(&fresh[NEXT_FRAME], key);
            assert!((ratio - 1.0).abs() < 0.2, "{key} with {}: {ratio}", self.scene_file);
        }
    }

    /// Checks that a set has as many particles in the first new frame as in the stored frame.
    #[track_caller]
    fn assert_count_kept(&self, set: &str) {
        let stored_count = particle_count(&self.stats[STORED_FRAME], set);
        assert_eq!(particle_count(&self.stats[NEXT_FRAME], set), stored_count);
    }

    /// Checks that the smoke in the last frame is what was emitted, less what has left.
    #[track_caller]
    fn assert_smoke_budget(&self, tolerance: f64) {
        let smoke = |term: &str| number(&self.stats[LAST_FRAME], &format!("smoke_{term}"));
        let imbalance = smoke("emitted") - smoke("exited") - smoke("mass");
        assert!(imbalance.abs() < tolerance, "{imbalance}");
    }
}

#[test]
fn a_released_smoke_run_resumes() {
    for scene_file in SCENE_FILES {
        let run = Resumed::new("smoke", scene_file);
        run.assert_count_kept("whitewater");
        run.assert_near_fresh_run(&["smoke_mass", "kinetic_energy"]);
        run.assert_smoke_budget(1e-8);
    }
}

#[test]
fn a_released_liquid_run_resumes() {
    for scene_file in SCENE_FILES {
        let run = Resumed::new("liquid", scene_file);
        run.assert_count_kept("fluid");
        run.assert_near_fresh_run(&["liquid_volume", "kinetic_energy"]);
        run.assert_smoke_budget(1e-8);
    }
}

#[test]
fn a_released_fire_resumes_with_its_fuel_and_its_sparks() {
    // The fields are in single precision, and the budgets' terms are about 0.1.
    const BUDGET_TOLERANCE: f64 = 1e-6;
    for scene_file in SCENE_FILES {
        let run = Resumed::new("fire", scene_file);
        run.assert_near_fresh_run(&["fuel_mass", "fuel_burnt", "smoke_mass"]);
        // The stored frames let the source's cells heat up, and a fresh run does not. So the energy is
        // compared with what the release that stored the run computes for this frame.
        let energy = number(&run.stats[NEXT_FRAME], "kinetic_energy");
        assert!((energy / 0.0328 - 1.0).abs() < 0.05, "{energy}");
        run.assert_smoke_budget(BUDGET_TOLERANCE);

        // The fuel's budget closes only if the field and the running totals were both restored.
        for frame in NEXT_FRAME..=LAST_FRAME {
            let fuel = |term: &str| number(&run.stats[frame], &format!("fuel_{term}"));
            let imbalance = fuel("emitted") - fuel("burnt") - fuel("exited") - fuel("mass");
            assert!(imbalance.abs() < BUDGET_TOLERANCE, "frame {frame}: {imbalance}");
            assert!(fuel("emitted") > number(&run.stats[frame - 1], "fuel_emitted"));
            assert!(fuel("burnt") > number(&run.stats[frame - 1], "fuel_burnt"));
        }
        assert_sparks_go_on(&run);
    }
}

/// Checks that each stored spark is one frame older, and has moved no further than the flow can
/// carry it, and that the source has added a frame's worth of new ones.
fn assert_sparks_go_on(run: &Resumed) {
    const FRAME_SECONDS: f32 = 0.1;
    const SPARKS_PER_FRAME: usize = 50;

    let before = ply::particles(&run.here, "run", "sparks", STORED_FRAME);
    let after = ply::particles(&run.here, "run", "sparks", NEXT_FRAME);
    assert_eq!(before.len(), STORED_FRAME * SPARKS_PER_FRAME);
    assert_eq!(after.len(), NEXT_FRAME * SPARKS_PER_FRAME);

    // The flame accelerates, so it is fastest at the frame's end. Interpolation may overshoot.
    let max_distance = 1.5 * number(&run.stats[NEXT_FRAME], "max_speed") as f32 * FRAME_SECONDS;
    for (id, old) in &before {
        let new = after[id];
        assert!((new.age() - old.age() - FRAME_SECONDS).abs() < 1e-5, "spark {id}");
        let distance = new.position().distance(old.position());
        assert!(distance > 0.0 && distance < max_distance, "spark {id} moved {distance} m");
    }
}

/// The limits here compare with the stored frames and not with a fresh run, so that they do not
/// depend on the details of the liquid's method.
#[test]
fn a_released_crate_resumes_where_it_floated() {
    for scene_file in SCENE_FILES {
        let run = Resumed::new("crate", scene_file);
        let stored = &run.stats[STORED_FRAME];
        let next = &run.stats[NEXT_FRAME];

        run.assert_count_kept("fluid");
        let volume_ratio = number(next, "liquid_volume") / number(stored, "liquid_volume");
        assert!((volume_ratio - 1.0).abs() < 0.05, "{volume_ratio}");
        // The column is still collapsing. Had it started again from rest, it would have only the
        // energy of frame 1, which is about a third of the stored frame's.
        let energy_ratio = number(next, "kinetic_energy") / number(stored, "kinetic_energy");
        assert!((0.6..2.0).contains(&energy_ratio), "{energy_ratio}");
        // Whitewater lives for far longer than a frame, and the wave makes more.
        assert!(particle_count(next, "whitewater") > particle_count(stored, "whitewater"));

        // In the stored frame the crate has sunk 6.5 cm, and is near the bottom of its plunge. Had
        // it been dropped again, it would be where it was in frame 1, which is 4 cm higher.
        let position = |frame: usize| {
            let coordinates = run.stats[frame]["obstacles"]["crate"]["position"].clone();
            DVec3::from_array(serde_json::from_value(coordinates).unwrap())
        };
        let displacement = position(NEXT_FRAME) - position(STORED_FRAME);
        assert!(displacement.y.abs() < 0.03, "{displacement}");
        // The wave pushes the crate along x, more slowly than the liquid itself moves.
        assert!((0.0..0.1).contains(&displacement.x), "{displacement}");
        assert!(displacement.z.abs() < 0.03, "{displacement}");
    }
}

#[test]
fn released_fields_can_be_traced() {
    let here = stored("smoke");
    here.write("dust.json", r#"[{ "name": "dust", "count": 500 }]"#);
    assert_eq!(here.run("trace run --tracers dust.json -o traced -q").err, "");
    let traced = here.stats("traced");
    let original = here.stats("run");
    assert_eq!(traced.len(), STORED_FRAME + 1);
    assert_eq!(particle_count(&traced[STORED_FRAME], "dust"), 500);
    assert_eq!(traced[STORED_FRAME]["max_speed"], original[STORED_FRAME]["max_speed"]);
}
