//! Sets of passive particles.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::defaults::without_default;
use super::{Motion, ShapeSpec};
use crate::particles::Interpolation;
use crate::scene::limits;

/// Passive particles that ride the flow. A set has exactly one of `count`, `per_cell` and `rate`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct TracerSet {
    /// Names the set's folder and files.
    #[serde(default = "default_name")]
    pub name: String,
    /// Where particles are seeded. Without a shape, in the whole domain.
    #[serde(default)]
    pub shape: Option<ShapeSpec>,
    /// How the shape moves, for a set with a `rate`.
    #[serde(default)]
    pub motion: Option<Motion>,
    /// This many particles, evenly spread at time 0.
    #[serde(default)]
    #[schemars(range(max = limits::PARTICLES))]
    pub count: Option<usize>,
    /// This many particles a cell, evenly spread at time 0 and kept up at inflows.
    #[serde(default)]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub per_cell: Option<f64>,
    /// This many new particles a second.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub rate: Option<f64>,
    /// When emission at `rate` begins, in seconds.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub start: f64,
    /// When emission at `rate` stops, in seconds. By default never.
    #[serde(default)]
    pub end: Option<f64>,
    /// The age at which a particle is removed, in seconds. By default never.
    #[serde(default)]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub lifetime: Option<f64>,
    /// How the set reads the grid's velocity. By default as `solver.interpolation`.
    #[serde(default)]
    #[schemars(transform = without_default)]
    pub interpolation: Interpolation,
    /// What happens to a particle that hits an obstacle.
    #[serde(default)]
    pub on_collision: OnCollision,
    /// What happens to a particle that leaves the domain.
    #[serde(default)]
    pub on_exit: OnExit,
}

fn default_name() -> String {
    "tracers".to_owned()
}

/// What happens to a particle that hits an obstacle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum OnCollision {
    /// The particle is pushed back into the fluid.
    #[default]
    Push,
    /// The particle stays where it hit.
    Freeze,
}

/// What happens to a particle that leaves the domain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum OnExit {
    /// The particle is removed.
    #[default]
    Remove,
    /// The particle stays where it left.
    Freeze,
}
