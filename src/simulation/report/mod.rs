//! What a run tells about its current frame: statistics, arrays, particles and probes.

mod frame;
mod measure;
mod particles;
mod probe;
mod snapshot;
mod stats;

pub use frame::{Frame, ParticleFrame, Surface};
pub(crate) use frame::{PlacedShape, WholeDomain};
pub(super) use measure::stats;
pub(super) use particles::particles;
pub(crate) use particles::tracer_frame;
pub use probe::Probe;
pub(super) use probe::probe;
pub(crate) use snapshot::flow_frame;
pub(super) use snapshot::frame;
pub use stats::{ObstacleStats, ParticleStats, Stats};
