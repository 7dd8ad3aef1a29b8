//! A liquid, its sources, and whitewater.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::defaults::one;
use super::{Motion, ShapeSpec, Vector};
use crate::grid::Direction;
use crate::scene::limits;

/// The default acceleration of free fall, in m/s².
pub(crate) const GRAVITY: f64 = 9.81;

/// The name of the whitewater's set of particles.
pub(crate) const WHITEWATER: &str = "whitewater";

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
    /// The surface tension, in N/m. Water has 0.072.
    #[schemars(range(min = 0))]
    pub surface_tension: f64,
    /// The angle at which surface tension makes the liquid meet solids and walls, in degrees. Below 90 the liquid wets them.
    #[schemars(range(min = 10, max = 170))]
    pub contact_angle: f64,
    /// Spray, foam and bubbles: `true`, or an object of settings.
    pub whitewater: Option<Whitewater>,
    /// Whether a mesh of the surface is written.
    pub surface: bool,
    /// With 2 or 3, the surface mesh is made from the particles on a grid that many times finer, and includes the spray.
    #[schemars(range(min = 1, max = 3))]
    pub surface_detail: usize,
    /// Whether drift in the liquid's volume is corrected.
    pub volume_correction: bool,
    /// Where the liquid has particles.
    pub particles: ParticleExtent,
}

/// Where a liquid has particles.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ParticleExtent {
    /// Everywhere. Each particle keeps its id.
    All,
    /// Only near the surface, which saves time and memory in deep liquid.
    Band,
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
            particles: ParticleExtent::All,
        }
    }
}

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
}

/// A region that pours liquid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct LiquidSource {
    /// The region.
    pub shape: ShapeSpec,
    /// The liquid's velocity in the region, in m/s.
    #[serde(default)]
    pub velocity: Vector,
    /// How the source moves.
    #[serde(default)]
    pub motion: Option<Motion>,
    /// The fraction of a moving source's velocity that the liquid takes on.
    #[serde(default = "one")]
    pub inherit_velocity: f64,
    /// When the source turns on, in seconds.
    #[serde(default)]
    #[schemars(range(min = 0))]
    pub start: f64,
    /// When the source turns off, in seconds. By default never.
    #[serde(default)]
    pub end: Option<f64>,
}

/// Spray, foam and bubbles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Whitewater {
    /// The particles that a cell of the surface makes in a second, where it is most violent.
    #[schemars(range(min = 0))]
    pub rate: f64,
    /// The minimum speed at which the liquid makes whitewater, in m/s.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub speed: f64,
    /// The mean time for which foam and spray last, in seconds.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub lifetime: f64,
    /// Emission slows down as the number of particles nears this limit.
    #[schemars(range(min = 1, max = limits::PARTICLES))]
    pub limit: usize,
}

impl Default for Whitewater {
    fn default() -> Self {
        Self { rate: 75.0, speed: 1.0, lifetime: 1.5, limit: 1_000_000 }
    }
}
