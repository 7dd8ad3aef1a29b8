//! The choice of numerical methods.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::defaults::without_default;
use crate::particles::Interpolation;

/// The numerical methods.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Solver {
    /// How velocity is carried along. With a liquid the default is "apic", or "flip" if `flip_ratio`
    /// is given or the version is under 3.
    pub advection: Advection,
    /// The order of the time step: by default 2, but 1 in version 1, and for a liquid in version 2.
    #[schemars(range(min = 1, max = 2), transform = without_default)]
    pub order: Option<u8>,
    /// Moves FLIP particles, and is the default for tracers.
    pub interpolation: Interpolation,
    /// The weight of FLIP in the blend of FLIP and PIC.
    #[schemars(range(min = 0, max = 1))]
    pub flip_ratio: f64,
    /// FLIP or APIC particles seeded in a cell.
    #[schemars(range(min = 1, max = 1000))]
    pub particles_per_cell: usize,
    /// The L2 norm of the divergence after projection, relative to the norm before it.
    #[schemars(range(max = 0.5), extend("exclusiveMinimum" = 0))]
    pub tolerance: f64,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            advection: Advection::default(),
            order: None,
            interpolation: Interpolation::default(),
            flip_ratio: 0.97,
            particles_per_cell: 8,
            tolerance: 1e-5,
        }
    }
}

/// How velocity is carried along.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Advection {
    /// On the grid, first order.
    SemiLagrangian,
    /// On the grid, second order and clamped.
    #[default]
    #[serde(rename = "maccormack")]
    MacCormack,
    /// On the grid, by maps of several steps that are traced through Curl-Flow.
    FlowMap,
    /// On particles, which take up the grid's changes.
    Flip,
    /// On particles that also carry a velocity gradient.
    Apic,
}

impl Advection {
    /// Whether particles carry the velocity.
    pub fn uses_particles(self) -> bool {
        matches!(self, Self::Flip | Self::Apic)
    }
}
