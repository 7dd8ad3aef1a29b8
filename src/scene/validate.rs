//! Rules that the schema cannot state: keys that contradict each other, and the limits.

use std::collections::HashMap;

use glam::DVec3;

use super::error::{Checked, Fault, excerpt};
use super::walk::numbered;
use super::{
    Advection, InitialFlow, Interpolation, Scene, ShapeSpec, Side, TracerSet, Vector, adaptive,
    effects, limits, names, validate_motion,
};

/// Checks a scene that conforms to the schema.
pub(super) fn scene(scene: &Scene) -> Checked {
    grid(scene)?;
    sides(scene)?;
    for (path, spec) in scene.solver_shapes() {
        shape(spec, &path)?;
    }
    for (path, start, end) in scene.source_spans() {
        span(&path, start, end)?;
    }
    obstacles(scene)?;
    validate_motion::scene(scene)?;
    liquid(scene)?;
    let first_order = scene.solver.advection == Advection::FlowMap && !scene.is_second_order();
    conflict(
        first_order,
        "solver.order",
        "solver.advection",
        "\"flow-map\" is of order 2; remove this key",
    )?;
    steady(scene)?;
    effects::validate(scene)?;
    adaptive::validate(scene)?;
    initial(scene)?;
    outlet(scene)?;
    tracer_sets(&scene.tracers, "tracers")?;
    particles(scene)?;
    output(scene)
}

pub(super) fn refuse(wrong: bool, path: &str, message: &str) -> Checked {
    if wrong { Err(Fault::new(path, message)) } else { Ok(()) }
}

/// Refuses the value at `path` on account of the one at `cause`.
pub(super) fn conflict(wrong: bool, path: &str, cause: &str, message: &str) -> Checked {
    refuse(wrong, path, message).map_err(|fault| fault.given(cause))
}

fn grid(scene: &Scene) -> Checked {
    let shortest = limits::SHORTEST_SIDE;
    for (path, &side) in numbered("domain.size", scene.domain.size.as_slice()) {
        refuse(side < shortest, &path, &format!("must be at least {shortest:e} m, not {side}"))?;
    }
    let [x, y, z] = scene.lattice().cells.map(|cells| cells as u64);
    let (cells, limit) = (x * y * z, limits::CELLS);
    let message = format!("gives {x}×{y}×{z} = {cells} cells, and the limit is {limit}; lower it");
    conflict(cells > limit, "domain.resolution", "domain.size", &message)
}

const NEEDS_VISCOSITY: &str = "no slip needs a flow.viscosity above 0";

fn sides(scene: &Scene) -> Checked {
    for (axis, [lower, upper]) in scene.side_pairs().enumerate() {
        for ((path, side), (opposite_path, opposite)) in [(&lower, &upper), (&upper, &lower)] {
            let alone = *side == Side::Periodic && *opposite != Side::Periodic;
            let message = format!("is periodic, so {opposite_path} must be too");
            conflict(alone, path, opposite_path, &message)?;
            if let Side::NoSlip(velocity) = side {
                let message = "a wall slides only in its own plane; make this component 0";
                let along_normal = velocity.to_dvec3()[axis] != 0.0;
                refuse(along_normal, &format!("{path}.no_slip.{axis}"), message)?;
                conflict(scene.flow.viscosity == 0.0, path, "flow.viscosity", NEEDS_VISCOSITY)?;
            }
        }
    }
    Ok(())
}

/// Inflows balance if their net flux is at most this share of the sum of their magnitudes.
const BALANCE: f64 = 1e-6;

/// A full, closed domain can take in only what it lets out.
fn outlet(scene: &Scene) -> Checked {
    let size = scene.lattice().size();
    let mut fluxes = Vec::new();
    for (axis, pair) in scene.side_pairs().enumerate() {
        for ((path, side), inwards) in pair.into_iter().zip([1.0, -1.0]) {
            match side {
                Side::Open => return Ok(()),
                // Each flux is divided by the domain's volume.
                Side::Inflow(velocity) => {
                    // What formulas let in is known only on the grid, where the run checks it.
                    let Some(velocity) = velocity.constant() else { return Ok(()) };
                    fluxes.push((path, inwards * velocity[axis] / size[axis]))
                }
                _ => {}
            }
        }
    }
    fluxes.retain(|&(_, flux)| flux != 0.0);
    let net = fluxes.iter().map(|(_, flux)| flux).sum::<f64>().abs();
    let gross: f64 = fluxes.iter().map(|(_, flux)| flux.abs()).sum();
    // Obstacles may cover parts of the sides, and so balance fluxes that oppose each other.
    let unbalanced = if scene.obstacles.is_empty() { net > BALANCE * gross } else { net == gross };
    let Some((path, _)) = fluxes.first() else { return Ok(()) };
    let message =
        "the inflow has no way out, and the fluid is incompressible; make a side \"open\"";
    conflict(unbalanced && scene.liquid.is_none(), path, "domain.sides", message)
}

const ZERO: &str = "is a direction, so it cannot be zero";

fn is_zero(vector: DVec3) -> bool {
    vector.length_squared() < f64::MIN_POSITIVE
}

fn shape(spec: &ShapeSpec, path: &str) -> Checked {
    let (wrong, key, message) = match spec {
        ShapeSpec::Box { min, max } => {
            let empty = min.as_slice().iter().zip(max.as_slice()).any(|(min, max)| min >= max);
            (empty, "box", "max must be above min along every axis")
        }
        ShapeSpec::Cylinder { from, to, .. } => {
            (is_zero(to.to_dvec3() - from.to_dvec3()), "cylinder", "from and to must differ")
        }
        ShapeSpec::Torus { axis, .. } => (is_zero(axis.to_dvec3()), "torus.axis", ZERO),
        ShapeSpec::HalfSpace { normal, .. } => {
            (is_zero(normal.to_dvec3()), "half_space.normal", ZERO)
        }
        ShapeSpec::Polygon { points } => {
            (on_one_line(points), "polygon.points", "the points lie on one line")
        }
        ShapeSpec::Mesh { .. } => return validate_motion::mesh(spec, path),
        _ => return spec.parts(path).iter().try_for_each(|(path, part)| shape(part, path)),
    };
    refuse(wrong, &format!("{path}.{key}"), message)
}

fn on_one_line(points: &[Vector]) -> bool {
    let mut spokes = points.iter().map(|point| point.to_dvec3() - points[0].to_dvec3());
    let along = spokes.find(|&spoke| spoke != DVec3::ZERO).unwrap_or_default();
    spokes.all(|spoke| spoke.cross(along) == DVec3::ZERO)
}

fn span(path: &str, start: f64, end: Option<f64>) -> Checked {
    let message = format!("must be after start, which is {start}");
    let empty = end.is_some_and(|end| end <= start);
    conflict(empty, &format!("{path}.end"), &format!("{path}.start"), &message)
}

fn obstacles(scene: &Scene) -> Checked {
    for (path, obstacle) in numbered("obstacles", &scene.obstacles) {
        let unprintable = obstacle.name.contains(char::is_control);
        refuse(unprintable, &format!("{path}.name"), "cannot hold control characters")?;
        let inviscid = obstacle.no_slip && scene.flow.viscosity == 0.0;
        conflict(inviscid, &format!("{path}.no_slip"), "flow.viscosity", NEEDS_VISCOSITY)?;
    }
    Ok(())
}

/// The first key that makes particles move by this interpolation.
pub(super) fn user_of(scene: &Scene, interpolation: Interpolation) -> Option<String> {
    if scene.solver.advection.uses_particles() && scene.solver.interpolation == interpolation {
        return Some("solver.interpolation".to_owned());
    }
    let index = scene.tracers.iter().position(|set| set.interpolation == interpolation)?;
    Some(format!("tracers.{index}.interpolation"))
}

fn liquid(scene: &Scene) -> Checked {
    if scene.liquid.is_none() {
        return Ok(());
    }
    let message = "a scene holds smoke or a liquid, not both; remove one";
    conflict(scene.smoke.is_some(), "smoke", "liquid", message)?;
    let on_grid = !scene.solver.advection.uses_particles();
    conflict(on_grid, "solver.advection", "liquid", "a liquid needs \"flip\" or \"apic\"")
}

pub(super) fn not_steady(what: &str) -> String {
    format!("a steady flow never changes, so it cannot have {what}; remove that or flow.steady")
}

fn steady(scene: &Scene) -> Checked {
    let check = |present: bool, path: &str, what: &str| {
        conflict(scene.flow.steady && present, path, "flow.steady", &not_steady(what))
    };
    check(scene.liquid.is_some(), "liquid", "a liquid")?;
    check(scene.solver.advection.uses_particles(), "solver.advection", "FLIP or APIC")?;
    for (path, side) in scene.side_pairs().flatten() {
        let changes = matches!(side, Side::Inflow(terms) if terms.0.iter().any(|term| term.formula().varies_in_time()));
        check(changes, &path, "an inflow that depends on t")?;
    }
    check(!scene.flow.forces.is_empty(), "flow.forces", "forces")?;
    check(scene.flow.viscosity > 0.0, "flow.viscosity", "viscosity")?;
    for (path, source) in scene.smoke_sources() {
        check(source.velocity.is_some(), &format!("{path}.velocity"), "a source's velocity")?;
        check(
            source.inherit_velocity.is_some(),
            &(path + ".inherit_velocity"),
            "a source's velocity",
        )?;
    }
    Ok(())
}

fn initial(scene: &Scene) -> Checked {
    match &scene.flow.initial {
        Some(InitialFlow::Formula(terms)) => {
            for (path, term) in numbered("flow.initial.formula", &terms.0) {
                refuse(
                    term.formula().varies_in_time(),
                    &path,
                    "is for time 0, so it cannot use t",
                )?;
            }
        }
        Some(InitialFlow::VortexRings(rings)) => {
            for (path, ring) in numbered("flow.initial.vortex_rings", rings) {
                refuse(is_zero(ring.axis.to_dvec3()), &(path + ".axis"), ZERO)?;
            }
        }
        _ => {}
    }
    Ok(())
}

/// Checks the list of tracer sets at `path`.
pub(super) fn tracer_sets(sets: &[TracerSet], path: &str) -> Checked {
    let mut taken = HashMap::new();
    for (path, set) in numbered(path, sets) {
        let name_path = format!("{path}.name");
        if let Some(objection) = names::objection(&set.name) {
            return Err(Fault::new(name_path, format!("\"{}\" {objection}", excerpt(&set.name))));
        }
        if let Some(other) = taken.insert(set.name.to_lowercase(), name_path.clone()) {
            let name = &set.name;
            let message =
                format!("\"{name}\" is also {other}, ignoring case; give each set its own name");
            return Err(Fault::new(name_path, message).given(other));
        }
        let amounts = [set.count.is_some(), set.per_cell.is_some(), set.rate.is_some()];
        let given = amounts.into_iter().filter(|&given| given).count();
        let message = "needs exactly one of count, per_cell and rate; null removes one";
        refuse(given != 1, &path, message)?;
        for (key, given) in [("start", set.start != 0.0), ("end", set.end.is_some())] {
            let message = "applies only to a set with a rate; count and per_cell seed at time 0";
            refuse(given && set.rate.is_none(), &format!("{path}.{key}"), message)?;
        }
        span(&path, set.start, set.end)?;
        validate_motion::tracer_set(set, &path)?;
        if let Some(spec) = &set.shape {
            shape(spec, &format!("{path}.shape"))?;
        }
    }
    Ok(())
}

fn particles(scene: &Scene) -> Checked {
    let estimate = scene.particle_estimate();
    let (total, limit) = (estimate.tracers.saturating_add(estimate.fluid), limits::PARTICLES);
    let path =
        if estimate.tracers > estimate.fluid { "tracers" } else { "solver.particles_per_cell" };
    let message = format!(
        "up to {total} particles would be alive at once, and the limit is {limit}; use fewer"
    );
    conflict(total > limit, path, "domain.resolution", &message)?;
    for (path, set) in numbered("tracers", &scene.tracers) {
        let emitted = set.rate.unwrap_or(0.0) * scene.active_time(set.start, set.end);
        let ids = u32::MAX;
        let message =
            format!("emits {emitted:.0} particles in all, and a set has {ids} ids; lower it");
        conflict(emitted > f64::from(ids), &(path + ".rate"), "time", &message)?;
    }
    Ok(())
}

fn output(scene: &Scene) -> Checked {
    let formats = &scene.output.formats;
    for (index, format) in formats.iter().enumerate() {
        let repeated = formats[..index].contains(format);
        refuse(repeated, &format!("output.formats.{index}"), "is listed twice")?;
    }
    let fields = &scene.output.fields;
    for (index, field) in fields.iter().enumerate() {
        refuse(
            fields[..index].contains(field),
            &format!("output.fields.{index}"),
            "is listed twice",
        )?;
    }
    let arrays = scene.output.arrays.as_deref();
    refuse(
        arrays.is_some_and(<[_]>::is_empty),
        "output.arrays",
        "is empty; name an array, or take \"vtk\" and \"vdb\" out of output.formats",
    )?;
    for (path, &array) in numbered("output.arrays", arrays.unwrap_or_default()) {
        refuse(
            !scene.has_array(array),
            &path,
            &format!("this scene has no {}; remove it", array.name()),
        )?;
    }
    let empty = scene.output.preview.slice.is_some_and(|[low, high]| low >= high);
    refuse(empty, "output.preview.slice", "the second z must be above the first")
}
