//! Shapes that emit smoke, liquid or tracers, and the samples of the grid that they cover.

mod region;
mod source;
mod velocity;

pub(crate) use region::{Region, distances};
pub(crate) use source::{Outflow, Source};
pub(crate) use velocity::VelocitySource;
