//! What a run writes, and how often.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::scene::limits;

/// What is written, and how often.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Output {
    /// The kinds of file. With none, only statistics are written.
    pub formats: Vec<Format>,
    /// Which of the standard arrays the grids hold. By default all.
    pub arrays: Option<Vec<BaseArray>>,
    /// Further arrays on the grid.
    pub fields: Vec<GridArray>,
    /// Whether VTK grids are compressed.
    pub compress: bool,
    /// How VTK grids store their numbers.
    pub encoding: Encoding,
    /// Whether VDB grids hold 16-bit floats.
    pub half: bool,
    /// Frames from one written frame to the next.
    #[schemars(range(min = 1))]
    pub every: usize,
    /// The number that frame 0 gets in file names and in USD's time codes.
    #[schemars(range(max = 1_000_000_000))]
    pub first_frame: usize,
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
            encoding: Encoding::Raw,
            half: false,
            every: 1,
            first_frame: 0,
            checkpoint_every: None,
            preview: Preview::default(),
        }
    }
}

impl Output {
    /// Whether grids are to hold the array of this name.
    pub fn keeps(&self, name: &str) -> bool {
        self.arrays.as_ref().is_none_or(|arrays| arrays.iter().any(|array| array.name() == name))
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

/// How a VTK grid stores its numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Encoding {
    /// As bytes after the XML, which is smaller and faster.
    Raw,
    /// As text within the XML, which every build of ParaView opens.
    Base64,
}

/// An array that is written unless others are asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum BaseArray {
    /// The smoke's density.
    Density,
    /// The smoke's temperature.
    Temperature,
    /// A fire's fuel.
    Fuel,
    /// A fire's flame.
    Flame,
    /// The distance to a liquid's surface, which VDB calls `surface`.
    Liquid,
    /// The solid fraction of each cell.
    Solid,
    /// The velocity, which VDB calls `vel`.
    Velocity,
}

impl BaseArray {
    /// The array's name in a scene.
    pub fn name(self) -> &'static str {
        match self {
            Self::Density => "density",
            Self::Temperature => "temperature",
            Self::Fuel => "fuel",
            Self::Flame => "flame",
            Self::Liquid => "liquid",
            Self::Solid => "solid",
            Self::Velocity => "velocity",
        }
    }
}

/// An array that is written only if it is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum GridArray {
    /// The pressure, in Pa.
    Pressure,
    /// The curl of the velocity, per second.
    Vorticity,
}

impl GridArray {
    /// The numbers that the array holds for each cell.
    pub fn components(self) -> usize {
        match self {
            Self::Pressure => 1,
            Self::Vorticity => 3,
        }
    }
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
