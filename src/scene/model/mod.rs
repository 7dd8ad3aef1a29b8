//! The types that a scene file is read into.
//!
//! The doc comments of these types and of their fields are the descriptions in the JSON Schema, so
//! users read them in their editors.

mod defaults;
mod domain;
mod flow;
mod liquid;
mod motion;
mod obstacle;
mod output;
mod scene;
mod shape;
mod smoke;
mod solver;
mod tracers;
mod vector;

pub(crate) use domain::{Domain, Side, Sides, Up};
pub(crate) use flow::{Flow, Force, InitialFlow, VortexRing};
pub(crate) use liquid::{GRAVITY, Liquid, LiquidSource, ParticleExtent, WHITEWATER, Whitewater};
pub(crate) use motion::{Easing, Keyframe, Motion};
pub(crate) use obstacle::Obstacle;
pub(crate) use output::{BaseArray, Encoding, Format, GridArray, Output, Preview};
pub use scene::Scene;
pub(crate) use scene::Time;
pub(crate) use shape::ShapeSpec;
pub(crate) use smoke::{Fire, Smoke, SmokeSource};
pub(crate) use solver::{Advection, Solver};
pub(crate) use tracers::{OnCollision, OnExit, TracerSet};
pub(crate) use vector::{Formulas, Rotation, Vector};
