//! What fills the domain and what drives it.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::effects::{Fire, Whitewater};
use super::schema::{one, without_default};
use super::{Force, Formulas, Motion, ShapeSpec, Vector};
use crate::grid::Direction;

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
    /// In kg/m³: by default 1000 with a liquid, and else 1.2. It scales pressures and forces.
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
        /// Its amplitude, in m/s.
        #[serde(default = "one")]
        speed: f64,
    },
    /// Random velocities, drawn from the scene's seed.
    Random {
        /// Their amplitude, in m/s.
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
    /// The direction of the flow through it, in which it travels.
    pub axis: Vector,
    /// From the centre to the middle of the core, in metres.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub radius: f64,
    /// The distance, in metres, at which the vorticity has fallen to 1/e.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub core: f64,
    /// In m²/s.
    pub circulation: f64,
}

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
    /// The smoke's density there.
    #[serde(default = "one")]
    #[schemars(range(min = 0))]
    pub density: f64,
    /// The temperature there, above the ambient one.
    #[serde(default = "one")]
    pub temperature: f64,
    /// The fuel there.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub fuel: f64,
    /// The gas that it adds, in its own volumes a second. By default none, unless it needs some to blow
    /// from a closed back.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub expansion: Option<f64>,
    /// The velocity there, in m/s. Without it the flow is left alone.
    #[serde(default)]
    pub velocity: Option<Vector>,
    /// How it moves.
    #[serde(default)]
    pub motion: Option<Motion>,
    /// The share of its own velocity that it gives the gas. By default 1 if it has a `velocity`, and
    /// else the flow is left alone.
    #[serde(default)]
    pub inherit_velocity: Option<f64>,
    /// When it turns on, in seconds.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub start: f64,
    /// When it turns off, in seconds. By default never.
    #[serde(default)]
    pub end: Option<f64>,
}

/// A liquid with a free surface.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Liquid {
    /// The regions that are full at time 0.
    pub volumes: Vec<ShapeSpec>,
    /// Where liquid appears.
    pub sources: Vec<LiquidSource>,
    /// The acceleration of free fall, in m/s². By default it points down `domain.up`.
    pub gravity: Vector,
    /// The water's height at inflows and open sides, in metres.
    pub levels: Levels,
    /// In N/m. Water has 0.072.
    #[schemars(range(min = 0))]
    pub surface_tension: f64,
    /// The angle at which surface tension makes the liquid meet solids and walls, in degrees. Below 90 it wets them.
    #[schemars(range(min = 10, max = 170))]
    pub contact_angle: f64,
    /// Spray, foam and bubbles: `true`, or an object of settings.
    pub whitewater: Option<Whitewater>,
    /// Whether a mesh of the surface is written.
    pub surface: bool,
    /// With 2 or 3, that mesh is made from the particles on a grid that is so much finer, and has the spray too.
    #[schemars(range(min = 1, max = 3))]
    pub surface_detail: usize,
    /// Whether drift in the liquid's volume is corrected.
    pub volume_correction: bool,
}

/// The default acceleration of free fall, in m/s².
pub(crate) const GRAVITY: f64 = 9.81;

/// The water's height beyond some sides, as a coordinate along `domain.up`. An inflow pours only below
/// its level, and an open side holds the liquid at its own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Levels {
    /// At the lower side along x.
    #[serde(rename = "x-")]
    pub x_min: Option<f64>,
    /// At the upper side along x.
    #[serde(rename = "x+")]
    pub x_max: Option<f64>,
    /// At the lower side along y.
    #[serde(rename = "y-")]
    pub y_min: Option<f64>,
    /// At the upper side along y.
    #[serde(rename = "y+")]
    pub y_max: Option<f64>,
    /// At the lower side along z.
    #[serde(rename = "z-")]
    pub z_min: Option<f64>,
    /// At the upper side along z.
    #[serde(rename = "z+")]
    pub z_max: Option<f64>,
}

impl Levels {
    /// The level at one side, if the scene gives one.
    pub fn get(&self, direction: Direction) -> Option<f64> {
        let by_axis =
            [[self.x_min, self.x_max], [self.y_min, self.y_max], [self.z_min, self.z_max]];
        by_axis[direction.axis()][direction.end()]
    }

    /// Each side that has a level, with that level.
    pub fn iter(&self) -> impl Iterator<Item = (Direction, f64)> {
        Direction::all::<3>().filter_map(|direction| Some((direction, self.get(direction)?)))
    }

    /// Each side that has a level: its axis, its end, and the level.
    #[deprecated(note = "use `iter`")]
    pub fn given(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let all = [self.x_min, self.x_max, self.y_min, self.y_max, self.z_min, self.z_max];
        all.into_iter().enumerate().filter_map(|(side, level)| Some((side / 2, side % 2, level?)))
    }
}

impl Default for Liquid {
    fn default() -> Self {
        Self {
            volumes: Vec::new(),
            sources: Vec::new(),
            gravity: Vector::Spatial([0.0, -GRAVITY, 0.0]),
            levels: Levels::default(),
            surface_tension: 0.0,
            contact_angle: 90.0,
            whitewater: None,
            surface: true,
            surface_detail: 1,
            volume_correction: true,
        }
    }
}

/// A region that pours liquid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct LiquidSource {
    /// The region.
    pub shape: ShapeSpec,
    /// The liquid's velocity there, in m/s.
    #[serde(default)]
    pub velocity: Vector,
    /// How it moves.
    #[serde(default)]
    pub motion: Option<Motion>,
    /// The share of its own velocity that it gives the liquid.
    #[serde(default = "one")]
    pub inherit_velocity: f64,
    /// When it turns on, in seconds.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub start: f64,
    /// When it turns off, in seconds. By default never.
    #[serde(default)]
    pub end: Option<f64>,
}
