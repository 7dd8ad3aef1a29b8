//! Solids in the flow.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::defaults::without_default;
use super::{Motion, ShapeSpec, Vector};

/// A solid in the flow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Obstacle {
    /// The obstacle's name in messages. By default "obstacle 0", "obstacle 1" and so on.
    #[serde(default)]
    #[schemars(transform = without_default)]
    pub name: String,
    /// The solid before any motion.
    pub shape: ShapeSpec,
    /// How the obstacle moves.
    #[serde(default)]
    pub motion: Option<Motion>,
    /// The density, in kg/m³. Giving one makes the obstacle a free body, which the fluid and gravity move.
    #[serde(default)]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub density: Option<f64>,
    /// A free body's velocity at time 0, in m/s.
    #[serde(default)]
    pub velocity: Option<Vector>,
    /// Whether 3D previews show the obstacle as glass.
    #[serde(default)]
    pub glass: bool,
    /// Whether the fluid sticks to the obstacle. Needs viscosity.
    #[serde(default)]
    pub no_slip: bool,
    /// Whether parts that are too thin for the grid grow until they hold fluid.
    #[serde(default = "default_thicken")]
    pub thicken: bool,
}

impl Obstacle {
    /// Whether keyframes, an animation or the fluid move the obstacle.
    pub fn moves(&self) -> bool {
        self.motion.is_some() || self.density.is_some() || self.shape.is_animated()
    }
}

fn default_thicken() -> bool {
    true
}
