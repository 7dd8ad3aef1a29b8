//! The channels of one of a glTF's animations.

use super::accessor::ElementType;
use super::document::{Sampler, Target, entry};
use super::file::File;
use super::hierarchy::Hierarchy;
use crate::geometry::animation::{Channel, Interpolation, Property, TICKS_PER_SECOND};
use crate::geometry::read::error::{Problem, malformed};

const POINTER_EXTENSION: &str = "KHR_animation_pointer";

/// The ticks in a second for frame rates such as 23.976.
const NTSC_TICKS_PER_SECOND: f64 = 120_000.0;

/// The channels of an animation that move nodes or morph targets.
pub(super) fn read_channels(
    file: &File,
    hierarchy: &Hierarchy,
    animation_index: usize,
) -> Result<Vec<Channel>, Problem> {
    let animation = &file.document().animations[animation_index];
    let samplers_name = format!("animations[{animation_index}].samplers");

    let mut channels = Vec::new();
    for (index, channel) in animation.channels.iter().enumerate() {
        let Some((node, property)) = animated_property(&channel.target)? else { continue };
        let location = format!("animations[{animation_index}].channels[{index}]");
        let sampler = entry(&animation.samplers, channel.sampler, &samplers_name)?;
        let Keyframes { times, values, width } =
            read_keyframes(file, sampler, property, &location)?;
        let node = hierarchy.rig_index(node)?;
        if property != Property::Weights && hierarchy.node(node).matrix.is_some() {
            return Err(malformed(&location, "it animates a node that has a matrix"));
        }
        let interpolation = sampler.interpolation;
        channels.push(Channel { node, property, interpolation, times, values, width });
    }
    Ok(channels)
}

/// The document's node that a channel animates, with the property, or `None` if no shape changes.
fn animated_property(target: &Target) -> Result<Option<(usize, Property)>, Problem> {
    if let Some(node) = target.node
        && let Ok(property) = serde_json::from_value(target.path.clone())
    {
        return Ok(Some((node, property)));
    }
    // Most pointers animate materials. A pointer to a node might change the shape, so it is refused.
    let pointer = target.extensions[POINTER_EXTENSION]["pointer"].as_str();
    if pointer.is_some_and(|pointer| pointer.starts_with("/nodes/")) {
        return Err(Problem::unsupported(POINTER_EXTENSION));
    }
    Ok(None)
}

/// A sampler's arrays, laid out as in a [`Channel`].
struct Keyframes {
    times: Vec<f64>,
    values: Vec<f64>,
    width: usize,
}

fn read_keyframes(
    file: &File,
    sampler: &Sampler,
    property: Property,
    location: &str,
) -> Result<Keyframes, Problem> {
    let element_type = match property {
        Property::Translation | Property::Scale => ElementType::Vec3,
        Property::Rotation => ElementType::Vec4,
        Property::Weights => ElementType::Scalar,
    };
    let times = file.numbers(sampler.input, ElementType::Scalar)?;
    let values = file.numbers(sampler.output, element_type)?;

    let rows_per_keyframe = if sampler.interpolation == Interpolation::CubicSpline { 3 } else { 1 };
    let rows = times.len() * rows_per_keyframe;
    // A row of weights has one scalar for each morph target.
    let width = if property == Property::Weights {
        values.len() / rows.max(1)
    } else {
        element_type.components()
    };
    if times.is_empty() || !times.is_sorted() || values.len() != rows * width {
        return Err(malformed(location, "its times must rise, and each have a value"));
    }
    let mut latest = f64::NEG_INFINITY;
    let in_order = |time| {
        latest = latest.max(intended_time(time));
        latest
    };
    Ok(Keyframes { times: times.into_iter().map(in_order).collect(), values, width })
}

/// The time of the frame that a key was set on. The file has it in single precision, which may be just
/// after that frame of the scene.
fn intended_time(stored: f64) -> f64 {
    let rounding = stored.abs() * f64::from(f32::EPSILON);
    let candidates =
        [TICKS_PER_SECOND, NTSC_TICKS_PER_SECOND].map(|ticks| (stored * ticks).round() / ticks);
    candidates.into_iter().find(|time| (time - stored).abs() <= rounding).unwrap_or(stored)
}
