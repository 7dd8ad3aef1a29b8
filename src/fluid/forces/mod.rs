//! Accelerations of the fluid, one in each file.

pub(crate) mod confinement;
pub(crate) mod constant;
mod force;
pub(crate) mod formula;
pub(crate) mod noise;

pub(crate) use force::Force;
