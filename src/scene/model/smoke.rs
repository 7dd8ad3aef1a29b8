//! Smoke, its sources, and fire.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::defaults::{one, without_default};
use super::{Motion, ShapeSpec, Vector};

/// Smoke that the flow carries.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Smoke {
    /// Where smoke appears.
    pub sources: Vec<SmokeSource>,
    /// Upward acceleration per unit temperature, in m/s².
    pub buoyancy: f64,
    /// Downward acceleration per unit density, in m/s².
    pub weight: f64,
    /// The rate at which density decays, per second.
    #[schemars(range(min = 0))]
    pub dissipation: f64,
    /// The rate at which temperature decays, per second.
    #[schemars(range(min = 0))]
    pub cooling: f64,
    /// The strength of vorticity confinement.
    #[schemars(range(min = 0))]
    pub vorticity: f64,
    /// How fuel burns: `true`, or an object of settings. A source with fuel turns it on.
    pub fire: Option<Fire>,
}

impl Default for Smoke {
    fn default() -> Self {
        Self {
            sources: Vec::new(),
            buoyancy: 4.0,
            weight: 0.0,
            dissipation: 0.0,
            cooling: 0.0,
            vorticity: 0.0,
            fire: None,
        }
    }
}

/// A region that holds its cells at given values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SmokeSource {
    /// The region.
    pub shape: ShapeSpec,
    /// The smoke's density in the region.
    #[serde(default = "one")]
    #[schemars(range(min = 0))]
    pub density: f64,
    /// The temperature in the region, above the ambient one.
    #[serde(default = "one")]
    pub temperature: f64,
    /// The fuel in the region.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub fuel: f64,
    /// The gas that the source adds, in source volumes per second. By default none, unless the source
    /// blows and no gas can reach it from behind.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub expansion: Option<f64>,
    /// The velocity in the region, in m/s. Without it the flow is left alone.
    #[serde(default)]
    pub velocity: Option<Vector>,
    /// How the source moves.
    #[serde(default)]
    pub motion: Option<Motion>,
    /// The fraction of a moving source's velocity that the gas takes on. By default 1 if the source has
    /// a `velocity`; otherwise the flow is left alone.
    #[serde(default)]
    pub inherit_velocity: Option<f64>,
    /// When the source turns on, in seconds.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub start: f64,
    /// When the source turns off, in seconds. By default never.
    #[serde(default)]
    pub end: Option<f64>,
}

/// How fuel burns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Fire {
    /// The temperature above which fuel burns.
    pub ignition: f64,
    /// The rate at which burning fuel is used up, per second.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub burn_rate: f64,
    /// What a unit of fuel adds to the temperature.
    #[schemars(range(min = 0))]
    pub heat: f64,
    /// What a unit of fuel adds to the smoke's density.
    #[schemars(range(min = 0))]
    pub soot: f64,
    /// The volumes of gas that a unit of fuel gives. By default 1 if a side is open, and otherwise 0.
    #[schemars(range(min = 0), transform = without_default)]
    pub expansion: Option<f64>,
    /// The speed at which a flame advances into unlit fuel, in m/s. By default 1, and 0 before version 3.
    #[schemars(range(min = 0), transform = without_default)]
    pub spread: Option<f64>,
}

impl Default for Fire {
    fn default() -> Self {
        Self { ignition: 0.5, burn_rate: 4.0, heat: 2.0, soot: 1.0, expansion: None, spread: None }
    }
}
