//! Rules for shapes: none may be degenerate, and a mesh's keys must suit its file.

use glam::DVec3;

use crate::geometry::{is_gltf, is_sequence};
use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::child;
use crate::scene::{ShapeSpec, Vector};

/// Checks the shape at the dotted `path`, and all of its parts.
pub(super) fn check_shape(shape: &ShapeSpec, path: &str) -> Checked {
    match shape {
        ShapeSpec::Box { min, max } => {
            let is_empty = min.as_slice().iter().zip(max.as_slice()).any(|(min, max)| min >= max);
            if is_empty {
                let message = "max must be above min along every axis";
                return Err(Fault::new(child(path, "box"), message));
            }
        }
        ShapeSpec::Cylinder { from, to, .. } => {
            let axis = to.to_dvec3() - from.to_dvec3();
            if is_zero(axis) {
                return Err(Fault::new(child(path, "cylinder"), "from and to must differ"));
            }
        }
        ShapeSpec::Torus { axis, .. } => check_direction(*axis, &child(path, "torus.axis"))?,
        ShapeSpec::HalfSpace { normal, .. } => {
            check_direction(*normal, &child(path, "half_space.normal"))?;
        }
        ShapeSpec::Polygon { points } if are_collinear(points) => {
            return Err(Fault::new(child(path, "polygon.points"), "the points lie on one line"));
        }
        ShapeSpec::Mesh { .. } => check_playback(shape, &child(path, "mesh"))?,
        _ => {}
    }
    for (path, part) in shape.parts(path) {
        check_shape(part, &path)?;
    }
    Ok(())
}

/// Refuses a vector that is too short to normalise.
pub(super) fn check_direction(direction: Vector, path: &str) -> Checked {
    if is_zero(direction.to_dvec3()) {
        return Err(Fault::new(path, "is a direction, so it cannot be zero"));
    }
    Ok(())
}

fn is_zero(vector: DVec3) -> bool {
    vector.length_squared() < f64::MIN_POSITIVE
}

fn are_collinear(points: &[Vector]) -> bool {
    let mut offsets = points.iter().map(|point| point.to_dvec3() - points[0].to_dvec3());
    let line = offsets.find(|&offset| offset != DVec3::ZERO).unwrap_or_default();
    offsets.all(|offset| offset.cross(line) == DVec3::ZERO)
}

/// Refuses keys for playing an animation that a mesh's file has no use for.
fn check_playback(mesh: &ShapeSpec, path: &str) -> Checked {
    const NOT_ANIMATED: &str = "has nothing to play; name an \"animation\", or numbered files";
    let ShapeSpec::Mesh { path: file, animation, fps, speed, loops, start, .. } = mesh else {
        return Ok(());
    };
    let fault = |key: &str, message: &str| {
        Fault::new(child(path, key), message).caused_by(child(path, "path"))
    };
    if animation.is_some() && (!is_gltf(file) || is_sequence(file)) {
        let message = "only a single .gltf or .glb file has animations; remove this key";
        return Err(fault("animation", message));
    }
    if fps.is_some() && !is_sequence(file) {
        let message = "is for numbered files, as in walk_####.obj; use \"speed\" for a glTF";
        return Err(fault("fps", message));
    }
    if *speed != 1.0 && !mesh.is_animated() {
        return Err(fault("speed", NOT_ANIMATED));
    }
    if *start != 0.0 && !mesh.is_animated() {
        return Err(fault("start", NOT_ANIMATED));
    }
    if loops.is_some() && !mesh.is_animated() {
        return Err(fault("loop", NOT_ANIMATED));
    }
    Ok(())
}
