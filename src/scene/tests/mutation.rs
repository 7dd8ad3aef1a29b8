//! Damaged scenes are refused at a line, or else are valid.

use fastrand::Rng;
use serde_json::Value;

use super::{POOL, SMOKE, assert_round_trip, parse};
use crate::scene::key_path::numbered;
use crate::scene::{Scene, SceneError, limits};
use crate::text::decode;

/// Extreme numbers and values of every type.
const ODD_VALUES: [&str; 20] = [
    "0",
    "-0.0",
    "-1",
    "2",
    "0.5",
    "1e-320",
    "1e12",
    "1e308",
    "18446744073709551616",
    "NaN",
    "null",
    "true",
    "''",
    "'open'",
    "[]",
    "{}",
    "[0,0]",
    "[0,0,0]",
    "[[]]",
    "{a:1}",
];

/// Checks that an accepted scene is usable, and that a refusal says where the fault is. Returns
/// whether the scene was accepted.
fn check(outcome: Result<Scene, SceneError>, text: &str) -> bool {
    match &outcome {
        Ok(scene) => {
            assert_round_trip(scene);
            let lattice = scene.lattice();
            assert!(lattice.cell_size.is_normal() && lattice.size().is_finite());
            assert!(lattice.cells.iter().product::<usize>() as u64 <= limits::CELLS);
            assert!(scene.warnings().iter().all(|warning| !warning.contains("NaN")));
        }
        Err(SceneError::Invalid { line, path, overrides, .. }) => {
            let lines = 1..=text.lines().count() + 1;
            let is_located = match line {
                Some(line) => lines.contains(line),
                None => path.is_empty() || !overrides.is_empty(),
            };
            assert!(is_located, "{outcome:?}\n{text}");
        }
        Err(error) => panic!("{error}"),
    }
    outcome.is_ok()
}

#[test]
fn a_scene_with_damaged_bytes_is_refused_or_valid() {
    let mut rng = Rng::with_seed(1);
    let mut accepted = 0;
    for original in [SMOKE, POOL].repeat(1000) {
        let mut bytes = original.as_bytes().to_vec();
        for _ in 0..rng.usize(1..3) {
            let start = rng.usize(..bytes.len());
            let end = (start + rng.usize(..4)).min(bytes.len());
            let patch = match rng.u8(..4) {
                0 => vec![rng.u8(..)],
                1 => vec![b"\\\"'/*{}[],:-.e"[rng.usize(..14)]],
                2 => ODD_VALUES[rng.usize(..ODD_VALUES.len())].into(),
                _ => Vec::new(),
            };
            bytes.splice(start..end, patch);
        }
        let text = decode(&bytes);
        if check(parse(&text, ""), &text) {
            accepted += 1;
        }
    }
    assert!((20..1000).contains(&accepted), "{accepted}");
}

#[test]
fn a_scene_cut_short_is_refused() {
    for (end, _) in SMOKE.char_indices() {
        assert!(!check(parse(&SMOKE[..end], ""), SMOKE));
    }
}

#[test]
fn a_scene_with_an_odd_value_at_any_key_is_refused_or_valid() {
    let mut rng = Rng::with_seed(2);
    let mut accepted = 0;
    for text in [SMOKE, POOL].map(|text| parse(text, "").unwrap().to_json()) {
        let document: Value = text.parse().unwrap();
        for _ in 0..1000 {
            let overrides = format!(
                "{}={}",
                random_path(&document, &mut rng),
                ODD_VALUES[rng.usize(..ODD_VALUES.len())]
            );
            if check(parse(&text, &overrides), &text) {
                accepted += 1;
            }
        }
    }
    assert!((20..1000).contains(&accepted), "{accepted}");
}

/// The dotted path of a random value inside `value`.
fn random_path(value: &Value, rng: &mut Rng) -> String {
    let children: Vec<(String, &Value)> = match value {
        Value::Object(object) => object.iter().map(|(key, item)| (key.clone(), item)).collect(),
        Value::Array(list) => numbered("", list),
        _ => Vec::new(),
    };
    let Some((step, item)) = rng.choice(children) else { return String::new() };
    let rest = if rng.u8(..8) == 0 { String::new() } else { random_path(item, rng) };
    format!("{step}.{rest}").trim_end_matches('.').to_owned()
}
