//! The JSON scene: its model, and how it is read and validated.
//!
//! A scene is read in stages. `parse` turns text into a JSON document, applies the overrides, and
//! checks the document against the schema of the `model`. `validate` then checks the typed scene for
//! keys that contradict each other. Every stage names a fault by its dotted path, which is turned
//! into a line at the end.

mod crop;
mod derived;
mod difference;
mod error;
mod estimate;
mod fault;
mod geometry;
mod key_path;
mod limits;
mod model;
mod parse;
mod reach;
mod validate;
mod walk;

#[cfg(test)]
mod tests;

pub use crate::particles::Interpolation;
pub use error::SceneError;
pub use model::Scene;
pub(crate) use model::{
    Advection, BaseArray, Encoding, Force, Format, Formulas, GridArray, InitialFlow, Liquid,
    LiquidSource, Motion, Obstacle, OnCollision, OnExit, Output, ParticleExtent, Preview,
    ShapeSpec, Side, Sides, Smoke, SmokeSource, Time, TracerSet, Up, Vector, VortexRing,
    WHITEWATER,
};
pub use parse::Override;
pub(crate) use parse::{ORIGINS, load_tracers, schema};
pub(crate) use walk::mesh_paths_of;
