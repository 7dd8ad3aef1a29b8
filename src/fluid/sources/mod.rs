//! Regions that emit smoke, liquid or tracers.

mod region;

pub(crate) use region::{Nozzle, Region, VelocitySource, distances, is_on, while_on};
