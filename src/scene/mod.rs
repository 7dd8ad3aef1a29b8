//! The JSON scene model and its validation.
//!
//! A scene is read in stages: text becomes a JSON document, overrides are applied, the document is
//! validated by the model's schema, and the typed scene is checked for keys that contradict each
//! other. Every stage names a fault by its dotted path, which is turned into a line at the end.

mod effects;
mod fluid;
mod forces;
mod limits;
mod model;
mod motion;
mod settings;
mod shape;
mod tracers;
mod vector;

mod adaptive;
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
mod solver_types;
mod validate;
mod validate_motion;
mod walk;
mod warnings;

#[cfg(test)]
mod tests;

pub use crate::particles::Interpolation;
pub(crate) use effects::WHITEWATER;
pub use error::SceneError;
pub(crate) use fluid::{Flow, InitialFlow, Liquid, LiquidSource, Smoke, SmokeSource, VortexRing};
pub(crate) use forces::Force;
pub use model::Scene;
pub(crate) use model::{Obstacle, Side, Sides, Time, Up};
pub(crate) use motion::Motion;
pub use overrides::Override;
pub(crate) use read::load_tracers;
pub(crate) use schema::schema;
pub(crate) use settings::{Advection, BaseArray, Format, GridArray, Output, Preview, Solver};
pub(crate) use shape::ShapeSpec;
pub(crate) use tracers::{OnCollision, OnExit, TracerSet};
pub(crate) use vector::{Formulas, Rotation, Vector};
pub(crate) use walk::mesh_paths_of;
