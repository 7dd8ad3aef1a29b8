//! The initial velocity, and the forces that change it.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::defaults::{one, without_default};
use super::{Formulas, ShapeSpec, Vector};

/// The initial velocity and what changes it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Flow {
    /// The velocity that is projected to give frame 0. Without it the fluid starts at rest.
    pub initial: Option<InitialFlow>,
    /// Whether frame 0's velocity is kept for the whole run.
    pub steady: bool,
    /// Kinematic viscosity, in m²/s.
    #[schemars(range(min = 0))]
    pub viscosity: f64,
    /// The fluid's density, in kg/m³: by default 1000 with a liquid, and otherwise 1.2. It scales pressures and forces.
    #[schemars(extend("exclusiveMinimum" = 0), transform = without_default)]
    pub density: Option<f64>,
    /// Accelerations of the fluid.
    pub forces: Vec<Force>,
}

/// A velocity field to start from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum InitialFlow {
    /// The same velocity everywhere, in m/s.
    Uniform(Vector),
    /// The Taylor-Green vortex.
    TaylorGreen {
        /// The amplitude, in m/s.
        #[serde(default = "one")]
        speed: f64,
    },
    /// Random velocities, drawn from the scene's seed.
    Random {
        /// The amplitude, in m/s.
        #[serde(default = "one")]
        #[schemars(range(min = 0))]
        speed: f64,
    },
    /// A formula in x, y and z for each component, in m/s.
    Formula(Formulas),
    /// A flow file (.npz) on the scene's grid, relative to the scene file.
    File(PathBuf),
    /// Vortex rings in still fluid. In 2D each is a pair of opposite vortices.
    VortexRings(#[schemars(length(min = 1, max = 1000))] Vec<VortexRing>),
}

/// A ring of vorticity whose core is Gaussian.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct VortexRing {
    /// The middle of the ring.
    pub center: Vector,
    /// The direction of the flow through the ring, in which the ring travels.
    pub axis: Vector,
    /// From the centre to the middle of the core, in metres.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub radius: f64,
    /// The distance, in metres, at which the vorticity has fallen to 1/e.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub core: f64,
    /// The ring's circulation, in m²/s.
    pub circulation: f64,
}

/// An acceleration of the fluid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Force {
    /// A steady push.
    Constant {
        /// The acceleration, in m/s².
        acceleration: Vector,
        /// Where the force acts. Without a shape, everywhere.
        #[serde(default)]
        shape: Option<ShapeSpec>,
    },
    /// A push that varies in space and time.
    Formula {
        /// The acceleration, in m/s².
        acceleration: Formulas,
        /// Where the force acts. Without a shape, everywhere.
        #[serde(default)]
        shape: Option<ShapeSpec>,
    },
    /// Random stirring.
    Noise {
        /// The amplitude, in m/s².
        #[serde(default = "one")]
        #[schemars(range(min = 0))]
        strength: f64,
        /// The size of the eddies, in metres.
        #[serde(default = "default_noise_scale")]
        #[schemars(extend("exclusiveMinimum" = 0))]
        scale: f64,
    },
}

fn default_noise_scale() -> f64 {
    0.25
}

impl Force {
    /// The shape that the force is confined to, after that shape's dotted path within the force.
    pub fn shape(&self) -> Option<(&'static str, &ShapeSpec)> {
        match self {
            Self::Constant { shape, .. } => Some(("constant.shape", shape.as_ref()?)),
            Self::Formula { shape, .. } => Some(("formula.shape", shape.as_ref()?)),
            Self::Noise { .. } => None,
        }
    }
}
