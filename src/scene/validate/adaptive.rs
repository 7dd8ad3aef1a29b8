//! What an adaptive domain allows.

use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::numbered;
use crate::scene::{InitialFlow, Scene};

pub(super) fn check_adaptive(scene: &Scene) -> Checked {
    if !scene.domain.adaptive {
        return Ok(());
    }
    if scene.liquid.is_some() {
        return Err(conflict("liquid", "an adaptive domain is for smoke and tracers; remove this"));
    }
    if scene.smoke_sources().is_empty() && scene.tracers.is_empty() {
        let message = "has nothing to follow; add a source of smoke or a tracer set";
        return Err(conflict("domain.adaptive", message));
    }
    if scene.solver.advection.uses_particles() {
        let message = "FLIP and APIC particles fill the whole domain; choose another scheme";
        return Err(conflict("solver.advection", message));
    }
    if scene.flow.steady {
        let message = "a steady flow is solved once, in the whole domain; remove this";
        return Err(conflict("flow.steady", message));
    }
    let starts_uniform = matches!(scene.flow.initial, None | Some(InitialFlow::Uniform(_)));
    if !starts_uniform {
        let message =
            "an adaptive domain would lose what is far from the smoke; start with a uniform flow";
        return Err(conflict("flow.initial", message));
    }
    for (path, set) in numbered("tracers", &scene.tracers) {
        if set.shape.is_none() {
            return Err(conflict(&path, "fills the whole domain; give it a shape"));
        }
    }
    Ok(())
}

/// The fault of a value at `path` that an adaptive domain does not allow.
fn conflict(path: &str, message: &str) -> Fault {
    Fault::new(path, format!("{message}, or remove domain.adaptive")).caused_by("domain.adaptive")
}
