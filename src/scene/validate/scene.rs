//! The order of the checks, which decides the fault that is reported when a scene has several.

use super::{adaptive, domain, flow, liquid, motion, obstacles, output, shapes, tracers};
use crate::scene::Scene;
use crate::scene::fault::Checked;

/// Checks a scene that conforms to the schema and has its defaults filled in.
pub(in crate::scene) fn check_scene(scene: &Scene) -> Checked {
    domain::check_grid(scene)?;
    domain::check_sides(scene)?;
    for (path, shape) in scene.solver_shapes() {
        shapes::check_shape(shape, &path)?;
    }
    for period in scene.source_periods() {
        motion::check_period(&period.path, period.start, period.end)?;
    }
    obstacles::check_properties(scene)?;
    obstacles::check_motions(scene)?;
    motion::check_source_keyframes(scene)?;
    motion::check_static_shapes(scene)?;
    liquid::check_levels(scene)?;
    liquid::check_compatibility(scene)?;
    flow::check_order(scene)?;
    flow::check_steady(scene)?;
    flow::check_expansions(scene)?;
    liquid::check_whitewater_name(scene)?;
    adaptive::check_adaptive(scene)?;
    flow::check_initial(scene)?;
    domain::check_flux_balance(scene)?;
    tracers::check_tracer_sets(&scene.tracers, "tracers")?;
    tracers::check_particle_limits(scene)?;
    output::check_output(scene)
}
