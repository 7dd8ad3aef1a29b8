//! The scene as a whole, and its clock.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Domain, Flow, Liquid, Obstacle, Output, Smoke, Solver, TracerSet};
use crate::grid::WindowPlace;
use crate::scene::limits;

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

/// What is known about a scene beyond its keys. It is never written, and comparisons ignore it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Implied {
    /// Whether the file left out `version`.
    pub version: bool,
    /// Whether the file has a liquid, and left out both `solver.advection` and `solver.flip_ratio`.
    pub advection: bool,
    /// Whether the file left out `solver.order`.
    pub order: bool,
    /// For a window of an adaptive domain: its place in the whole domain.
    pub window: Option<WindowPlace>,
    /// For a window of an adaptive domain: the depth, in cells, of the outside fluid whose inertia
    /// acts on each open side. It is indexed by axis, and then by end.
    pub zero_pressure_distances: [[f32; 2]; 3],
}

impl PartialEq for Implied {
    fn eq(&self, _: &Self) -> bool {
        true
    }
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
    /// The maximum number of cells that the flow may cross in a step.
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
