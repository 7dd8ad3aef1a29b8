//! Rules for obstacles, and for those that move.

use super::flow::{check_viscous, unsteady_feature};
use super::motion::check_keyframes;
use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::{child, numbered};
use crate::scene::{Interpolation, Obstacle, Scene};

/// Checks the keys that have nothing to do with motion.
pub(super) fn check_properties(scene: &Scene) -> Checked {
    for (path, obstacle) in numbered("obstacles", &scene.obstacles) {
        if obstacle.name.contains(char::is_control) {
            return Err(Fault::new(child(&path, "name"), "cannot hold control characters"));
        }
        if obstacle.no_slip {
            check_viscous(scene, &child(&path, "no_slip"))?;
        }
    }
    Ok(())
}

pub(super) fn check_motions(scene: &Scene) -> Checked {
    for (path, obstacle) in numbered("obstacles", &scene.obstacles) {
        check_keyframes(obstacle.motion.as_ref(), &path)?;
        check_free_body(obstacle, &path)?;
        if let Some(key) = key_that_moves(obstacle) {
            check_motion_is_allowed(scene, &child(&path, key))?;
        }
    }
    Ok(())
}

/// A free body cannot have a prescribed motion, and only a free body has an initial velocity.
fn check_free_body(obstacle: &Obstacle, path: &str) -> Checked {
    let density_path = child(path, "density");
    let is_free = obstacle.density.is_some();
    if is_free && (obstacle.motion.is_some() || obstacle.shape.is_animated()) {
        let message = "the fluid moves a free body, so it cannot have a motion or an animated \
                       mesh; remove one";
        return Err(Fault::new(density_path, message).caused_by(path));
    }
    if !is_free && obstacle.velocity.is_some() {
        let message = "is for a free body; give it a density, or move it by a motion";
        return Err(Fault::new(child(path, "velocity"), message).caused_by(density_path));
    }
    Ok(())
}

/// The key that makes an obstacle move, if any does.
fn key_that_moves(obstacle: &Obstacle) -> Option<&'static str> {
    if obstacle.motion.is_some() {
        Some("motion")
    } else if obstacle.density.is_some() {
        Some("density")
    } else if obstacle.shape.is_animated() {
        Some("shape")
    } else {
        None
    }
}

/// Checks that the scene allows the moving obstacle that the key at `path` makes.
fn check_motion_is_allowed(scene: &Scene, path: &str) -> Checked {
    if scene.flow.steady {
        return Err(unsteady_feature(path, "a moving obstacle"));
    }
    if let Some(interpolation_path) = first_use_of(scene, Interpolation::CurlFlowMesh) {
        let message = format!(
            "\"curl-flow-mesh\" needs fixed obstacles, and there is {path}; use \"curl-flow\""
        );
        let fault = Fault::new(interpolation_path, message);
        return Err(fault.caused_by(path).caused_by("solver.interpolation"));
    }
    Ok(())
}

/// The dotted path of the first key that makes particles move by this interpolation.
fn first_use_of(scene: &Scene, interpolation: Interpolation) -> Option<String> {
    if scene.solver.advection.uses_particles() && scene.solver.interpolation == interpolation {
        return Some("solver.interpolation".to_owned());
    }
    let index = scene.tracers.iter().position(|set| set.interpolation == interpolation)?;
    Some(format!("tracers.{index}.interpolation"))
}
