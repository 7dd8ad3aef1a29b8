//! Builds a run from a scene, and steps it.
//!
//! ```
//! use curlflow::{scene::Scene, simulation::Simulation};
//!
//! let text = r#"{
//!     "domain": { "size": [1, 1], "resolution": 16 },
//!     "flow": { "initial": { "taylor_green": { "speed": 1 } } },
//!     "tracers": [{ "name": "dust", "count": 100 }]
//! }"#;
//! let scene = Scene::parse(text, "vortex", ".".as_ref(), &[])?;
//! let mut simulation = Simulation::new(&scene)?;
//! simulation.advance()?;
//! assert_eq!(simulation.stats().particles["dust"].count, 100);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adaptive;
mod api;
pub(crate) mod build;
mod checkpoint;
mod clock;
pub(crate) mod diagnostics;
mod dimension;
mod error;
mod estimate;
mod fluid;
pub(crate) mod report;
mod run;
mod solver;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod tests_of_support;

pub use self::api::Simulation;
pub(crate) use self::dimension::{Dimension, either};
pub use self::error::{SimulationError, StepError, StepErrorKind};
pub(crate) use self::estimate::Estimate;
pub use self::report::{Frame, ObstacleStats, ParticleFrame, ParticleStats, Probe, Stats, Surface};
pub(crate) use self::report::{PlacedShape, WholeDomain};
pub(crate) use self::run::Run;
pub use crate::world::Seconds;
