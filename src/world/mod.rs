//! What the step of a gas or a liquid acts on: the flow, the obstacles and the tracers.

mod displaced_flux;
mod drag;
mod exchange;
mod flow;
mod monitor;
mod projection;
mod state;
mod step;
mod stopwatch;
mod tracers;
mod viscous_pressure;

pub(crate) use drag::{Diffusion, diffuse};
pub(crate) use flow::FlowField;
pub(crate) use monitor::{Monitor, Outcome, StepFailure};
pub(crate) use projection::{Medium, PressureProblem, project, project_initial};
pub(crate) use state::{World, WorldState};
pub(crate) use step::{Step, StepLimits, StepSettings};
pub use stopwatch::Seconds;
pub(crate) use stopwatch::{Stage, Stopwatch};
pub(crate) use tracers::{TracerSettings, Tracers};
pub(crate) use viscous_pressure::{ViscousPressure, ViscousProblem};
