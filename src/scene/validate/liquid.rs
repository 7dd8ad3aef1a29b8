//! Rules for a liquid, its water levels and its whitewater.

use crate::grid::Direction;
use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::{child, numbered};
use crate::scene::{Force, Scene, Side, Sides, WHITEWATER};

/// A liquid rules out smoke, and needs particles to carry it.
pub(super) fn check_compatibility(scene: &Scene) -> Checked {
    if scene.liquid.is_none() {
        return Ok(());
    }
    if scene.smoke.is_some() {
        let message = "a scene holds smoke or a liquid, not both; remove one";
        return Err(Fault::new("smoke", message).caused_by("liquid"));
    }
    if !scene.solver.advection.uses_particles() {
        let message = "a liquid needs \"flip\" or \"apic\"";
        return Err(Fault::new("solver.advection", message).caused_by("liquid"));
    }
    Ok(())
}

pub(super) fn check_levels(scene: &Scene) -> Checked {
    let Some(liquid) = &scene.liquid else { return Ok(()) };
    for (direction, level) in liquid.levels.iter() {
        check_level(scene, direction, level)?;
    }
    Ok(())
}

fn check_level(scene: &Scene, direction: Direction, level: f64) -> Checked {
    let path = child("liquid.levels", direction);
    let up = scene.up();
    if direction.axis() == up || direction.axis() >= scene.dimension() {
        let message = "only the domain's upright sides have a level; remove this key";
        return Err(Fault::new(path, message));
    }
    if !matches!(scene.domain.sides.get(direction), Side::Open | Side::Inflow(_)) {
        let side_path = Sides::path(direction);
        let message = format!("needs {side_path} to be an inflow or \"open\"");
        return Err(Fault::new(path, message).caused_by(side_path));
    }
    let floor = scene.domain.origin.to_dvec3()[up];
    let top = floor + scene.domain.size.to_dvec3()[up];
    if level <= floor || level > top {
        let message =
            format!("must be above the floor at {floor} m, and at most the top at {top} m");
        return Err(Fault::new(path, message));
    }
    let is_formula = |force: &Force| matches!(force, Force::Formula { shape: None, .. });
    if scene.gravity()[up] >= 0.0 && !scene.flow.forces.iter().any(is_formula) {
        let message = "a level needs gravity that points down";
        return Err(Fault::new(path, message).caused_by("liquid.gravity"));
    }
    Ok(())
}

/// Whitewater is written as a set of particles, so no tracer set may have its name.
pub(super) fn check_whitewater_name(scene: &Scene) -> Checked {
    if scene.whitewater().is_none() {
        return Ok(());
    }
    for (path, set) in numbered("tracers", &scene.tracers) {
        if set.name.to_lowercase() == WHITEWATER {
            let message = "is the name of the liquid's own whitewater; choose another";
            return Err(Fault::new(child(&path, "name"), message).caused_by("liquid.whitewater"));
        }
    }
    Ok(())
}
