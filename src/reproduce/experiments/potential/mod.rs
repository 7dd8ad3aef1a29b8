//! Experiments on the methods that find the vector potential, and on their cost.

pub(crate) mod membrane;
pub(crate) mod reconstruction;
pub(crate) mod scaling;
