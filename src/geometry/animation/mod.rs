//! Motion over time: rigid keyframes, rigs and sequences of meshes.

mod channel;
mod clip;
mod collapse;
mod matching;
mod motion;
mod playback;
mod rig;
mod sequence;
mod timeline;

pub(super) use channel::{Channel, Interpolation, Property, unit_quaternion};
pub(crate) use clip::Clip;
pub(crate) use motion::{Keyframe, Motion, Twist};
pub(crate) use playback::{Animation, AnimationOptions, Jump, Poses};
pub(super) use playback::{Pose, TICKS_PER_SECOND, Topology};
pub(super) use rig::{Influence, Joint, Node, Part, Rig, Skin};
pub(super) use sequence::Sequence;
