//! The numerical methods and the output.

use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::schema::without_default;
use super::{Interpolation, SceneError, conform, limits};

/// The numerical methods.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Solver {
    /// How velocity is carried along. With a liquid the default is "flip".
    pub advection: Advection,
    /// The order of the time step: by default 2 for a gas, and 1 for a liquid or in a version 1 scene.
    #[schemars(range(min = 1, max = 2), transform = without_default)]
    pub order: Option<u8>,
    /// Moves FLIP particles, and is the default for tracers.
    pub interpolation: Interpolation,
    /// The share of FLIP in the blend of FLIP and PIC.
    #[schemars(range(min = 0, max = 1))]
    pub flip_ratio: f64,
    /// FLIP or APIC particles seeded in a cell.
    #[schemars(range(min = 1, max = 1000))]
    pub particles_per_cell: usize,
    /// The L2 norm of the divergence after projection, over that before.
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

impl FromStr for Interpolation {
    type Err = SceneError;

    fn from_str(name: &str) -> Result<Self, SceneError> {
        // Every interpolation exists in 2D.
        conform::read(json!(name), 2).map_err(|fault| SceneError::Argument(fault.message))
    }
}

/// What is written, and how often.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Output {
    /// The kinds of file. With none, only statistics are written.
    pub formats: Vec<Format>,
    /// Those of the usual arrays that grids are to hold. By default all.
    pub arrays: Option<Vec<BaseArray>>,
    /// Further arrays on the grid.
    pub fields: Vec<GridArray>,
    /// Whether VTK grids are compressed.
    pub compress: bool,
    /// Whether VDB grids hold 16-bit floats.
    pub half: bool,
    /// Frames from one written frame to the next.
    #[schemars(range(min = 1))]
    pub every: usize,
    /// Frames from one checkpoint to the next. By default about a minute of wall time.
    #[schemars(range(min = 1))]
    pub checkpoint_every: Option<usize>,
    /// The pictures of the "png" format.
    pub preview: Preview,
}

impl Default for Output {
    fn default() -> Self {
        Self {
            formats: vec![Format::Vtk, Format::Ply, Format::Png],
            arrays: None,
            fields: Vec::new(),
            compress: false,
            half: false,
            every: 1,
            checkpoint_every: None,
            preview: Preview::default(),
        }
    }
}

/// A kind of output file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Format {
    /// Grids and particles for ParaView.
    Vtk,
    /// Particles and meshes.
    Ply,
    /// Preview pictures and their animation.
    Png,
    /// OpenVDB volumes.
    Vdb,
    /// The staggered velocity field, for NumPy and `curlflow trace`.
    Npz,
    /// `scene.usda`, which brings the whole run into Houdini or Blender.
    Usd,
}

impl Output {
    /// Whether grids are to hold the array of this name.
    pub fn keeps(&self, name: &str) -> bool {
        self.arrays.as_ref().is_none_or(|arrays| arrays.iter().any(|array| array.name() == name))
    }
}

/// An array that is written unless others are asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum BaseArray {
    /// Of smoke.
    Density,
    /// Of smoke.
    Temperature,
    /// Of fire.
    Fuel,
    /// Of fire.
    Flame,
    /// The distance to a liquid's surface, which VDB calls `surface`.
    Liquid,
    /// The solid share of each cell.
    Solid,
    /// VDB calls it `vel`.
    Velocity,
}

impl BaseArray {
    pub fn name(self) -> &'static str {
        ["density", "temperature", "fuel", "flame", "liquid", "solid", "velocity"][self as usize]
    }
}

/// An array that is written only if it is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum GridArray {
    /// In Pa.
    Pressure,
    /// The curl of the velocity, per second.
    Vorticity,
}

/// The preview pictures.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Preview {
    /// The picture's longest side, in pixels.
    #[schemars(range(min = 16, max = limits::PREVIEW_PIXELS))]
    pub size: usize,
    /// The camera's turn about the vertical in 3D, in degrees.
    pub azimuth: f64,
    /// The camera's angle above the horizon in 3D, in degrees.
    #[schemars(range(min = -90, max = 90))]
    pub elevation: f64,
    /// The lowest and highest z of the particles that are drawn, in metres, or y if z is up. By default all are.
    #[schemars(extend("x-dimension" = 3))]
    pub slice: Option<[f64; 2]>,
}

impl Default for Preview {
    fn default() -> Self {
        Self { size: 640, azimuth: 30.0, elevation: 15.0, slice: None }
    }
}
