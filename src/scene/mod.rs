//! The JSON scene model and its validation.
//!
//! A scene is read in stages: text becomes a JSON document, overrides are applied, the document is
//! held against the model's schema, and the typed scene is checked for keys that contradict each
//! other. Every stage names a fault by its dotted path, which is turned into a line at the end.

mod fluid;
mod limits;
mod model;
mod settings;
mod shape;
mod tracers;
mod vector;

mod build;
mod conform;
mod difference;
mod document;
mod error;
mod estimate;
mod names;
mod overrides;
mod read;
mod schema;
mod validate;
mod walk;
mod warnings;

#[cfg(test)]
mod tests;

pub use difference::Difference;
pub use error::SceneError;
pub use estimate::ParticleEstimate;
pub use fluid::{Flow, Force, InitialFlow, Liquid, LiquidSource, Smoke, SmokeSource};
pub use model::{Domain, Keyframe, Motion, Obstacle, Scene, Side, Sides, Time};
pub use overrides::Override;
pub use read::load_tracers;
pub use schema::schema;
pub use settings::{Advection, Format, Interpolation, Output, Preview, Solver};
pub use shape::{Fit, ShapeSpec};
pub use tracers::{OnCollision, OnExit, TracerSet};
pub use vector::{Rotation, Vector};
