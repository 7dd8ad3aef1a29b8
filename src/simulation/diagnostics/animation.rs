//! Warnings about meshes that will not move as their author meant them to.

use super::{Topic, Warnings};
use crate::geometry::{Animation, Jump, Shape};
use crate::scene::Scene;
use crate::solids::MIN_JUMP;
use crate::text::{figures, rounded};

/// An animation may wait this many seconds for its first key without a warning, if the run is longer.
const MAX_SILENT_WAIT: f64 = 2.0;

/// Warns about the meshes of the shape that the scene has at `key`. `duration` is the run's.
pub(crate) fn warn_of_animations(key: &str, shape: &Shape, duration: f64, warnings: &mut Warnings) {
    let animations = shape.animations();
    let timing = animations.iter().filter_map(|scaled| timing_fault(scaled.animation, duration));
    for remark in shape.remarks().into_iter().cloned().chain(timing) {
        let text = format!("{key}: {remark}");
        warnings.add(Topic::Animation(text.clone()), || text);
    }
}

fn timing_fault(animation: &Animation, duration: f64) -> Option<String> {
    let keyed = animation.keyed_times();
    let (first, last) = (figures(keyed.start, 6), figures(keyed.end, 6));
    let wait = animation.wait();
    let outlasts_run = duration > 0.0 && wait >= duration;
    if animation.start() == 0.0 && (wait > MAX_SILENT_WAIT || outlasts_run) {
        Some(format!(
            "nothing moves for {} s, until the animation's first key; to begin there, set \
             mesh.start to {first}",
            rounded(wait)
        ))
    } else if animation.start() > keyed.end {
        Some(format!(
            "mesh.start is {} s, and the animation runs from {first} to {last} s; start is in \
             seconds, not frames",
            animation.start()
        ))
    } else {
        None
    }
}

/// Warns if obstacle `number` will jump from one pose to another during the run.
pub(crate) fn warn_of_jumps(scene: &Scene, number: usize, shape: &Shape, warnings: &mut Warnings) {
    let min_distance = MIN_JUMP * scene.lattice().cell_size;
    let Some(Jump { time, distance, ends_loop }) =
        shape.jump_during(&(0.0..scene.time.duration()), min_distance)
    else {
        return;
    };
    let (cause, remedy) = if ends_loop {
        ("its animation starts again", "set mesh.loop to false, or end it in its first pose")
    } else {
        ("it has a stepped key", "for a solid that travels, export linear keys")
    };
    let text = format!(
        "obstacle \"{}\" jumps by {} m at {} s, because {cause}. It changes places with the fluid \
         there, and does not push it; {remedy}",
        scene.obstacles[number].name,
        rounded(distance),
        rounded(time)
    );
    warnings.add(Topic::Animation(text.clone()), || text);
}
