//! The forces of a scene: their keys, and what each becomes in the solver.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::schema::one;
use super::{Formulas, ShapeSpec, Vector};

/// An acceleration of the fluid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Force {
    /// A steady push.
    Constant {
        /// The push, in m/s².
        acceleration: Vector,
        /// Where it acts. Without a shape, everywhere.
        #[serde(default)]
        shape: Option<ShapeSpec>,
    },
    /// A push that varies in space and time.
    Formula {
        /// The push, in m/s².
        acceleration: Formulas,
        /// Where it acts. Without a shape, everywhere.
        #[serde(default)]
        shape: Option<ShapeSpec>,
    },
    /// Random stirring.
    Noise {
        /// Its amplitude, in m/s².
        #[serde(default = "one")]
        #[schemars(range(min = 0))]
        strength: f64,
        /// The size of its eddies, in metres.
        #[serde(default = "noise_scale")]
        #[schemars(extend("exclusiveMinimum" = 0))]
        scale: f64,
    },
}

fn noise_scale() -> f64 {
    0.25
}

impl Force {
    /// The shape that confines it, with the key of that.
    pub fn shape(&self) -> Option<(&'static str, &ShapeSpec)> {
        match self {
            Self::Constant { shape, .. } => Some(("constant.shape", shape.as_ref()?)),
            Self::Formula { shape, .. } => Some(("formula.shape", shape.as_ref()?)),
            Self::Noise { .. } => None,
        }
    }
}
