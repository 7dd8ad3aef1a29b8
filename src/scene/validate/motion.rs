//! Rules for what changes in time: keyframes, animated meshes and periods of emission.

use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::{child, numbered};
use crate::scene::{Motion, Scene};

/// The times of keyframes must rise. `owner_path` is the dotted path of what moves.
pub(super) fn check_keyframes(motion: Option<&Motion>, owner_path: &str) -> Checked {
    let Some(motion) = motion else { return Ok(()) };
    let keyframes = numbered(&child(owner_path, "motion.keyframes"), &motion.keyframes);
    for [(earlier_path, earlier), (later_path, later)] in keyframes.array_windows() {
        if later.time <= earlier.time {
            let message =
                format!("must be after the previous keyframe's, which is {}", earlier.time);
            return Err(Fault::new(child(later_path, "time"), message).caused_by(earlier_path));
        }
    }
    Ok(())
}

pub(super) fn check_source_keyframes(scene: &Scene) -> Checked {
    for (path, source) in scene.smoke_sources() {
        check_keyframes(source.motion.as_ref(), &path)?;
    }
    for (path, source) in scene.liquid_sources() {
        check_keyframes(source.motion.as_ref(), &path)?;
    }
    Ok(())
}

/// A liquid's initial volumes and the regions of forces cannot be animated.
pub(super) fn check_static_shapes(scene: &Scene) -> Checked {
    for (path, shape) in scene.solver_shapes() {
        let must_be_static = path.starts_with("liquid.volumes") || path.starts_with("flow.forces");
        if must_be_static && shape.is_animated() {
            let message = "only obstacles, sources and tracer sets can be animated; name one file, \
                           without an animation";
            return Err(Fault::new(path, message));
        }
    }
    Ok(())
}

/// Emission must end after it starts. `owner_path` is the dotted path of the source or tracer set.
pub(super) fn check_period(owner_path: &str, start: f64, end: Option<f64>) -> Checked {
    if end.is_some_and(|end| end <= start) {
        let message = format!("must be after start, which is {start}");
        let fault = Fault::new(child(owner_path, "end"), message);
        return Err(fault.caused_by(child(owner_path, "start")));
    }
    Ok(())
}
