//! The scene, its domain, its clock and its obstacles.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::schema::without_default;
use super::{
    Flow, Formulas, Liquid, Motion, Output, ShapeSpec, Smoke, Solver, TracerSet, Vector, limits,
};
use crate::grid::Direction;

/// Everything that decides a run. Units are SI.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scene {
    /// The version of the scene format, which decides the default methods.
    #[serde(default)]
    #[schemars(range(min = 1, max = limits::VERSION), extend("default" = limits::VERSION))]
    pub(crate) version: Option<u32>,
    #[serde(skip)]
    pub(crate) implied: Implied,
    /// Seeds everything random.
    #[serde(default)]
    pub(crate) seed: u64,
    /// The box that is simulated.
    pub(crate) domain: Domain,
    /// The length of the run and of its steps.
    #[serde(default)]
    pub(crate) time: Time,
    /// Solids in the flow.
    #[serde(default)]
    pub(crate) obstacles: Vec<Obstacle>,
    /// The initial velocity and what changes it.
    #[serde(default)]
    pub(crate) flow: Flow,
    /// Smoke that the flow carries.
    #[serde(default)]
    pub(crate) smoke: Option<Smoke>,
    /// A liquid with a free surface. Without one, fluid fills the domain.
    #[serde(default)]
    pub(crate) liquid: Option<Liquid>,
    /// Sets of passive particles.
    #[serde(default)]
    pub(crate) tracers: Vec<TracerSet>,
    /// The numerical methods.
    #[serde(default)]
    pub(crate) solver: Solver,
    /// What is written, and how often.
    #[serde(default)]
    pub(crate) output: Output,
}

/// What is known of a scene beyond its keys. It is no part of its value.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Implied {
    /// Which of the keys that choose the methods were left out.
    pub version: bool,
    pub order: bool,
    /// In a part of an adaptive domain, the cells of fluid whose inertia stands behind each open side.
    pub beyond: [[f32; 2]; 3],
}

impl PartialEq for Implied {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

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
    #[serde(default = "resolution")]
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

fn resolution() -> usize {
    64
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

/// The length of the run and of its steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Time {
    /// The last frame. Frame 0 is the initial state.
    #[schemars(range(max = limits::FRAMES))]
    pub frames: usize,
    /// Frames per second.
    #[schemars(range(min = 1e-6))]
    pub fps: f64,
    /// The most cells that the flow may cross in a step.
    #[schemars(range(min = 1e-3))]
    pub cfl: f64,
    /// A fixed number of steps a frame, which overrides `cfl`.
    #[schemars(range(min = 1, max = limits::FRAMES))]
    pub steps_per_frame: Option<usize>,
}

impl Time {
    /// The time of the last frame, in seconds.
    pub fn duration(&self) -> f64 {
        self.frames as f64 / self.fps
    }
}

impl Default for Time {
    fn default() -> Self {
        Self { frames: 100, fps: 30.0, cfl: 2.0, steps_per_frame: None }
    }
}

/// A solid in the flow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Obstacle {
    /// What messages call it. By default "obstacle 0", "obstacle 1" and so on.
    #[serde(default)]
    #[schemars(transform = without_default)]
    pub name: String,
    /// The solid before any motion.
    pub shape: ShapeSpec,
    /// How it moves.
    #[serde(default)]
    pub motion: Option<Motion>,
    /// In kg/m³. It makes the obstacle a free body, which the fluid and gravity move.
    #[serde(default)]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub density: Option<f64>,
    /// A free body's velocity at time 0, in m/s.
    #[serde(default)]
    pub velocity: Option<Vector>,
    /// Whether 3D previews show it as glass.
    #[serde(default)]
    pub glass: bool,
    /// Whether the fluid sticks to it. Needs viscosity.
    #[serde(default)]
    pub no_slip: bool,
    /// Whether parts that are too thin for the grid grow until they hold fluid.
    #[serde(default = "thicken")]
    pub thicken: bool,
}

impl Obstacle {
    /// Whether keyframes, an animation or the fluid move it.
    pub fn moves(&self) -> bool {
        self.motion.is_some() || self.density.is_some() || self.shape.is_animated()
    }
}

fn thicken() -> bool {
    true
}
