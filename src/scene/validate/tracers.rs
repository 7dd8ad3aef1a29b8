//! Rules for tracer sets, and the limits on the number of particles.

use std::collections::HashMap;

use super::motion::{check_keyframes, check_period};
use super::names::check_name;
use super::shapes::check_shape;
use crate::scene::error::excerpt;
use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::{child, numbered};
use crate::scene::{Scene, TracerSet, limits};

/// Checks the list of tracer sets at the dotted `list_path`.
pub(in crate::scene) fn check_tracer_sets(sets: &[TracerSet], list_path: &str) -> Checked {
    let mut paths_by_name = HashMap::new();
    for (path, set) in numbered(list_path, sets) {
        let name = &set.name;
        let name_path = child(&path, "name");
        if let Err(reason) = check_name(name) {
            return Err(Fault::new(name_path, format!("\"{}\" {reason}", excerpt(name))));
        }
        if let Some(other) = paths_by_name.insert(name.to_lowercase(), name_path.clone()) {
            let message =
                format!("\"{name}\" is also {other}, ignoring case; give each set its own name");
            return Err(Fault::new(name_path, message).caused_by(other));
        }
        check_emission(set, &path)?;
        check_motion(set, &path)?;
        if let Some(shape) = &set.shape {
            check_shape(shape, &child(&path, "shape"))?;
        }
    }
    Ok(())
}

/// Checks the keys that say how many particles a set has, and when they appear.
fn check_emission(set: &TracerSet, path: &str) -> Checked {
    const NEEDS_RATE: &str = "applies only to a set with a rate; count and per_cell seed at time 0";
    let amounts = [set.count.is_some(), set.per_cell.is_some(), set.rate.is_some()];
    if amounts.into_iter().filter(|&is_given| is_given).count() != 1 {
        let message = "needs exactly one of count, per_cell and rate; null removes one";
        return Err(Fault::new(path, message));
    }
    if set.rate.is_none() && set.start != 0.0 {
        return Err(Fault::new(child(path, "start"), NEEDS_RATE));
    }
    if set.rate.is_none() && set.end.is_some() {
        return Err(Fault::new(child(path, "end"), NEEDS_RATE));
    }
    check_period(path, set.start, set.end)
}

fn check_motion(set: &TracerSet, path: &str) -> Checked {
    check_keyframes(set.motion.as_ref(), path)?;
    let emits_in_shape = set.rate.is_some() && set.shape.is_some();
    if set.motion.is_some() && !emits_in_shape {
        let message = "moves the shape that a set is emitted in; give the set a shape and a rate";
        return Err(Fault::new(child(path, "motion"), message));
    }
    Ok(())
}

/// Limits the particles that are alive at once, and the ids that each set uses up.
pub(super) fn check_particle_limits(scene: &Scene) -> Checked {
    let estimate = scene.particle_estimate();
    let total = estimate.tracers.saturating_add(estimate.fluid);
    let limit = limits::PARTICLES;
    if total > limit {
        let path =
            if estimate.tracers > estimate.fluid { "tracers" } else { "solver.particles_per_cell" };
        let message = format!(
            "up to {total} particles would be alive at once, and the limit is {limit}; use fewer"
        );
        return Err(Fault::new(path, message).caused_by("domain.resolution"));
    }
    let ids = u32::MAX;
    for (path, set) in numbered("tracers", &scene.tracers) {
        let emitted = set.rate.unwrap_or(0.0) * scene.active_time(set.start, set.end);
        if emitted > f64::from(ids) {
            let message =
                format!("emits {emitted:.0} particles in all, and a set has {ids} ids; lower it");
            return Err(Fault::new(child(&path, "rate"), message).caused_by("time"));
        }
    }
    Ok(())
}
