//! Builds a run from a scene and steps it.

mod frame;

pub use frame::{Frame, Obstacles, ParticleFrame};
