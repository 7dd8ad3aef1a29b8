//! Rules for the flow: its initial state, its time step, expansion, and what a steady flow rules out.

use super::shapes::check_direction;
use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::{child, numbered};
use crate::scene::{Advection, InitialFlow, Scene, Side, Sides};

/// Refuses the no-slip condition at `path` unless the fluid is viscous.
pub(super) fn check_viscous(scene: &Scene, path: &str) -> Checked {
    if scene.flow.viscosity == 0.0 {
        let message = "no slip needs a flow.viscosity above 0";
        return Err(Fault::new(path, message).caused_by("flow.viscosity"));
    }
    Ok(())
}

pub(super) fn check_order(scene: &Scene) -> Checked {
    if scene.solver.advection == Advection::FlowMap && !scene.is_second_order() {
        let message = "\"flow-map\" is of order 2; remove this key";
        return Err(Fault::new("solver.order", message).caused_by("solver.advection"));
    }
    Ok(())
}

/// The fault of a steady flow that has `feature` at `path`.
pub(super) fn unsteady_feature(path: &str, feature: &str) -> Fault {
    let message = format!(
        "a steady flow never changes, so it cannot have {feature}; remove that or flow.steady"
    );
    Fault::new(path, message).caused_by("flow.steady")
}

/// Refuses what would change a steady flow. Moving obstacles and expansion are checked with their
/// other rules.
pub(super) fn check_steady(scene: &Scene) -> Checked {
    if !scene.flow.steady {
        return Ok(());
    }
    if scene.liquid.is_some() {
        return Err(unsteady_feature("liquid", "a liquid"));
    }
    if scene.solver.advection.uses_particles() {
        return Err(unsteady_feature("solver.advection", "FLIP or APIC"));
    }
    for (direction, side) in scene.sides() {
        if let Side::Inflow(velocity) = side
            && velocity.varies_in_time()
        {
            return Err(unsteady_feature(&Sides::path(direction), "an inflow that depends on t"));
        }
    }
    if !scene.flow.forces.is_empty() {
        return Err(unsteady_feature("flow.forces", "forces"));
    }
    if scene.flow.viscosity > 0.0 {
        return Err(unsteady_feature("flow.viscosity", "viscosity"));
    }
    for (path, source) in scene.smoke_sources() {
        if source.velocity.is_some() {
            return Err(unsteady_feature(&child(&path, "velocity"), "a source's velocity"));
        }
        if source.inherit_velocity.is_some() {
            return Err(unsteady_feature(&child(&path, "inherit_velocity"), "a source's velocity"));
        }
    }
    Ok(())
}

/// Gas that a source or a fire adds changes the flow, and needs an open side to leave by.
pub(super) fn check_expansions(scene: &Scene) -> Checked {
    for (path, source) in scene.smoke_sources() {
        check_expansion(scene, source.expansion, &path)?;
    }
    if let Some(fire) = scene.fire() {
        check_expansion(scene, fire.expansion, "smoke.fire")?;
    }
    Ok(())
}

fn check_expansion(scene: &Scene, expansion: Option<f64>, owner_path: &str) -> Checked {
    if expansion.unwrap_or(0.0) <= 0.0 {
        return Ok(());
    }
    let path = child(owner_path, "expansion");
    if scene.flow.steady {
        return Err(unsteady_feature(&path, "an expansion"));
    }
    if !scene.has_open_side() {
        let message = "the gas that it adds has no way out; make a side \"open\", or set this to 0";
        return Err(Fault::new(path, message).caused_by("domain.sides"));
    }
    Ok(())
}

pub(super) fn check_initial(scene: &Scene) -> Checked {
    match &scene.flow.initial {
        Some(InitialFlow::Formula(terms)) => {
            for (path, term) in numbered("flow.initial.formula", &terms.0) {
                if term.formula().varies_in_time() {
                    return Err(Fault::new(path, "is for time 0, so it cannot use t"));
                }
            }
        }
        Some(InitialFlow::VortexRings(rings)) => {
            for (path, ring) in numbered("flow.initial.vortex_rings", rings) {
                check_direction(ring.axis, &child(&path, "axis"))?;
            }
        }
        _ => {}
    }
    Ok(())
}
