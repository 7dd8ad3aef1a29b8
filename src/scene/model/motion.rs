//! Keyframes, for obstacles, sources and tracer sets.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Rotation, Vector};

/// A rigid motion.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Motion {
    /// Poses at rising times.
    #[schemars(length(min = 1))]
    pub keyframes: Vec<Keyframe>,
    /// The point to turn about, before any shift. By default the middle of the shape's bounding box.
    #[serde(default)]
    pub pivot: Option<Vector>,
    /// How the shape moves from one keyframe to the next.
    #[serde(default)]
    pub interpolation: Easing,
}

/// A pose at one time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Keyframe {
    /// The time of the pose, in seconds.
    pub time: f64,
    /// The shift from where the shape is defined, in metres.
    #[serde(default)]
    pub translate: Vector,
    /// The turn about the pivot, in degrees.
    #[serde(default)]
    pub rotate: Rotation,
}

/// How a motion gets from one keyframe to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Easing {
    /// At a steady pace, which jumps at each keyframe.
    #[default]
    Linear,
    /// Without jumps in its velocity and without overshooting, from rest and to rest.
    Smooth,
}
