//! The box that is simulated, and its sides.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Formulas, Vector};
use crate::grid::Direction;
use crate::scene::limits;

/// The box that is simulated.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Domain {
    /// The lengths of the sides, in metres. Two make a 2D scene, three a 3D one.
    pub size: Vector,
    /// The lowest corner, in metres.
    #[serde(default)]
    pub origin: Vector,
    /// Cubic cells along the longest side. The other sides round to whole cells.
    #[serde(default = "default_resolution")]
    #[schemars(range(min = 2, max = limits::RESOLUTION))]
    pub resolution: usize,
    /// What the fluid meets at each side.
    #[serde(default)]
    pub sides: Sides,
    /// The axis that points up, which sets the default gravity, buoyancy and the preview's camera.
    #[serde(default)]
    pub up: Up,
    /// Whether to solve only in a box that follows the smoke and the tracers.
    #[serde(default)]
    pub adaptive: bool,
}

fn default_resolution() -> usize {
    64
}

/// The axis that points up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Up {
    /// As in Houdini and glTF.
    #[default]
    Y = 1,
    /// As in Blender and CAD programs.
    #[schemars(extend("x-dimension" = 3))]
    Z = 2,
}

/// What the fluid meets at each side of the domain.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sides {
    /// The left side.
    #[serde(rename = "x-")]
    pub x_min: Side,
    /// The right side.
    #[serde(rename = "x+")]
    pub x_max: Side,
    /// The floor.
    #[serde(rename = "y-")]
    pub y_min: Side,
    /// The ceiling.
    #[serde(rename = "y+")]
    pub y_max: Side,
    /// The back, in 3D only.
    #[serde(rename = "z-", skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-dimension" = 3, "default" = "wall"))]
    pub z_min: Option<Side>,
    /// The front, in 3D only.
    #[serde(rename = "z+", skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-dimension" = 3, "default" = "wall"))]
    pub z_max: Option<Side>,
}

impl Sides {
    /// The dotted path of one side, such as `domain.sides.x-`.
    pub fn path(direction: Direction) -> String {
        format!("domain.sides.{direction}")
    }

    /// One side. In 2D the two sides along z are walls.
    pub fn get(&self, direction: Direction) -> &Side {
        let by_axis = [
            [Some(&self.x_min), Some(&self.x_max)],
            [Some(&self.y_min), Some(&self.y_max)],
            [self.z_min.as_ref(), self.z_max.as_ref()],
        ];
        by_axis[direction.axis()][direction.end()].unwrap_or(&Side::Wall)
    }

    /// One side, or `None` for a side along z in 2D.
    pub fn get_mut(&mut self, direction: Direction) -> Option<&mut Side> {
        let [lower, upper] = match direction.axis() {
            0 => [Some(&mut self.x_min), Some(&mut self.x_max)],
            1 => [Some(&mut self.y_min), Some(&mut self.y_max)],
            _ => [self.z_min.as_mut(), self.z_max.as_mut()],
        };
        if direction.is_upper() { upper } else { lower }
    }

    /// The lower and the upper side along x, y and z. In 2D the last two are walls.
    pub fn by_axis(&self) -> [[Side; 2]; 3] {
        [
            [self.x_min.clone(), self.x_max.clone()],
            [self.y_min.clone(), self.y_max.clone()],
            [self.z_min.clone(), self.z_max.clone()].map(Option::unwrap_or_default),
        ]
    }
}

/// What the fluid meets at one side of the domain.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Side {
    /// A wall that the fluid slips along freely.
    #[default]
    Wall,
    /// Fluid leaves at zero pressure, and enters from still air or from the wind.
    Open,
    /// What leaves here enters at the opposite side.
    Periodic,
    /// Fluid crosses at this velocity, in m/s.
    Inflow(Formulas),
    /// A wall that the fluid sticks to, sliding in its own plane at this velocity, in m/s.
    NoSlip(Vector),
}
