//! Turns a scene into the solver of frame 0.

mod builder;
mod domain;
mod gas;
mod initial;
mod liquid;
mod obstacles;
mod solver;
mod tracers;

pub(super) use domain::grid;
pub(super) use obstacles::obstacles;
pub(super) use solver::solver;
pub(crate) use tracers::TracerBuilder;
