//! Keyframes, for obstacles, sources and tracer sets.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Rotation, Vector};
use crate::geometry::{self, Moving, Shape};
use crate::grid::Lattice;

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
    /// How it gets from one keyframe to the next.
    #[serde(default)]
    pub interpolation: Easing,
}

/// A pose at one time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Keyframe {
    /// When, in seconds.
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

impl Motion {
    /// A shape with this motion, or with none but that of its meshes.
    pub fn attach(motion: Option<&Self>, shape: Shape, lattice: &Lattice) -> Moving {
        let keyframe = |keyframe: &Keyframe| geometry::Keyframe {
            time: keyframe.time,
            translation: keyframe.translate.to_dvec3(),
            angles: keyframe.rotate.degrees().map(f64::to_radians),
        };
        let pivot =
            motion.and_then(|motion| motion.pivot).map_or_else(|| shape.middle(), Vector::to_dvec3);
        let motion = geometry::Motion {
            centre: if lattice.dimension == 2 { pivot.with_z(0.0) } else { pivot },
            keyframes: motion.map_or(vec![Default::default()], |motion| {
                motion.keyframes.iter().map(keyframe).collect()
            }),
            is_smooth: motion.is_some_and(|motion| motion.interpolation == Easing::Smooth),
        };
        Moving::new(shape, motion, lattice.size().length())
    }
}
