//! Damaged scenes are refused at a line, or else are sound.

use fastrand::Rng;

use super::{POOL, SMOKE, assert_round_trip, parse};
use crate::scene::{Scene, SceneError, limits};
use crate::text::decode;

const VALUES: [&str; 20] = [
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

/// Returns whether the scene was accepted.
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
            let placed =
                line.map_or(path.is_empty() || !overrides.is_empty(), |line| lines.contains(&line));
            assert!(placed, "{outcome:?}\n{text}");
        }
        Err(error) => panic!("{error}"),
    }
    outcome.is_ok()
}

#[test]
fn damaged_bytes() {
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
                2 => VALUES[rng.usize(..VALUES.len())].into(),
                _ => Vec::new(),
            };
            bytes.splice(start..end, patch);
        }
        let text = decode(&bytes);
        accepted += usize::from(check(parse(&text, ""), &text));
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
fn odd_values_at_any_key() {
    let mut rng = Rng::with_seed(2);
    let mut accepted = 0;
    for text in [SMOKE, POOL].map(|text| parse(text, "").unwrap().to_json()) {
        let document: serde_json::Value = text.parse().unwrap();
        for _ in 0..1000 {
            let overrides = format!(
                "{}={}",
                random_path(&document, &mut rng),
                VALUES[rng.usize(..VALUES.len())]
            );
            accepted += usize::from(check(parse(&text, &overrides), &text));
        }
    }
    assert!((20..1000).contains(&accepted), "{accepted}");
}

fn random_path(value: &serde_json::Value, rng: &mut Rng) -> String {
    let keys = value.as_object().into_iter().flatten().map(|(key, item)| (key.clone(), item));
    let indices = value
        .as_array()
        .into_iter()
        .flatten()
        .enumerate()
        .map(|(index, item)| (index.to_string(), item));
    let Some((step, item)) = rng.choice(keys.chain(indices).collect::<Vec<_>>()) else {
        return String::new();
    };
    let rest = if rng.u8(..8) == 0 { String::new() } else { random_path(item, rng) };
    format!("{step}.{rest}").trim_end_matches('.').to_owned()
}
