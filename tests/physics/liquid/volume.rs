//! The volume of a liquid over ten seconds.

use super::tank::{mean_height, tank};
use crate::support::*;

/// Three measures of a liquid's volume, each relative to its value for the initial volume at rest.
struct VolumeMeasures {
    /// The particles' mean height at 10 s.
    final_height: f64,
    /// The lowest mean height in the last 1.5 s. An inviscid tank sloshes on, and waves only raise
    /// the mean height, so its minimum is the better measure of volume.
    min_height: f64,
    /// The volume that the statistics report at 10 s.
    volume: f64,
}

impl VolumeMeasures {
    /// Runs a tank whose floor has unit area for 10 s.
    fn measure(mut run: Run, initial_volume: f64) -> Self {
        let fps = run.scene()["time"]["fps"].as_f64().unwrap() as usize;
        let mean_height_at_rest = initial_volume / 2.0;
        run.advance(fps * 17 / 2);
        let mut heights = Vec::new();
        for _ in 0..45 {
            run.advance(fps / 30);
            heights.push(mean_height(&run) / mean_height_at_rest);
        }
        Self {
            final_height: heights[44],
            min_height: minimum(heights),
            volume: run.stats().liquid_volume / initial_volume,
        }
    }

    fn print(&self, name: &str) {
        println!(
            "{name}: mean height {:.4}, at its lowest {:.4}, volume {:.4}",
            self.final_height, self.min_height, self.volume
        );
    }
}

fn dam_break(resolution: usize, more_overrides: &[&str]) -> VolumeMeasures {
    let resolution_override = format!("domain.resolution={resolution}");
    let fps_override = format!("time.fps={}", resolution * 120 / 64);
    let mut overrides = vec![resolution_override.as_str(), fps_override.as_str()];
    overrides.extend(more_overrides);
    VolumeMeasures::measure(Run::example("bench/dam_break", &overrides), 0.40625 * 0.59375)
}

/// A block of liquid that drains through a plate with 25 holes.
fn sieve(resolution: usize, volume_correction: bool) -> VolumeMeasures {
    let mut plate_and_holes = vec![block(&[-1.0, 0.45, -1.0], &[2.0, 0.53, 2.0])];
    for row in 0..5 {
        for column in 0..5 {
            let x = 0.1 + 0.2 * f64::from(column);
            let z = 0.1 + 0.2 * f64::from(row);
            plate_and_holes.push(json!({
                "cylinder": { "from": [x, 0.3, z], "to": [x, 0.7, z], "radius": 0.06 }
            }));
        }
    }
    let sieve = json!({ "difference": plate_and_holes });
    let water = block(&[0.125, 0.5625, 0.125], &[0.875, 0.9375, 0.875]);
    let mut scene = tank(&[1.0; 3], resolution, &[water], &[sieve]);
    scene["liquid"]["volume_correction"] = json!(volume_correction);
    VolumeMeasures::measure(Run::new(&scene), 0.75 * 0.75 * 0.375)
}

#[test]
fn volume_is_kept_for_ten_seconds() {
    for (name, measures) in [("dam break", dam_break(32, &[])), ("sieve", sieve(32, true))] {
        measures.print(name);
        assert!((measures.min_height - 1.0).abs() < 0.015);
        assert!((measures.volume - 1.0).abs() < 0.005);
    }
}

#[test]
#[ignore = "takes minutes"]
fn volume_is_kept_at_full_size() {
    let uncorrected = "liquid.volume_correction=false";
    let linear = "solver.interpolation=linear";
    for (name, is_corrected, measures) in [
        ("dam break", true, dam_break(64, &[])),
        ("dam break, curl-flow alone", false, dam_break(64, &[uncorrected])),
        ("dam break, linear alone", false, dam_break(64, &[uncorrected, linear])),
        ("sieve", true, sieve(48, true)),
        ("sieve, curl-flow alone", false, sieve(48, false)),
    ] {
        measures.print(name);
        // The runs without volume correction are there for comparison only.
        if is_corrected {
            assert!((measures.min_height - 1.0).abs() < 0.01);
            assert!((measures.volume - 1.0).abs() < 0.005);
        }
    }
}
