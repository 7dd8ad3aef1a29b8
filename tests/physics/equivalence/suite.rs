//! Runs each random scene beside each of its twins, and prints any pair that disagrees.

use std::ops::Range;

use glam::DAffine3;

use super::outcome::Outcome;
use super::scenes::Draw;
use super::twins::{
    in_slow_motion, mirrored, with_other_particles, with_shifted_origin, with_z_up,
};
use crate::support::*;

fn compare_twins(seeds: Range<u64>) {
    let mut disagreements = 0;
    for seed in seeds {
        let dimension = if seed % 4 == 3 { 3 } else { 2 };
        let mut draw = Draw::new(seed, dimension);
        let mut scene = draw.scene();
        let is_liquid = scene.get("liquid").is_some();
        if is_liquid && seed % 5 < 2 {
            scene["liquid"]["particles"] = json!("band");
        }
        let mut twins = vec![
            ("slow motion", in_slow_motion(&scene)),
            ("mirrored", mirrored(&scene)),
            ("shifted origin", with_shifted_origin(&scene)),
        ];
        if is_liquid {
            twins.push(("other particles", with_other_particles(&scene)));
        }
        if dimension == 3 {
            twins.push(("z up", with_z_up(&scene)));
        }

        // Every third scene also gets an animated mesh, which is written anew in each twin's frame.
        let outcome = |scene: &Value, frame: DAffine3| {
            let folder = tempfile::tempdir().unwrap();
            let mut scene = scene.clone();
            if seed % 3 == 0 {
                let animated = draw.animated_obstacle(&folder, frame);
                scene["obstacles"].as_array_mut().unwrap().push(animated);
            }
            Outcome::of(&scene, frame)
        };
        let expected = outcome(&scene, DAffine3::IDENTITY);
        for (name, twin) in twins {
            if let Some(problem) = expected.disagreement(&outcome(&twin.scene, twin.frame)) {
                println!("{name} {seed}: {problem}\n{scene}");
                disagreements += 1;
            }
        }
    }
    assert_eq!(disagreements, 0);
}

#[test]
fn twins_agree_in_a_few_scenes() {
    compare_twins(0..16);
}

#[test]
#[ignore = "takes a minute"]
fn twins_agree_in_many_scenes() {
    compare_twins(16..120);
}
