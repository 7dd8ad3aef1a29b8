//! Rules for all that moves: keyframes, animated meshes, free bodies and rivers.

use super::error::{Checked, Fault};
use super::validate::{conflict, not_steady, refuse, user_of};
use super::walk::{AXES, numbered};
use super::{Interpolation, Motion, Obstacle, Scene, ShapeSpec, Side, TracerSet};
use crate::geometry::{is_gltf, is_sequence};

pub(super) fn scene(scene: &Scene) -> Checked {
    for (path, solid) in numbered("obstacles", &scene.obstacles) {
        obstacle(scene, solid, &path)?;
    }
    for (path, source) in scene.smoke_sources() {
        keyframes(source.motion.as_ref(), &path)?;
    }
    for (path, source) in scene.liquid_sources() {
        keyframes(source.motion.as_ref(), &path)?;
    }
    for (path, shape) in scene.solver_shapes() {
        let stands_still = path.starts_with("liquid.volumes") || path.starts_with("flow.forces");
        refuse(
            stands_still && shape.is_animated(),
            &path,
            "only obstacles, sources and tracer sets can be animated; name one file, without an animation",
        )?;
    }
    levels(scene)
}

fn keyframes(motion: Option<&Motion>, owner: &str) -> Checked {
    let keyframes = numbered(
        &format!("{owner}.motion.keyframes"),
        motion.map_or(&[], |motion| &motion.keyframes),
    );
    for [(earlier_path, earlier), (path, later)] in keyframes.array_windows() {
        let message = format!("must be after the previous keyframe's, which is {}", earlier.time);
        conflict(later.time <= earlier.time, &format!("{path}.time"), earlier_path, &message)?;
    }
    Ok(())
}

fn obstacle(scene: &Scene, obstacle: &Obstacle, path: &str) -> Checked {
    keyframes(obstacle.motion.as_ref(), path)?;
    let (density, is_free) = (format!("{path}.density"), obstacle.density.is_some());
    let message =
        "the fluid moves a free body, so it cannot have a motion or an animated mesh; remove one";
    conflict(
        is_free && (obstacle.motion.is_some() || obstacle.shape.is_animated()),
        &density,
        path,
        message,
    )?;
    let message = "is for a free body; give it a density, or move it by a motion";
    conflict(
        !is_free && obstacle.velocity.is_some(),
        &format!("{path}.velocity"),
        &density,
        message,
    )?;
    if !obstacle.moves() {
        return Ok(());
    }
    let path = match obstacle.motion {
        Some(_) => format!("{path}.motion"),
        None if is_free => density,
        None => format!("{path}.shape"),
    };
    conflict(scene.flow.steady, &path, "flow.steady", &not_steady("a moving obstacle"))?;
    let Some(user) = user_of(scene, Interpolation::CurlFlowMesh) else { return Ok(()) };
    let message =
        format!("\"curl-flow-mesh\" needs fixed obstacles, and there is {path}; use \"curl-flow\"");
    Err(Fault::new(user, message).given(path).given("solver.interpolation"))
}

pub(super) fn tracer_set(set: &TracerSet, path: &str) -> Checked {
    keyframes(set.motion.as_ref(), path)?;
    let is_idle = set.motion.is_some() && (set.rate.is_none() || set.shape.is_none());
    refuse(
        is_idle,
        &format!("{path}.motion"),
        "moves the shape that a set is emitted in; give the set a shape and a rate",
    )
}

pub(super) fn mesh(spec: &ShapeSpec, key: &str) -> Checked {
    let ShapeSpec::Mesh { path, animation, fps, speed, loops, .. } = spec else { return Ok(()) };
    let check = |wrong: bool, name: &str, message: &str| {
        conflict(wrong, &format!("{key}.mesh.{name}"), &format!("{key}.mesh.path"), message)
    };
    check(
        animation.is_some() && (!is_gltf(path) || is_sequence(path)),
        "animation",
        "only a single .gltf or .glb file has animations; remove this key",
    )?;
    check(
        fps.is_some() && !is_sequence(path),
        "fps",
        "is for numbered files, as in walk_####.obj; use \"speed\" for a glTF",
    )?;
    let idle = "has nothing to play; name an \"animation\", or numbered files";
    check(*speed != 1.0 && !spec.is_animated(), "speed", idle)?;
    check(loops.is_some() && !spec.is_animated(), "loop", idle)
}

fn levels(scene: &Scene) -> Checked {
    let (lattice, up, sides) = (scene.lattice(), scene.up(), scene.domain.sides.by_axis());
    for (axis, end, level) in scene.liquid.iter().flat_map(|liquid| liquid.levels.given()) {
        let name = format!("{}{}", AXES[axis], ['-', '+'][end]);
        let (path, side) = (format!("liquid.levels.{name}"), format!("domain.sides.{name}"));
        refuse(
            axis == up || axis >= lattice.dimension,
            &path,
            "only the domain's upright sides have a level; remove this key",
        )?;
        let is_crossed = matches!(sides[axis][end], Side::Open | Side::Inflow(_));
        conflict(!is_crossed, &path, &side, &format!("needs {side} to be an inflow or \"open\""))?;
        let (floor, top) =
            (lattice.origin[up], lattice.origin[up] + scene.domain.size.to_dvec3()[up]);
        refuse(
            level <= floor || level > top,
            &path,
            &format!("must be above the floor at {floor} m, and at most the top at {top} m"),
        )?;
        conflict(
            scene.gravity()[up] >= 0.0,
            &path,
            "liquid.gravity",
            "a level needs gravity that points down",
        )?;
    }
    Ok(())
}
